package main

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"proxfit/internal/experiment"
)

// pythonSuite fits each workload from arrays in memory, beside scikit-learn's solvers and the command line's solve.
func pythonSuite(b *bench) {
	const rounds, overhead, smallFit = 3, 1.1, 2.0 // times --runs, since a tenth is near the noise; a ratio; milliseconds
	site := b.installPackage()
	t := b.table("Seconds for `fit`, and for the command line's solve.", "workload, `--l1-frac`",
		"proxfit", "its first fit", "suboptimality", "command line", "scikit-learn", "its solver", "suboptimality")
	small := map[string][]cost{}
	for _, w := range b.workloads {
		var overPeer, overCommand []float64
		for _, frac := range w.l1Fracs {
			r := b.newReference(b.pose(w, frac, 1))
			r.writeColumns()
			r.write("estimator.py", estimatorScript)
			ours := entry{}
			samples := repeat(rounds*b.Runs, func() cost { return r.solve(r.problem, 0, "").cost }, func() cost {
				times := strings.Fields(succeeded(r.run(0, r.estimator("proxfit", exact(tolerance), site)...)).Stdout)
				ours.suboptimality = max(ours.suboptimality, r.suboptimality(r.readWeights()))
				small[w.loss] = append(small[w.loss], cost{solve: parseFloat(times[2])})
				return cost{solve: parseFloat(times[0]), load: parseFloat(times[1])} // the first fit stands in the place of loading
			})
			require(ours.suboptimality <= tolerance, "%s: the package's model is %g from the optimum", r.problem, ours.suboptimality)
			ours.cost = median(samples[1])
			command, theirs, solver := median(samples[0]).solve, r.scikitLearn(), "coordinate descent"
			if w.loss == "logistic" {
				theirs, solver = r.fastestLogistic()
			}
			t.Add(r.String(), ours.solveCell(), number(ours.load), ours.accuracyCell(), number(command), theirs.solveCell(), solver, theirs.accuracyCell())
			overPeer, overCommand = append(overPeer, theirs.solve/ours.solve), append(overCommand, ours.solve/command)
		}
		b.atLeast(3, slices.Min(overPeer), w.name+": scikit-learn ÷ proxfit, at the worse l1")
		b.atMost(overhead, slices.Max(overCommand), w.name+": proxfit ÷ the command line, at the worse l1")
	}
	b.atMost(smallFit, 1000*median(small["squared"]).solve, "milliseconds for `Lasso` on 100 × 10")
	b.atMost(smallFit, 1000*median(small["logistic"]).solve, "milliseconds for `LogisticRegression` on 100 × 10")
}

// installPackage builds the package from the checkout, and returns the folder that it is in.
func (b *bench) installPackage() string {
	skipUnless(b.run(0, b.Python, "-c", "import pip, sklearn").Err == nil, "a Python with pip and scikit-learn")
	site, root := filepath.Join(b.Work, "site"), filepath.Dir(strings.TrimSpace(succeeded(b.run(0, "go", "env", "GOMOD")).Stdout))
	check(os.RemoveAll(site))
	succeeded(b.run(0, b.Python, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, root))
	return site
}

func (r *reference) estimator(solver, tol string, site ...string) []string {
	return append([]string{r.Python, r.in("estimator.py"), r.dir, r.loss, tol, exact(r.l1s[0]), solver}, site...)
}

// fastestLogistic tries scikit-learn's two solvers for l1. The second is stopped once it has lost.
func (r *reference) fastestLogistic() (best entry, solver string) {
	best.solve, best.whole = programLimit.Seconds(), programLimit.Seconds()
	for _, name := range []string{"liblinear", "saga"} {
		const slack = time.Second // for the interpreter's start to vary
		e := r.loosest(peer{
			option: "tol", first: 1e-2, factor: math.Sqrt(10), atLimit: best.cost,
			limit:   time.Duration(best.whole*float64(time.Second)) + slack,
			command: func(tol string) []string { return r.estimator(name, tol) },
			read: func(p experiment.Process) (entry, [][]float64) {
				return entry{cost: cost{whole: p.Seconds, solve: parseFloat(p.Stdout)}}, r.readWeights()
			},
		})
		if solver == "" || e.solve < best.solve {
			best, solver = e, name
		}
	}
	return best, solver
}
