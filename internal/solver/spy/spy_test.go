package spy

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/solver/dave"
	"proxfit/internal/solver/solvertest"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

func simulated(ranks int) mpi.Config {
	return mpi.Config{Ranks: ranks, Simulate: &mpi.Simulation{Jitter: 1, Seed: 1}}
}

// wide returns a problem whose optimum has a few of its 200 features.
func wide(loss string) solvertest.Case { return solvertest.WideVariants(loss)[0].Case }

// small returns a well-conditioned problem, on which even the published parameters are quick.
func small() solvertest.Case {
	c := solvertest.Random(1, "squared", 120, 16, 1)
	c.Intercept, c.Penalty.L1, c.Penalty.L2 = false, 0.3, 0.2
	return c
}

func TestEveryLossAndPenalty(t *testing.T) {
	methods := append(slices.Clone(Methods), dave.Methods[:2]...)
	for _, loss := range []string{"logistic", "squared", "squared-hinge", "huber"} {
		for _, v := range slices.Concat(solvertest.Variants(loss), solvertest.WideVariants(loss)) {
			optimum := v.Objective(v.Minimise())
			for _, method := range methods {
				t.Run(v.Name+"/"+method.Name, func(t *testing.T) {
					v.ExpectOptimal(t, v.Solve(t, method, simulated(4)), optimum)
				})
			}
		}
	}
}

func TestEveryMode(t *testing.T) {
	rho, updates := 0.5, 2
	modes := [...][]optim.Settings{
		plain:         {{}, {"Masks": uniformMasks}, {"Masks": slowedMasks}, {"WarmStart": fmt.Sprint(updates)}},
		reconditioned: {{}, {"InnerStop": "c1"}, {"InnerStop": "c2"}, {"InnerStop": "c3"}, {"Rho": fmt.Sprint(rho)}, {"Rho": "0"}},
		catalyst:      {{}, {"InnerStop": "c2"}, {"InnerStop": "c3"}, {"Rho": fmt.Sprint(rho)}, {"Rho": "0"}, {"WarmStart": fmt.Sprint(updates)}},
	}
	grouped := small()
	grouped.Intercept, grouped.Penalty.L2 = true, 0
	grouped.Penalty.Groups = objective.NewGroups(slices.Repeat([]int32{0, 1, 2, 3, 4, 5, 6, 7}, 2))
	for k, c := range []solvertest.Case{small(), grouped} {
		optimum := c.Objective(c.Minimise())
		for v, method := range Methods {
			for mode, options := range modes[v] {
				for _, published := range []string{"false", "true"} {
					c.Settings, c.MaxUpdates = options, 200_000
					options["AsPublished"], options["Explore"] = published, "4"
					t.Run(fmt.Sprint(method.Name, k, mode, published), func(t *testing.T) {
						c.ExpectOptimal(t, c.Solve(t, method, simulated(4)), optimum)
					})
				}
			}
		}
	}
}

func TestAnyRanksAndThreads(t *testing.T) {
	c := solvertest.Random(2, "logistic", 40, 100, 0.6)
	c.Penalty.L1, c.Penalty.L2, c.Threads = 0.1, 0.05, 2
	optimum := c.Objective(c.Minimise())
	moreWorkersThanRows := mpi.Config{Ranks: 61, Simulate: &mpi.Simulation{Delay: time.Millisecond, DelayChance: 0.02}}
	for _, config := range []mpi.Config{{Ranks: 1}, {Ranks: 2}, {Ranks: 5}, simulated(1), moreWorkersThanRows} {
		for _, method := range Methods {
			t.Run(fmt.Sprint(method.Name, config.Ranks), func(t *testing.T) {
				c.ExpectOptimal(t, c.Solve(t, method, config), optimum)
			})
		}
	}
}

func TestWithAllProbabilitiesOneSpyIsDavePG(t *testing.T) {
	// Only the injected pauses take time, so both methods meet the same schedule.
	const instant = 1e18
	config := mpi.Config{Ranks: 5, Simulate: &mpi.Simulation{
		Bandwidth: instant, CopyRate: instant, Rates: mpi.Rates{Sparse: instant, Dense: instant, Rows: instant, Flops: instant},
	}}
	pauses := map[int]time.Duration{1: 1003 * time.Microsecond, 2: 1711 * time.Microsecond, 3: 5309 * time.Microsecond, 4: 907 * time.Microsecond}
	for _, v := range solvertest.Variants("logistic") {
		v.Settings = optim.Settings{"AsPublished": "true", "CheckEvery": "1", "Explore": "1e3"}
		v.Delays = optim.Delays{ByRank: pauses, Random: 20 * time.Millisecond}
		v.MaxUpdates = 600
		spy := v.Solve(t, Methods[plain], config)
		delete(v.Settings, "Explore")
		dave := v.Solve(t, dave.Methods[0], config)
		if len(spy.Points) != len(dave.Points) || len(spy.Points) < 8 || spy.MaxDelay != dave.MaxDelay || spy.MaxDelay < 10 {
			t.Fatalf("%s: %d and %d checks, with longest delays %d and %d", v.Name, len(spy.Points), len(dave.Points), spy.MaxDelay, dave.MaxDelay)
		}
		for k, got := range spy.Points {
			want := dave.Points[k]
			if spy.Checks[k].Updates != dave.Checks[k].Updates || !slices.Equal(got.Index, want.Index) ||
				!floats.EqualApprox(got.Value, want.Value, 1e-13) || math.Abs(got.Intercept-want.Intercept) > 1e-13 {
				t.Fatalf("%s, epoch %d: spy has %v, and dave %v", v.Name, k, got, want)
			}
		}
	}
}

func TestGuardRescuesARunThatDivergesWithoutRho(t *testing.T) {
	// One worker's rows share a large offset, so its curvature is far above the others'.
	const cols = 20
	c := solvertest.Random(53, "squared", 90, cols, 1)
	floats.AddConst(2, c.Matrix.Value[:15*cols])
	c.Intercept, c.Penalty.L1, c.Penalty.L2 = false, 0.05, 0.05
	optimum := c.Objective(c.Minimise())
	for v := reconditioned; v <= catalyst; v++ {
		unguarded := c // the guard acts only at checks
		unguarded.Settings, unguarded.MaxUpdates = optim.Settings{"Rho": "0", "CheckEvery": "1000000000"}, 600
		if out := unguarded.Solve(t, Methods[v], simulated(7)); out.Checks[1].Objective < 1e6*optimum {
			t.Errorf("%s: ρ = 0 does not diverge here, but reaches %g", Methods[v].Name, out.Checks[1].Objective)
		}
		out := c.Solve(t, Methods[v], simulated(7))
		c.ExpectOptimal(t, out, optimum)
		// Step·Rho is the centre's share in each update.
		if first := out.Checks[1]; v == reconditioned && out.Step*out.Rho < 2*first.Step*first.Rho {
			t.Errorf("the centre's share went only from %g to %g", first.Step*first.Rho, out.Step*out.Rho)
		}
	}
}

func TestSparseMessagesSaveBytes(t *testing.T) {
	c := solvertest.Random(3, "squared", 300, 1000, 0.5)
	c.Penalty.L1 = 0.25
	dense := c.Solve(t, dave.Methods[0], simulated(6))
	for _, method := range Methods {
		out := c.Solve(t, method, simulated(6))
		c.ExpectOptimal(t, out, dense.Objective)
		if 4*out.Bytes > dense.Bytes || out.PairsUp > 30*out.Updates || out.PairsDown > 30*out.Updates || out.PairsDown < out.Updates {
			t.Errorf("%s: %d bytes to dave's %d, with %d and %d pairs in %d updates", method.Name, out.Bytes, dense.Bytes, out.PairsUp, out.PairsDown, out.Updates)
		}
	}
}

func TestWorkingSetGrowsToHoldALargeSupport(t *testing.T) {
	c := solvertest.Random(4, "squared", 200, 500, 0.3)
	c.Penalty.L1, c.Penalty.L2 = 0.06, 0.01
	out := c.Solve(t, Methods[catalyst], simulated(4))
	c.ExpectOptimal(t, out, c.Objective(c.Minimise()))
	if first := out.Checks[1].WorkingSet; first == 0 || out.Nonzeros <= first || out.WorkingSet == 0 {
		t.Errorf("lists of %d and at last %d features, for a support of %d", first, out.WorkingSet, out.Nonzeros)
	}
}

func TestAnEmptyModelStillGetsItsIntercept(t *testing.T) {
	c := wide("logistic")
	c.Penalty.L1 = 100
	for _, method := range Methods {
		c.ExpectOptimal(t, c.Solve(t, method, simulated(3)), c.Objective(c.Minimise()))
	}
}

func TestScalingAndShiftingColumnsCostsLittle(t *testing.T) {
	c := solvertest.Random(5, "squared", 150, 100, 1)
	c.Penalty.L1, c.Penalty.Weights = 0.25, slices.Repeat([]float64{1}, 100)
	plain := c.Solve(t, Methods[reconditioned], simulated(3))
	for j := range c.Penalty.Weights {
		c.Penalty.Weights[j] = math.Pow(10, float64(j%7-3))
	}
	for k, j := range c.Matrix.Index {
		c.Matrix.Value[k] = (c.Matrix.Value[k] + 50) * c.Penalty.Weights[j]
	}
	c.MaxUpdates = 5 * plain.Updates
	c.ExpectOptimal(t, c.Solve(t, Methods[reconditioned], simulated(3)), plain.Objective)
}

func TestAPathOfWarmStarts(t *testing.T) {
	c := wide("logistic")
	largest := c.Penalty.L1
	for _, method := range Methods {
		var results []optim.Result
		factors := []float64{1, 0.5, 0.5, 0.25, 1}
		c.Run(t, method.Layout, simulated(4), func(task *optim.Problem) {
			solve, last := c.Solver(method, task), optim.Result{}
			for _, factor := range factors {
				task.Penalty.L1 = factor * largest
				if last = solve(last.Point); task.Root() {
					results = append(results, last)
				}
			}
		})
		for k, factor := range factors {
			c.Penalty.L1 = factor * largest
			c.ExpectOptimal(t, solvertest.Outcome{Result: results[k]}, c.Objective(c.Minimise()))
		}
		if results[2].Updates != 0 {
			t.Errorf("%s made %d updates from the optimum", method.Name, results[2].Updates)
		}
	}
}

func TestOthersGoOnWhileAWorkerIsStopped(t *testing.T) {
	c := wide("squared")
	c.Delays.ByRank, c.MaxUpdates = map[int]time.Duration{2: time.Hour}, 500
	for _, method := range Methods {
		out := c.Solve(t, method, simulated(4))
		if out.Updates != 500 || out.Epoch != 0 || out.Objective >= out.Checks[0].Objective {
			t.Errorf("%s: %v after %d updates in %d epochs, at objective %g", method.Name, out.Status, out.Updates, out.Epoch, out.Objective)
		}
	}
}

func TestWorkersEaseOffBehindASlowOne(t *testing.T) {
	c := wide("squared")
	even := c.Solve(t, Methods[reconditioned], simulated(4))
	c.Delays.ByRank = map[int]time.Duration{2: 5 * time.Millisecond} // thousands of the others' steps
	out := c.Solve(t, Methods[reconditioned], simulated(4))
	if c.ExpectOptimal(t, out, even.Objective); out.Bytes > 30*even.Bytes {
		t.Errorf("%d bytes, and %d without the slow worker", out.Bytes, even.Bytes)
	}
}

func TestASignalSavesTheWholeModel(t *testing.T) {
	c := wide("logistic")
	c.Tol = 1e-30
	for _, method := range Methods {
		c.Run(t, method.Layout, simulated(4), func(task *optim.Problem) {
			var saved objective.Point
			var last trace.Record
			polls := 0
			task.Monitor.Interrupted = func() bool { polls++; return polls > 20 }
			task.Monitor.Observe = func(r trace.Record, _ objective.Point) { last = r }
			task.Monitor.Save, task.Monitor.SaveEvery = func(p objective.Point, _ optim.Certificate) { saved = p }, time.Hour
			result := c.Solver(method, task)(objective.Point{})
			if result.Status != optim.Interrupted || last.Updates > 21 || len(saved.Index) == 0 || math.Abs(c.Objective(saved)-result.Objective) > 1e-12 {
				t.Errorf("%s: %v after %d updates at objective %g, having saved %v", method.Name, result.Status, last.Updates, result.Objective, saved)
			}
		})
	}
}

func TestImpossibleRulesAreRefused(t *testing.T) {
	for v, settings := range map[variant]optim.Settings{catalyst: {"InnerStop": "c1"}, reconditioned: {"InnerStop": "c3", "Rho": "0"}} {
		small().Run(t, optim.RowsOnWorkers, mpi.Config{}, func(p *optim.Problem) {
			s := optim.Solver{Method: Methods[v], Problem: p, Settings: settings}
			if _, err := s.Solve(objective.Point{}, 1, 0); fault.ExitCode(err) != 2 {
				t.Errorf("got %v, want a usage error", err)
			}
		})
	}
}

func TestThePublishedWarmStartIsDavePG(t *testing.T) {
	c := small()
	c.MaxUpdates, c.PlainDual = 30, true
	objective := func(method optim.Method, settings optim.Settings) float64 {
		c.Settings, settings["AsPublished"] = settings, "true"
		return c.Solve(t, method, simulated(2)).Objective
	}
	want := objective(dave.Methods[0], optim.Settings{})
	for _, method := range Methods[reconditioned:] {
		if got := objective(method, optim.Settings{"WarmStart": "31", "Explore": "1"}); math.Abs(got/want-1) > 1e-12 {
			t.Errorf("%s: the objective is %.15g, and DAve-PG's %.15g", method.Name, got, want)
		}
	}
	c.MaxUpdates, c.Settings = 0, optim.Settings{"AsPublished": "true", "WarmStart": "5"}
	if out := c.Solve(t, Methods[reconditioned], simulated(4)); out.Rho == 0 || out.Status != optim.Converged {
		t.Errorf("%v, with ρ = %g after the warm start", out.Status, out.Rho)
	}
}
