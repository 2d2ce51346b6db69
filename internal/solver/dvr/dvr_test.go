package dvr

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/solver/solvertest"
	"proxfit/mpi"
)

var (
	graphs   = []string{"ring", "line", "grid", "complete", "erdos-renyi"}
	dvrNames = []string{"dvr", "catalyst-dvr"}
	builders = map[string]func(*node) algorithm{
		"dvr": newPlain, "catalyst-dvr": newAccelerated, "extra": newExtra, "nids": newNIDS, "gt-saga": newGTSAGA,
		"accelerated-extra": newAcceleratedExtra,
	}
	general = slices.DeleteFunc(slices.Clone(Methods), func(m optim.Method) bool { return m.RidgeOnly })
)

func simulated(ranks int) mpi.Config { return mpi.Config{Ranks: ranks, Simulate: &mpi.Simulation{}} }

func find(t *testing.T, name string) optim.Method {
	t.Helper()
	return Methods[slices.IndexFunc(Methods, func(m optim.Method) bool { return m.Name == name })]
}

func nodeFor(p *optim.Problem, settings optim.Settings) *node {
	params, err := optim.Apply(settings, Defaults)
	if err != nil {
		panic(err)
	}
	n, err := newNode(p, params)
	if err != nil {
		panic(err)
	}
	return n
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ridgeCase is a problem of the paper's kind.
func ridgeCase() solvertest.Case {
	c := solvertest.Random(1, "logistic", 140, 12, 0.5)
	c.Intercept, c.Penalty.L2 = false, 0.005
	c.Settings = optim.Settings{}
	return c
}

func TestEveryLossAndPenalty(t *testing.T) {
	for _, loss := range objective.Losses {
		if loss.LogLink() {
			continue
		}
		for k, v := range solvertest.Variants(loss.Name) {
			if v.Penalty.Groups != nil {
				continue
			}
			optimum := v.Objective(v.Minimise())
			v.Settings = optim.Settings{"Graph": graphs[k%len(graphs)]}
			for _, method := range general {
				if method.Name == "gt-saga" && loss.Name != "squared" {
					continue // it is slow, and treats all losses alike
				}
				for _, ranks := range []int{1, 3} {
					t.Run(fmt.Sprint(v.Name, "/", method.Name, "/", ranks), func(t *testing.T) {
						v.ExpectOptimal(t, v.Solve(t, method, simulated(ranks)), optimum)
					})
				}
			}
		}
	}
}

func TestEveryGraphAndOption(t *testing.T) {
	c := ridgeCase()
	c.Penalty.L1 = 0.01
	optimum := c.Objective(c.Minimise())
	options := []optim.Settings{
		{}, {"Chebyshev": "off", "Tau": "1"}, {"Chebyshev": "on", "Beta": "computation"}, {"Beta": "communication"},
		{"AsPublished": "true"}, {"AsPublished": "true", "Chebyshev": "off", "Beta": "communication"},
	}
	for k, graph := range graphs {
		for n := range options {
			c.Settings = options[n]
			c.Settings["Graph"] = graph
			ranks := []int{1, 2, 5, 7}[(k+n)%4]
			for _, name := range dvrNames {
				t.Run(fmt.Sprint(graph, "/", n, "/", name, "/", ranks), func(t *testing.T) {
					c.ExpectOptimal(t, c.Solve(t, find(t, name), simulated(ranks)), optimum)
				})
			}
		}
	}
}

func TestMoreRanksThanRows(t *testing.T) {
	c := solvertest.Random(2, "squared", 3, 4, 1)
	c.Penalty.L1, c.Penalty.L2, c.Intercept = 0.05, 0.5, false
	optimum := c.Objective(c.Minimise())
	for _, c.Settings = range []optim.Settings{nil, {"AsPublished": "true"}} {
		for _, method := range general {
			c.Dense = !c.Dense
			t.Run(fmt.Sprint(method.Name, "/", c.Settings), func(t *testing.T) {
				c.ExpectOptimal(t, c.Solve(t, method, simulated(5)), optimum)
			})
		}
	}
}

// TestAwkwardData has one class on each rank, columns of very different scales, and a large mean.
func TestAwkwardData(t *testing.T) {
	c := solvertest.Random(3, "logistic", 120, 8, 1)
	slices.Sort(c.Target)
	c.Penalty.L1 = 0.02
	optimum := c.Objective(c.Minimise())
	c.Penalty.Weights = []float64{1e-4, 1e-2, 1, 1e2, 1e4, 1, 1, 1} // which undo the scales
	for k, j := range c.Matrix.Index {
		c.Matrix.Value[k] = (c.Matrix.Value[k] + 100) * c.Penalty.Weights[j]
	}
	for _, name := range dvrNames {
		for _, c.Dense = range []bool{false, true} {
			c.ExpectOptimal(t, c.Solve(t, find(t, name), simulated(4)), optimum)
		}
	}
}

func TestNodesOwnIteratesAgreeAtTheEnd(t *testing.T) {
	const ranks = 5
	c := ridgeCase()
	c.Penalty.L1, c.Intercept, c.Tol, c.Settings["Graph"] = 0.01, true, 1e-6, "ring"
	optimum := c.Objective(c.Minimise())
	for name, build := range builders {
		own, agreed := make([][]float64, ranks), make([]float64, c.Matrix.Cols+1)
		c.Run(t, optim.RowsEverywhere, simulated(ranks), func(task *optim.Problem) {
			s := nodeFor(task, c.Settings)
			me := build(s)
			s.scaling.Variables(agreed, newRun(s, me).solve(c.Start).Point)
			own[s.Comm.Rank()] = me.iterate()
			if f := c.Objective(s.scaling.Point(me.iterate())); !(f <= optimum*(1+2*c.Tol)) {
				t.Errorf("%s: rank %d ends at the objective %.12g, want %.12g", name, s.Comm.Rank(), f, optimum)
			}
		})
		for rank, x := range own {
			if distance := floats.Distance(x, agreed, 2) / floats.Norm(agreed, 2); !(distance <= c.Tol) {
				t.Errorf("%s: rank %d ends %g from the model", name, rank, distance)
			}
		}
	}
}

func TestWarmStartsKeepTheirProgress(t *testing.T) {
	for _, published := range []bool{false, true} {
		for _, method := range Methods {
			c := ridgeCase()
			c.Penalty.L1, c.Settings["CheckEvery"] = 0.01*optim.Indicator(!method.RidgeOnly), "1"
			c.Tol = 1e-7
			start := c.Solve(t, find(t, "nids"), simulated(3))
			c.Tol, c.Settings["AsPublished"] = 1e-9, fmt.Sprint(published)
			fromZero := c.Solve(t, method, simulated(4))
			c.Start = start.Point
			warm := c.Solve(t, method, simulated(4))
			c.ExpectOptimal(t, warm, c.Objective(c.Minimise()))
			if 2*warm.SimulatedTime > fromZero.SimulatedTime {
				t.Errorf("%s (published %v): time %g from a warm start, and %g from zero",
					method.Name, published, warm.SimulatedTime, fromZero.SimulatedTime)
			}
		}
	}
}

func TestOneSolverFollowsAPath(t *testing.T) {
	for _, method := range general {
		c := ridgeCase()
		c.Intercept = true
		var results []optim.Result
		strengths := []float64{0.1, 0.03, 0.01, 0}
		c.Run(t, method.Layout, simulated(3), func(task *optim.Problem) {
			solve, result := c.Solver(method, task), optim.Result{}
			for _, task.Penalty.L1 = range strengths {
				if result = solve(result.Point); task.Root() {
					results = append(results, result)
				}
			}
		})
		for k, result := range results {
			c.Penalty.L1 = strengths[k]
			c.ExpectOptimal(t, solvertest.Outcome{Result: result}, c.Objective(c.Minimise()))
		}
	}
}

// TestTheGuardTightensLooseInnerLoops starves the inner problems of gossip, under full momentum.
func TestTheGuardTightensLooseInnerLoops(t *testing.T) {
	c := solvertest.Random(4, "squared", 60, 20, 1)
	c.Penalty.L1, c.Settings = 0.001, optim.Settings{"Graph": "line", "Chebyshev": "off", "Beta": "computation"}
	var out solvertest.Outcome
	sweeps := 0
	c.Run(t, optim.RowsEverywhere, simulated(10), func(task *optim.Problem) {
		s := nodeFor(task, c.Settings)
		me := starved{newTuned(s, true)}
		out.Result, sweeps = newRun(s, me).solve(c.Start), me.sweeps
	})
	if c.ExpectOptimal(t, out, c.Objective(c.Minimise())); sweeps == 1 {
		t.Error("the guard was never needed")
	}
}

type starved struct{ *tuned }

func (s starved) advance() bool {
	s.runs = 1
	return s.tuned.advance()
}

func TestPublishedDVRNamesWhatItLacks(t *testing.T) {
	for flag, change := range map[string]func(*solvertest.Case){
		"NoIntercept": func(c *solvertest.Case) { c.Intercept = true },
		"L2":          func(c *solvertest.Case) { c.Penalty.L1, c.Penalty.L2 = 0.01, 0 },
	} {
		c := ridgeCase()
		c.Settings["AsPublished"] = "true"
		change(&c)
		c.Run(t, optim.RowsEverywhere, simulated(2), func(p *optim.Problem) {
			s := optim.Solver{Method: Methods[0], Problem: p, Settings: c.Settings}
			if _, err := s.Solve(c.Start, p.Penalty.L1, p.Penalty.L2); fault.ExitCode(err) != 2 || !strings.Contains(err.Error(), flag) {
				t.Errorf("got %v, want a refusal that names %s", err, flag)
			}
		})
		c.ExpectOptimal(t, c.Solve(t, find(t, "catalyst-dvr"), simulated(3)), c.Objective(c.Minimise()))
	}
}
