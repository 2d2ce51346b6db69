package dvr

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/mpi"
)

// endless solves with no planned check, until a limit that prepare sets on rank 0 alone.
func endless(t *testing.T, method optim.Method, ranks int, prepare func(*optim.Problem)) (result optim.Result) {
	t.Helper()
	c := ridgeCase()
	c.Penalty.L2, c.Tol, c.Settings = 1e-4, 1e-300, optim.Settings{"Graph": "line", "CheckEvery": fmt.Sprint(math.MaxInt64)}
	c.Run(t, method.Layout, simulated(ranks), func(task *optim.Problem) {
		solve := c.Solver(method, task)
		if !task.Root() {
			solve(c.Start)
			return
		}
		prepare(task)
		result = solve(c.Start)
	})
	return result
}

func TestASignalOnRankZeroStopsAllSoon(t *testing.T) {
	for _, method := range Methods {
		for _, ranks := range []int{1, 8} {
			if method.RidgeOnly && ranks == 1 {
				continue // its first dual gradient is the optimum
			}
			polls := 0
			result := endless(t, method, ranks, func(task *optim.Problem) {
				task.Monitor.Interrupted = func() bool { polls++; return polls > 2 } // the first check polls twice
			})
			// The news takes a round for each hop, and a gossip is at most as many rounds.
			if result.Status != optim.Interrupted || result.Updates == 0 || result.Updates > int64(3*ranks) {
				t.Errorf("%s on %d ranks: %v after %d updates", method.Name, ranks, result.Status, result.Updates)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	const ranks, rounds = 4, 10
	for _, method := range Methods {
		result := endless(t, method, ranks, func(task *optim.Problem) { task.Monitor.MaxUpdates = rounds })
		if result.Status != optim.UpdateLimit || result.Updates < rounds || result.Updates >= rounds+ranks {
			t.Errorf("%s: %v after %d updates", method.Name, result.Status, result.Updates)
		}
		// Only the injected pauses can make the time pass so soon.
		result = endless(t, method, ranks, func(task *optim.Problem) {
			task.Delays.ByRank, task.Monitor.MaxTime = map[int]time.Duration{0: time.Second}, 3*time.Second
		})
		if result.Status != optim.TimeLimit || result.Epoch > 3+ranks {
			t.Errorf("%s: %v after %d epochs", method.Name, result.Status, result.Epoch)
		}
	}
}

func TestAToleranceBelowRoundingEnds(t *testing.T) {
	c := ridgeCase()
	c.Penalty.L1, c.Penalty.L2, c.Tol = 0.01, 0, 1e-300
	for _, name := range dvrNames {
		if out := c.Solve(t, find(t, name), simulated(3)); out.Error() > 1e-12 || out.Epoch > 3000 {
			t.Errorf("%s ended at the error %g, after %d epochs", name, out.Error(), out.Epoch)
		}
	}
}

func TestCheckpointsAndDelaysDoNotChangeTheIterates(t *testing.T) {
	c, method := ridgeCase(), find(t, "catalyst-dvr")
	c.Tol, c.MaxUpdates, c.Penalty.L2 = 1e-300, 40, 1e-4
	var want, got []float64
	saves := 0
	for _, disturbed := range []bool{false, true} {
		c.Run(t, method.Layout, simulated(4), func(task *optim.Problem) {
			if disturbed {
				task.Monitor.Save, task.Delays.Random = func(objective.Point, optim.Certificate) { saves++ }, time.Millisecond
			}
			s := nodeFor(task, c.Settings)
			me := newAccelerated(s)
			if newRun(s, me).solve(c.Start); task.Root() {
				want, got = got, me.iterate()
			}
		})
	}
	if diff := cmp.Diff(want, got); diff != "" || saves < 4*8 {
		t.Errorf("after %d saves:\n%s", saves/4, diff)
	}
}

func TestTheTraceHasThePapersTime(t *testing.T) {
	const ranks, tau = 4, 250
	c := ridgeCase()
	c.Settings["Tau"] = fmt.Sprint(tau)
	checks := c.Solve(t, find(t, "nids"), simulated(ranks)).Checks
	for _, r := range checks[1 : len(checks)-1] {
		// An iteration is one gradient of the node's rows and one round.
		if r.GossipRounds != r.Epoch || r.SimulatedTime != float64(r.Epoch*int64(c.Matrix.Rows/ranks+tau)) || !(r.Disagreement > 0) {
			t.Errorf("wrong record %+v", r)
		}
	}
}

func TestStepsAllocateNothing(t *testing.T) {
	for name, build := range builders {
		for _, published := range []bool{false, true} {
			c := ridgeCase()
			c.Penalty.L1, c.Settings["AsPublished"] = 0.01, fmt.Sprint(published)
			c.Run(t, optim.RowsEverywhere, mpi.Config{Ranks: 2}, func(task *optim.Problem) {
				s := nodeFor(task, c.Settings)
				me := build(s)
				s.Certifier().Certify(c.Start)
				me.begin(c.Start)
				const runs = 100
				epoch := func() {
					for !me.advance() {
						continue
					}
				}
				if !task.Root() {
					for range 1 + runs { // AllocsPerRun warms up first
						epoch()
					}
				} else if n := testing.AllocsPerRun(runs, epoch); n > 0 {
					t.Errorf("%s (published %v) allocates %g times an epoch", name, published, n)
				}
			})
		}
	}
}
