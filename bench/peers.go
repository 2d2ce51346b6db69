package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"proxfit/internal/experiment"
)

// An entry is one solver's result on one problem. What does not apply is NaN.
type entry struct {
	cost
	bytes, suboptimality float64
	setting              string
	timedOut             bool // the times are lower bounds
}

var (
	nan = math.NaN()
	// noEntry is that of a solver that is not installed, or does not take the problem.
	noEntry = entry{cost: cost{whole: nan, solve: nan}, bytes: nan, suboptimality: nan}
)

func (e entry) wholeCell() string { return overIf(e.timedOut, number(e.whole)) }
func (e entry) solveCell() string { return overIf(e.timedOut, number(e.solve)) }

// accuracyCell is the suboptimality, with the setting if there was one.
func (e entry) accuracyCell() string {
	text := fmt.Sprintf("%.0e", e.suboptimality)
	if math.IsNaN(e.suboptimality) {
		text = absent
	}
	if e.setting != "" {
		text += " (" + code(e.setting) + ")"
	}
	return text
}

// repeatIfShort repeats a run that is short enough for noise to matter, and returns the median cost.
func (b *bench) repeatIfShort(first cost, again func() cost) cost {
	const budget, leastRepeats = 5.0, 2 // seconds; a median needs three samples
	if first.solve >= budget {
		return first
	}
	rounds := min(b.Runs-1, max(leastRepeats, int(budget/first.whole)))
	return median(append(repeat(rounds, again)[0], first))
}

// ours runs proxfit at its defaults, and checks its models as a peer's are.
func (r *reference) ours(ranks int) entry {
	first := r.solve(r.problem, ranks, "")
	weights, _ := r.readModels(r.modelFiles()...)
	e := entry{bytes: float64(first.Bytes), suboptimality: r.suboptimality(weights)}
	require(e.suboptimality <= tolerance, "%s: proxfit's certified model is %g from the optimum", r.problem, e.suboptimality)
	e.cost = r.repeatIfShort(first.cost, func() cost { return r.solve(r.problem, ranks, "").cost })
	return e
}

// A peer is another solver, posed a problem.
type peer struct {
	option        string  // its stopping tolerance,
	first, factor float64 // which starts at first and is divided by factor
	limit         time.Duration
	atLimit       cost // lower bounds for a run that reaches the limit
	command       func(setting string) []string
	read          func(experiment.Process) (entry, [][]float64) // the cost, and a model for each l1
}

// runFor runs a peer, and reports whether it ended within the limit.
func (b *bench) runFor(limit time.Duration, argv ...string) (_ experiment.Process, finished bool) {
	limited, cancel := context.WithTimeout(b.ctx, limit+b.grace)
	defer cancel()
	process := experiment.Run(limited, argv...)
	return process, process.Err == nil || !errors.Is(limited.Err(), context.DeadlineExceeded)
}

// loosest times a peer at the loosest setting at which its models are within the tolerance.
func (r *reference) loosest(p peer) entry {
	const tightest = 1e-16 // the precision of float64
	for setting := p.first; ; setting /= p.factor {
		require(setting > tightest, "%s: no %s reaches the tolerance", r.problem, p.option)
		argv, label := p.command(exact(setting)), fmt.Sprintf("%s %.0e", p.option, setting)
		process, finished := r.runFor(p.limit, argv...)
		if !finished {
			return entry{cost: p.atLimit, bytes: nan, suboptimality: nan, setting: label, timedOut: true}
		}
		e, weights := p.read(succeeded(process))
		e.setting, e.suboptimality = label, r.suboptimality(weights)
		if e.suboptimality <= tolerance {
			e.cost = r.repeatIfShort(e.cost, func() cost {
				again, _ := p.read(succeeded(r.run(0, argv...)))
				return again.cost
			})
			return e
		}
	}
}

// peersSuite fits each workload at its two values of l1: proxfit to a certified gap, and LIBLINEAR, MADPQN,
// glmnet, scikit-learn and skglm to the same suboptimality.
func peersSuite(b *bench) {
	const warmStarts, libraryLimit = 10, 20 * time.Second // glmnet is built for paths, so it is also timed on one
	solvers := []string{"", "proxfit", "proxfit, 2 ranks", "MADPQN", "LIBLINEAR", "glmnet, one λ", "glmnet, 11 λ", "scikit-learn", "skglm"}
	whole := b.table("Seconds for the whole process, from the text file to the written model.",
		"workload, `--l1-frac`", "proxfit", "LIBLINEAR", "proxfit, 2 ranks", "MADPQN, 2 ranks")
	solve := b.table("Seconds for the solve alone.", solvers...)
	traffic := b.table("Bytes sent between 2 ranks.", "", "proxfit", "MADPQN")
	accuracy := b.table("Relative suboptimality, and the setting that it took.", solvers...)
	var overLiblinear, overMADPQN, overBestPeer, fewerBytes []float64
	for _, w := range b.workloads {
		for _, frac := range w.l1Fracs {
			r := b.newReference(b.pose(w, frac, 1))
			name, threads, ranks, madpqn, liblinear := r.String(), r.ours(0), r.ours(2), r.madpqn(), r.liblinear()
			peers := []entry{madpqn, liblinear, r.glmnet(0, libraryLimit), r.glmnet(warmStarts, libraryLimit), r.scikitLearn(), r.skglm(libraryLimit)}
			times, accuracies, solves := []string{name}, []string{name}, []float64{}
			for _, e := range append([]entry{threads, ranks}, peers...) {
				times, accuracies = append(times, e.solveCell()), append(accuracies, e.accuracyCell())
				solves = append(solves, e.solve)
			}
			log.Printf("%q", times)
			whole.Add(name, threads.wholeCell(), liblinear.wholeCell(), ranks.wholeCell(), madpqn.wholeCell())
			solve.Add(times...)
			traffic.Add(name, number(ranks.bytes), number(madpqn.bytes))
			accuracy.Add(accuracies...)

			overLiblinear = append(overLiblinear, liblinear.whole/threads.whole)
			overMADPQN = append(overMADPQN, madpqn.whole/ranks.whole)
			overBestPeer = append(overBestPeer, floats.Min(solves[2:])/max(threads.solve, ranks.solve)) // Min skips NaNs; the slower of ours counts
			fewerBytes = append(fewerBytes, madpqn.bytes/ranks.bytes)
		}
	}
	b.atWorst(6, overLiblinear, "whole process: LIBLINEAR ÷ proxfit")
	b.atWorst(3, overMADPQN, "whole process: MADPQN ÷ proxfit, both on 2 ranks")
	if ratios := b.atWorst(2, overBestPeer, "solve: best peer ÷ proxfit"); len(ratios) > 0 {
		b.atLeast(3, stat.GeometricMean(ratios, nil), "solve: best peer ÷ proxfit, geometric mean")
	}
	b.atWorst(1, fewerBytes, "bytes: MADPQN ÷ proxfit")
}

// atWorst adds a target for the least of the ratios that are finite, and returns those.
func (b *bench) atWorst(goal float64, ratios []float64, what string) []float64 {
	ratios = slices.DeleteFunc(ratios, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 1) })
	if len(ratios) > 0 {
		b.atLeast(goal, slices.Min(ratios), what+", on the worst workload")
	}
	return ratios
}

// pathsSuite fits a path on each workload, beside glmnet.
func pathsSuite(b *bench) {
	t := b.table("Seconds for the solves, and the worst suboptimality along the path.",
		"workload", "proxfit", "suboptimality", "glmnet", "suboptimality")
	for _, w := range b.workloads {
		r := b.newReference(b.pose(w, pathFrac, b.shrunk(pathCount, 2)))
		ours, theirs := r.ours(0), r.glmnet(0, time.Minute)
		t.Add(w.name, ours.solveCell(), ours.accuracyCell(), theirs.solveCell(), theirs.accuracyCell())
		if !math.IsNaN(theirs.solve) {
			b.atLeast(3, theirs.solve/ours.solve, "path on "+w.name+": glmnet ÷ proxfit")
		}
	}
}
