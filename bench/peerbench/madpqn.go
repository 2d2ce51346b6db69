package peerbench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"time"

	"proxfit/bench/harness"
)

var madpqnIteration = regexp.MustCompile(`(?m)^iter=.* f=(\S+) .*elapsed_time=(\S+) communication=(\S+)`)

// madpqn runs on two ranks. Its times and bytes are cut, in its favour, at the first
// iteration whose logged objective is within the tolerance.
func (p *problem) madpqn(ctx context.Context) (entry, error) {
	if p.env.MADPQN == "" {
		return absent(), nil
	}
	if err := p.writeHalves(); err != nil {
		return absent(), err
	}
	kind := map[string]string{"logistic": "0", "squared": "1"}[p.Loss]
	return p.loosest(ctx, "-e", 1e-4, 10, 2*time.Minute, func(ctx context.Context, epsilon float64) (entry, [][]float64, error) {
		path := p.file("madpqn.model")
		process, err := harness.Run(ctx, append(harness.Mpirun(2), "-x", "OPENBLAS_NUM_THREADS=1",
			p.env.MADPQN, "-P", kind, "-c", p.cost(), "-e", harness.Float(epsilon), p.file("half"), path)...)
		if err != nil {
			return absent(), nil, err
		}
		w, err := p.readMADPQN(path)
		return p.readMADPQNLog(process), [][]float64{w}, err
	})
}

func (p *problem) readMADPQNLog(process harness.Process) entry {
	e, last, reached := absent(), 0.0, false
	for _, match := range madpqnIteration.FindAllStringSubmatch(process.Stdout, -1) {
		objective, _ := strconv.ParseFloat(match[1], 64)
		last, _ = strconv.ParseFloat(match[2], 64)
		vectors, _ := strconv.ParseFloat(match[3], 64)
		if !reached {
			// In an all-reduce between two ranks, each sends every value once.
			e.solve, e.bytes = last, 2*8*vectors*float64(p.cols)
			reached = objective*p.l1s[0] <= p.optima[0]*(1+tolerance)
		}
	}
	e.whole = process.Seconds - (last - e.solve)
	return e
}

// readMADPQN reads a model that is LIBLINEAR's but for its first line.
func (p *problem) readMADPQN(path string) ([]float64, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	solver := map[string]string{"logistic": "L1R_LR", "squared": "L2R_L2LOSS_SVR"}[p.Loss]
	_, rest, _ := bytes.Cut(text, []byte("\n"))
	if err := os.WriteFile(path, fmt.Appendf(nil, "solver_type %s\n%s", solver, rest), 0o600); err != nil {
		return nil, err
	}
	w, _, err := p.readWeights(path)
	return w, err
}

// writeHalves splits the file beforehand, as MADPQN needs. That is not timed.
func (d *dataset) writeHalves() error {
	if _, err := os.Stat(d.file("half.1")); err == nil {
		return nil
	}
	text, err := os.ReadFile(d.path)
	if err != nil {
		return err
	}
	middle := bytes.LastIndexByte(text[:len(text)/2], '\n') + 1
	return errors.Join(os.WriteFile(d.file("half.0"), text[:middle], 0o600), os.WriteFile(d.file("half.1"), text[middle:], 0o600))
}
