package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"time"

	"proxfit/internal/experiment"
)

const (
	liblinearTrain = "liblinear-train"
	programLimit   = 2 * time.Minute // for a run of LIBLINEAR or MADPQN: over ten times what either needs
)

// inverseL1 is LIBLINEAR's and MADPQN's C = 1/(n·l1).
func inverseL1(rows int, l1 float64) string { return exact(1 / (float64(rows) * l1)) }

func (p problem) liblinearCommand(c, epsilon string) []string {
	return []string{liblinearTrain, "-q", "-s", "6", "-c", c, "-e", epsilon, p.path, p.in("liblinear.model")}
}

// liblinearLoad times LIBLINEAR's loading alone: it reads the data before it refuses C = 0.
func (b *bench) liblinearLoad(p problem) float64 {
	load := func() cost {
		process := b.run(0, liblinearTrain, "-c", "0", p.path, p.in("liblinear.model"))
		if !strings.Contains(process.Stderr, "C <= 0") {
			succeeded(process)
		}
		return cost{whole: process.Seconds}
	}
	return b.repeatIfShort(load(), load).whole
}

// liblinear reports no solve time of its own, so that is the whole less the loading.
func (r *reference) liblinear() entry {
	if !installed(liblinearTrain) || r.loss != "logistic" {
		return noEntry
	}
	load := r.liblinearLoad(r.problem)
	const leastSolve = 1e-3 // on small data, noise could make the difference negative
	taking := func(seconds float64) cost { return cost{whole: seconds, solve: max(seconds-load, leastSolve)} }
	return r.loosest(peer{
		option: "-e", first: 1e-2, factor: math.Sqrt(10), limit: programLimit, atLimit: taking(programLimit.Seconds()),
		command: func(epsilon string) []string { return r.liblinearCommand(inverseL1(r.rows, r.l1s[0]), epsilon) },
		read: func(process experiment.Process) (entry, [][]float64) {
			weights, _ := r.readModels(r.in("liblinear.model"))
			return entry{cost: taking(process.Seconds), bytes: nan}, weights
		},
	})
}

// madpqn runs on two ranks. Its data is split beforehand, which is not timed.
func (r *reference) madpqn() entry {
	if r.MADPQN == "" {
		return noEntry
	}
	if !exists(r.in("half.1")) {
		text := must(os.ReadFile(r.path))
		middle := bytes.LastIndexByte(text[:len(text)/2], '\n') + 1
		r.write("half.0", text[:middle])
		r.write("half.1", text[middle:])
	}
	kind, solver := "0", "L1R_LR"
	if r.loss == "squared" {
		kind, solver = "1", "L2R_L2LOSS_SVR"
	}
	const output = "madpqn.model"
	return r.loosest(peer{
		option: "-e", first: 1e-4, factor: 10, limit: programLimit, atLimit: noEntry.cost,
		command: func(epsilon string) []string {
			return r.local().On(2, "-x", "OPENBLAS_NUM_THREADS=1",
				r.MADPQN, "-P", kind, "-c", inverseL1(r.rows, r.l1s[0]), "-e", epsilon, r.in("half"), r.in(output))
		},
		read: func(process experiment.Process) (entry, [][]float64) {
			// The model is LIBLINEAR's but for its first line.
			_, rest, _ := bytes.Cut(must(os.ReadFile(r.in(output))), []byte("\n"))
			r.write(output, fmt.Appendf(nil, "solver_type %s\n%s", solver, rest))
			weights, _ := r.readModels(r.in(output))
			return r.readMADPQNLog(process), weights
		},
	})
}

var madpqnIteration = regexp.MustCompile(`(?m)^iter=.* f=(\S+) .*elapsed_time=(\S+) communication=(\S+)`)

// readMADPQNLog cuts the times and bytes, in MADPQN's favour, at the first iteration whose logged objective
// is within the tolerance.
func (r *reference) readMADPQNLog(process experiment.Process) entry {
	e, last, reached := noEntry, 0.0, false
	for _, match := range madpqnIteration.FindAllStringSubmatch(process.Stdout, -1) {
		objective, elapsed, vectors := parseFloat(match[1]), parseFloat(match[2]), parseFloat(match[3])
		if !reached {
			// In an all-reduce between two ranks, each sends every 8-byte value once.
			e.solve, e.bytes = elapsed, 2*8*vectors*float64(r.cols)
			reached = objective*r.l1s[0] <= r.optima[0]*(1+tolerance)
		}
		last = elapsed
	}
	e.whole = process.Seconds - (last - e.solve)
	return e
}

func (p problem) write(name string, content []byte) { check(os.WriteFile(p.in(name), content, 0o600)) }
