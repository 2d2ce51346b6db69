package newton

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"proxfit/internal/halo"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/solver/solvertest"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// solveOwned solves at each l1 in turn, with an owner for each feature. maxCentral says when rank 0 gives up the steps.
func solveOwned(t *testing.T, c solvertest.Case, ranks, maxCentral int, l1s ...float64) []solvertest.Outcome {
	t.Helper()
	params := Defaults
	params.Owned.MaxCentral, params.Owned.MinCandidates, params.WorkingSet.MinSparse = maxCentral, 16, 8
	params.Block.MinSize, params.Block.MaxSize, params.Block.Joining = 12, 12, 3
	params.Twins.After = 4
	return solveOwnedWith(t, c, ranks, params, l1s...)
}

func solveOwnedWith(t *testing.T, c solvertest.Case, ranks int, params Params, l1s ...float64) []solvertest.Outcome {
	t.Helper()
	outcomes, weights := make([]solvertest.Outcome, len(l1s)), make([][]float64, len(l1s))
	for k := range weights {
		weights[k] = make([]float64, c.Matrix.Cols)
	}
	c.Dense = false
	c.Run(t, optim.RowsEverywhere, mpi.Config{Ranks: ranks}, func(p *optim.Problem) {
		a := p.Matrix.(*kernels.CSR).Packed()
		if a.Index = slices.Clone(a.Index); kernels.Narrowest(c.Matrix.Value) == kernels.Ones {
			a.Value = kernels.Packed{Form: kernels.Ones}
		}
		matrix, features := halo.NewCensus(p.Comm, p.Team, a).Spread()
		p.Matrix, p.Owned = matrix, true
		s, result := newOwnedSolver(p, &params), optim.Result{}
		for k, l1 := range l1s {
			out := &outcomes[k]
			p.Monitor.Observe = func(r trace.Record, _ objective.Point) { out.Checks = append(out.Checks, r) }
			p.Penalty.L1 = l1
			result = s.solve(result.Point)
			for i, j := range result.Point.Index {
				weights[k][features[j]] = result.Point.Value[i]
			}
			if p.Root() {
				out.Result = result
			}
		}
	})
	for k := range outcomes {
		outcomes[k].Point = objective.NewPoint(weights[k], outcomes[k].Point.Intercept)
	}
	return outcomes
}

func TestOwnedFeaturesGiveTheOptimum(t *testing.T) {
	for _, loss := range objective.Losses {
		for name, c := range map[string]solvertest.Case{
			"one-hot": solvertest.OneHot(1, loss.Name, 300, 24), "gaussian": solvertest.Random(2, loss.Name, 150, 50, 0.15),
		} {
			for k, strengths := range [][2]float64{{0.004, 0}, {0, 0.003}, {0.002, 0.002}, {0.004, 0}, {0, 0.003}} {
				c.Penalty.L1, c.Penalty.L2, c.Intercept, c.Threads = strengths[0], strengths[1], k < 3, 1+k%2
				t.Run(fmt.Sprint(loss.Name, " ", name, strengths, c.Intercept), func(t *testing.T) {
					optimum := c.Objective(c.Minimise())
					for _, run := range []struct{ ranks, maxCentral int }{{1, 0}, {4, 0}, {3, 60}, {3, 1000}} {
						c.ExpectOptimal(t, solveOwned(t, c, run.ranks, run.maxCentral, c.Penalty.L1)[0], optimum)
					}
				})
			}
		}
	}
}

func TestOwnedFeaturesAlongAPath(t *testing.T) {
	c, l1s := solvertest.OneHot(3, "logistic", 300, 24), []float64{1, 0.02, 0.015, 0.01, 0.007, 0.005, 0.003, 0.002}
	for k, out := range solveOwned(t, c, 3, 60, l1s...) {
		c.Penalty.L1 = l1s[k]
		c.ExpectOptimal(t, out, c.Objective(c.Minimise()))
	}
}

func TestOwnedFeaturesOnMoreRanksThanRows(t *testing.T) {
	for _, l1 := range []float64{0, 0.01} {
		c := solvertest.OneHot(4, "squared", 5, 8)
		c.Penalty.L1, c.Penalty.L2 = l1, 0.01-l1
		for _, maxCentral := range []int{0, 1000} {
			c.ExpectOptimal(t, solveOwned(t, c, 9, maxCentral, l1)[0], c.Objective(c.Minimise()))
		}
	}
}

func TestOwnedRunsRepeatBitForBit(t *testing.T) {
	c := solvertest.OneHot(5, "logistic", 20_000, 2000)
	c.Threads, c.MaxUpdates = 2, 30
	for _, l1 := range []float64{0, 5e-5} {
		c.Penalty.L2 = 5e-5 - l1
		if diff := cmp.Diff(solveOwned(t, c, 3, 0, l1)[0].Result, solveOwned(t, c, 3, 0, l1)[0].Result); diff != "" {
			t.Errorf("%.1000s", diff)
		}
	}
}
