package mspg

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"proxfit/internal/optim"
	"proxfit/internal/solver/solvertest"
	"proxfit/internal/testkit"
	"proxfit/mpi"
)

// A counter adds 1 to the margin of the row that has its rank's number. With the squared loss at
// zero targets and unit weights, the derivatives then tell how many steps of each worker it has seen.
type counter struct {
	rank        int
	seen        [][]float64 // by clock
	differences []float64   // its worker's histogram
}

func (c *counter) step(delta change, derivative []float64) {
	c.seen = append(c.seen, slices.Clone(derivative))
	clear(delta)
	delta[c.rank] = 1
}

// count runs one round of counters. It returns them by rank, with the server's sum and histogram.
func count(tb testing.TB, options optim.Settings, delays optim.Delays, config mpi.Config) (counters []counter, sum change, histogram []int64) {
	tb.Helper()
	c := solvertest.Random(0, "squared", config.Ranks, config.Ranks-1, 1)
	c.Target, c.Weight, c.Settings = make([]float64, config.Ranks), slices.Repeat([]float64{1}, config.Ranks), options
	c.Delays = delays
	counters = make([]counter, config.Ranks)
	run(tb, c, config, func(p part) {
		e, rank := newExchange(modelFor(p, options)), p.Comm.Rank()
		e.reset(p.NewCriterion())
		e.engage(e.workersWith(len(p.features)))
		counters[rank].rank = rank
		e.run(&counters[rank], 4*e.histogramBins())
		if e.working() {
			counters[rank].differences = e.worker.differences
		}
		if counts := e.histogram(func(w *worker) []float64 { return w.stale }); p.Root() {
			sum, histogram = e.sum, counts
		}
	})
	return counters, sum, histogram
}

func TestStalenessIsBoundedUnderRandomDelays(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		ranks, s := rapid.IntRange(3, 2*Defaults.FanOut).Draw(r, "ranks"), rapid.IntRange(0, 12).Draw(r, "staleness")
		delay := func(name string) time.Duration { return time.Duration(rapid.Int64Range(0, 1e7).Draw(r, name)) }
		options := optim.Settings{
			"Staleness": fmt.Sprint(s), "Exchange": rapid.SampledFrom([]string{"eager", "forced"}).Draw(r, "exchange"),
		}
		delays := optim.Delays{Random: delay("pauses"), ByRank: map[int]time.Duration{1: delay("straggler")}}
		counters, sum, histogram := count(t, options, delays, mpi.Config{
			Ranks: ranks, Simulate: &mpi.Simulation{Jitter: 2, Delay: delay("messages"), DelayChance: 0.3, Seed: rapid.Uint64().Draw(r, "seed")},
		})
		var observed []int64
		differences := make([]float64, s+1)
		for _, c := range counters[1:] {
			if int(sum[c.rank]) != len(c.seen) || len(c.seen) <= s {
				r.Fatalf("rank %d took %d steps, and the server has %g", c.rank, len(c.seen), sum[c.rank])
			}
			for clock, view := range c.seen {
				stale := clock - int(slices.Min(view[1:]))
				if stale > s || int(view[c.rank]) != clock {
					r.Fatalf("rank %d at clock %d saw %v", c.rank, clock, view[1:])
				}
				observed = append(observed, make([]int64, max(0, stale+1-len(observed)))...)
				observed[stale]++
				for other, steps := range view {
					if other != 0 && other != c.rank {
						differences[max(0, clock-int(steps))]++
					}
				}
			}
		}
		for _, c := range counters[1:] {
			floats.Sub(differences, c.differences)
		}
		if floats.Norm(differences, 1) != 0 {
			r.Fatalf("the clock differences are off by %v", differences)
		}
		if !slices.Equal(histogram, observed) {
			r.Fatalf("the histogram is %v, but the steps saw %v", histogram, observed)
		}
	})
}

func TestForcedWorkersUseAllTheirStalenessAndEagerOnesDoNot(t *testing.T) {
	const s = 6
	slow := map[int]time.Duration{1: time.Millisecond, 2: time.Millisecond, 3: time.Millisecond}
	_, _, forced := count(t, optim.Settings{"Staleness": fmt.Sprint(s), "Exchange": "forced"}, optim.Delays{ByRank: slow}, simulated(4))
	if len(forced) != s+1 || slices.Min(forced) != slices.Max(forced) {
		t.Errorf("forced: histogram %v", forced)
	}
	if _, _, eager := count(t, optim.Settings{"Staleness": fmt.Sprint(s)}, optim.Delays{ByRank: slow}, simulated(4)); len(eager) > 2 {
		t.Errorf("eager: histogram %v", eager)
	}
}

func TestSparseChangesTravelSparse(t *testing.T) {
	const rows = 20000
	c := solvertest.Random(1, "squared", rows, 12, 0.002)
	c.Penalty.L1 = 1e-5
	longest := 0
	config := simulated(4)
	config.Observe = func(m mpi.Traffic) {
		if !m.Collective {
			longest = max(longest, m.Bytes)
		}
	}
	if out := solve(t, c, config); out.Status != optim.Converged || longest == 0 || longest > 8*rows/20 {
		t.Errorf("%v, with a message of %d bytes for %d rows", out.Status, longest, rows)
	}
}

func TestRoundsDoNotAllocate(t *testing.T) {
	for _, v := range solvertest.Variants("logistic") {
		for _, v.Settings = range []optim.Settings{nil, {"AsPublished": "true"}} {
			run(t, v.Case, mpi.Config{}, func(p part) {
				d := newSolver(modelFor(p, v.Settings))
				d.rule.reset()
				d.exchange.reset(p.NewCriterion())
				cert := d.checker.check()
				workers, _ := d.rule.plan(cert, false)
				d.exchange.engage(workers)
				if allocations := testing.AllocsPerRun(20, func() { d.rule.round(4) }); allocations > 0 {
					t.Errorf("%s, as published %v: %g allocations in a round", v.Name, v.Settings, allocations)
				}
			})
		}
	}
}
