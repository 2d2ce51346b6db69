package mspg

import (
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/optim"
	"proxfit/internal/solver/solvertest"
	"proxfit/mpi"
)

func TestPublishedWorkersMeetOnlyAtChecks(t *testing.T) {
	collectives := func(clocks int64) (count int) {
		c := lasso(1, "squared", 30, 40, 0.01)
		c.MaxUpdates, c.PlainDual, c.Settings = clocks, true, optim.Settings{"AsPublished": "true", "Staleness": "3", "CheckEvery": "1000"}
		config := simulated(4)
		config.Observe = func(m mpi.Traffic) { count += int(optim.Indicator(m.Collective)) }
		if out := solve(t, c, config); out.Updates != clocks {
			t.Fatalf("%v after %d clocks", out.Status, out.Updates)
		}
		return count
	}
	if few, many := collectives(4), collectives(400); many != few {
		t.Errorf("4 clocks take %d collective messages, and 400 take %d", few, many)
	}
}

func TestChecksDoNotChangeForcedIterates(t *testing.T) {
	c := lasso(1, "squared", 30, 40, 0.01)
	c.MaxUpdates, c.PlainDual, c.Settings = 70, true, optim.Settings{"AsPublished": "true", "Staleness": "6", "Exchange": "forced", "Step": "0.01"}
	checked := solve(t, c, simulated(4))
	c.Settings["CheckEvery"] = "70"
	unchecked := solve(t, c, simulated(4))
	if len(checked.Checks) < 5 || checked.Step != 0.01 || !floats.EqualApprox(variables(c, checked.Point), variables(c, unchecked.Point), 1e-12) {
		t.Errorf("with %d checks and the step %g: %v, and without: %v", len(checked.Checks), checked.Step, checked.Point, unchecked.Point)
	}
}

func TestStepStalenessStandsInForTheStaleness(t *testing.T) {
	step := func(settings optim.Settings) float64 {
		c := lasso(1, "squared", 30, 40, 0.01)
		c.MaxUpdates, c.Settings, settings["AsPublished"] = 1, settings, "true"
		return solve(t, c, simulated(4)).Step
	}
	if got, want := step(optim.Settings{"Staleness": "9", "StepStaleness": "2"}), step(optim.Settings{"Staleness": "2"}); got != want {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestLongSweepsAreDividedWhileTheNetworkKeepsUp(t *testing.T) {
	c := solvertest.Random(1, "squared", 1100, 1000, 1)
	c.Dense, c.Penalty.L1, c.Penalty.L2 = true, 0.003, 0.5
	optimum := c.Objective(c.Minimise())
	for latency, divided := range map[time.Duration]bool{time.Microsecond: true, 10 * time.Millisecond: false} {
		run(t, c, mpi.Config{Ranks: 4, Simulate: &mpi.Simulation{Latency: latency}}, func(p part) {
			s := newSolver(modelFor(p, nil))
			result := s.solve(c.Start)
			if result.Point = p.whole(result.Point); p.Root() {
				c.ExpectOptimal(t, solvertest.Outcome{Result: result}, optimum)
			}
			if pace := s.rule.(*tuned).pace; pace.most < 2 || pace.parts > 1 != divided {
				t.Errorf("at a latency of %v: %+v", latency, pace)
			}
		})
	}
}

func TestThreadsShareLongColumnsAndChangeOnlyRounding(t *testing.T) {
	c := lasso(2, "logistic", 14_000, 6, 0.01)
	for _, c.Dense = range []bool{false, true} {
		var points [][]float64
		for _, c.Threads = range []int{1, 3} {
			run(t, c, mpi.Config{}, func(p part) {
				s := newSolver(modelFor(p, nil))
				result := s.solve(c.Start)
				points = append(points, append(variables(c, result.Point), float64(result.Updates)))
				if max(1, s.a.threads) != c.Threads {
					t.Errorf("%d of %d threads took part", s.a.threads, c.Threads)
				}
			})
		}
		if !floats.EqualApprox(points[0], points[1], 1e-10) || slices.Max(points[0][:6]) == 0 {
			t.Errorf("dense %v: %v", c.Dense, points)
		}
	}
}
