package main

import (
	_ "embed"
	"fmt"
	"strconv"

	"proxfit/internal/experiment"
)

//go:embed saga.py
var sagaScript string

// ridge is the DVR paper's problem: logistic regression with an l2 penalty and no intercept.
type ridge struct {
	name, path string
	l2         float64
}

func (p ridge) String() string {
	return fmt.Sprintf("%s (logistic, l2 = %g, no intercept)", p.name, p.l2)
}

// dvrSuite measures DVR against its paper's baselines, and against scikit-learn's SAGA.
func dvrSuite(b *bench) {
	mushrooms, news := b.dataset("mushrooms"), b.dataset("news20-binary.svm.gz")
	b.dvrCounts(ridge{"mushrooms", mushrooms, 1e-4}, b.shrunk(9, 4))
	b.dvrAgainstSAGA(ridge{"news20-binary", news, 1e-5})
}

func (b *bench) trainRidge(p ridge, format string, args ...any) fit {
	return b.train(p.path, "--loss logistic --l1 0 --l2 %g %s", p.l2, fmt.Sprintf(format, args...))
}

// dvrCounts compares the row gradients and the gossip rounds to one gap.
func (b *bench) dvrCounts(p ridge, nodes int) {
	const mostRatio = 200
	t := b.table(fmt.Sprintf("Work to a relative gap of 1e-6 on %s, on a grid of %d simulated nodes. The counts are exact, "+
		"and include the checks. A baseline is stopped at %d times the gradients of `dvr`.", p, nodes, mostRatio),
		"algorithm", "row gradients per node", "gossip rounds", "relative gap")
	measure := func(algorithm, flags string) fit {
		f := b.trainRidge(p, "--simulate %d --graph grid --algorithm %s %s", nodes, algorithm, flags)
		t.Add(code(algorithm), number(float64(f.Gradients)/float64(nodes)), number(f.GossipRounds), number(f.relativeGap()))
		return f
	}
	runs := map[string]fit{}
	for _, algorithm := range []string{"dvr", "catalyst-dvr", "catalyst-dvr --beta computation", "dvr --as-published", "catalyst-dvr --as-published"} {
		runs[algorithm] = measure(algorithm, "--max-updates 100000000").converged() // or Newton's method would finish a slow run
	}
	passes := runs["dvr"].Gradients / runs["dvr"].Rows
	for _, algorithm := range []string{"nids", "extra"} {
		f, what := measure(algorithm, fmt.Sprint("--max-updates ", mostRatio*passes)), "row gradients, "+code(algorithm)+" over `dvr`"
		if f.stopped() {
			what += " (a lower bound)"
		}
		b.atLeast(50, float64(f.Gradients)/float64(runs["dvr"].Gradients), what)
	}
	for _, mode := range []struct{ flag, words string }{{" --as-published", "as published"}, {"", "by default"}} {
		plain, accelerated := runs["dvr"+mode.flag], runs["catalyst-dvr"+mode.flag]
		what := ", `dvr` over `catalyst-dvr`, " + mode.words
		if mode.flag != "" { // by default Catalyst is there to save gossip
			b.atLeast(3, float64(plain.Gradients)/float64(accelerated.Gradients), "row gradients"+what)
		}
		b.atLeast(3, float64(plain.GossipRounds)/float64(accelerated.GossipRounds), "gossip rounds"+what)
	}
}

// dvrAgainstSAGA times both on one thread.
func (b *bench) dvrAgainstSAGA(p ridge) {
	t := b.table(fmt.Sprintf("One rank and one thread on %s; the solve alone, median of %d. `dvr` runs to a certified %g, checks "+
		"included. SAGA is given the fewest passes that reach that suboptimality, and checks nothing.", p, b.Runs, tolerance),
		"solver", "seconds", "passes", "relative suboptimality")
	optimum := b.trainRidge(p, "--algorithm newton --tol 1e-11").converged().Objective
	ours := b.medianFit(func() fit { return b.trainRidge(p, "--algorithm dvr --threads 1 --tol %g", tolerance).converged() })
	process := succeeded(b.run(0, b.Python, "-c", sagaScript, p.path, exact(p.l2), exact(optimum*(1+tolerance)), strconv.Itoa(b.Runs)))
	saga := must(experiment.Decode[struct {
		Version                    string
		Seconds, Passes, Objective float64
	}](process))
	t.Add("`dvr`", number(ours.solve), number(float64(ours.Gradients)/float64(ours.Rows)), number(ours.Objective/optimum-1))
	t.Add("SAGA, scikit-learn "+saga.Version, number(saga.Seconds), number(saga.Passes), number(saga.Objective/optimum-1))
	b.atLeast(2, saga.Seconds/ours.solve, "solve time, scikit-learn's SAGA over `dvr`")
}
