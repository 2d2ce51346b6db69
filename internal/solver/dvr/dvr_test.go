package dvr

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/solvertest"
	"proxfit/mpi"
)

var (
	graphs   = []string{"ring", "line", "grid", "complete", "erdos-renyi"}
	dvrNames = []string{"dvr", "catalyst-dvr"}
	builders = map[string]func(*site) node{
		"dvr": newPlain, "catalyst-dvr": newAccelerated, "extra": newExtra, "nids": newNIDS, "gt-saga": newGTSAGA,
	}
)

func simulated(ranks int) mpi.Config { return mpi.Config{Ranks: ranks, Simulate: &mpi.Simulation{}} }

func find(t *testing.T, name string) solver.Method { return solvertest.Find(t, Methods, name) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ridgeCase is a problem of the paper's kind.
func ridgeCase() solvertest.Case {
	c := solvertest.Random(1, solvertest.Loss("logistic"), 140, 12, 0.5)
	c.Intercept, c.Penalty.L2 = false, 0.005
	return c
}

func TestEveryLossAndPenalty(t *testing.T) {
	for _, loss := range problem.Losses {
		if math.IsInf(loss.New(1).Smoothness(), 1) {
			continue
		}
		for k, v := range solvertest.Variants(loss) {
			if v.Penalty.Groups != nil {
				continue
			}
			optimum := v.Objective(v.Minimise())
			v.Options.Graph = graphs[k%len(graphs)]
			for _, method := range Methods {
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
	options := []solver.Options{
		{}, {Chebyshev: "off", Tau: 1}, {Chebyshev: "on", Beta: "computation"}, {Beta: "communication"},
		{AsPublished: true}, {AsPublished: true, Chebyshev: "off", Beta: "communication"},
	}
	for k, graph := range graphs {
		for n := range options {
			c.Options = options[n]
			c.Options.Graph = graph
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
	c := solvertest.Random(2, solvertest.Loss("squared"), 3, 4, 1)
	c.Penalty.L1, c.Penalty.L2, c.Intercept = 0.05, 0.5, false
	optimum := c.Objective(c.Minimise())
	for _, c.Options.AsPublished = range []bool{false, true} {
		for _, method := range Methods {
			c.Dense = !c.Dense
			t.Run(fmt.Sprint(method.Name, "/", c.Options.AsPublished), func(t *testing.T) {
				c.ExpectOptimal(t, c.Solve(t, method, simulated(5)), optimum)
			})
		}
	}
}

// TestAwkwardData has one class on each rank, columns of very different scales, and a large mean.
func TestAwkwardData(t *testing.T) {
	c := solvertest.Random(3, solvertest.Loss("logistic"), 120, 8, 1)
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
	c.Penalty.L1, c.Intercept, c.Tol, c.Options.Graph = 0.01, true, 1e-6, "ring"
	optimum := c.Objective(c.Minimise())
	for name, build := range builders {
		own, agreed := make([][]float64, ranks), make([]float64, c.Matrix.Cols+1)
		must(t, c.Run(solver.RowsEverywhere, simulated(ranks), func(task *solver.Task) error {
			s := newSite(task)
			me := build(s)
			s.metric.Variables(agreed, newRun(s, me).solve(c.Start).Point)
			own[s.Comm.Rank()] = me.iterate()
			if f := c.Objective(s.metric.Point(me.iterate())); !(f <= optimum*(1+2*c.Tol)) {
				t.Errorf("%s: rank %d ends at the objective %.12g, want %.12g", name, s.Comm.Rank(), f, optimum)
			}
			return nil
		}))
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
			c.Penalty.L1, c.Options.CheckEvery = 0.01, 1
			c.Tol = 1e-7
			start := c.Solve(t, find(t, "nids"), simulated(3))
			c.Tol, c.Options.AsPublished = 1e-9, published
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
	for _, method := range Methods {
		c := ridgeCase()
		c.Intercept = true
		var results []solver.Result
		strengths := []float64{0.1, 0.03, 0.01, 0}
		must(t, c.Run(method.Layout, simulated(3), func(task *solver.Task) error {
			solve, result := method.New(task), solver.Result{}
			for _, task.Penalty.L1 = range strengths {
				if result = solve(result.Point); task.Root() {
					results = append(results, result)
				}
			}
			return nil
		}))
		for k, result := range results {
			c.Penalty.L1 = strengths[k]
			c.ExpectOptimal(t, solvertest.Outcome{Result: result}, c.Objective(c.Minimise()))
		}
	}
}

// TestTheGuardMendsLooseInnerLoops starves the inner problems of gossip, under full momentum.
func TestTheGuardMendsLooseInnerLoops(t *testing.T) {
	c := solvertest.Random(4, solvertest.Loss("squared"), 60, 20, 1)
	c.Penalty.L1, c.Options = 0.001, solver.Options{Graph: "line", Chebyshev: "off", Beta: "computation"}
	var out solvertest.Outcome
	sweeps := 0
	must(t, c.Run(solver.RowsEverywhere, simulated(10), func(task *solver.Task) error {
		s := newSite(task)
		me := starved{newTuned(s, true)}
		out.Result, sweeps = newRun(s, me).solve(c.Start), me.sweeps
		return nil
	}))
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
		"--no-intercept": func(c *solvertest.Case) { c.Intercept = true },
		"--l2":           func(c *solvertest.Case) { c.Penalty.L1, c.Penalty.L2 = 0.01, 0 },
	} {
		c := ridgeCase()
		c.Options.AsPublished = true
		change(&c)
		if err := c.Run(solver.RowsEverywhere, simulated(2), refusePlain); fault.ExitCode(err) != 2 || !strings.Contains(err.Error(), flag) {
			t.Errorf("got %v, want a refusal that names %s", err, flag)
		}
		c.ExpectOptimal(t, c.Solve(t, find(t, "catalyst-dvr"), simulated(3)), c.Objective(c.Minimise()))
	}
}
