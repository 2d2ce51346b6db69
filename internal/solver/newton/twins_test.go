package newton

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"proxfit/internal/solver/solvertest"
	"proxfit/kernels"
)

func TestTransferBeatsEveryPointOfAGrid(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		a, b, slope, curvature := random.NormFloat64(), random.NormFloat64(), 2*random.NormFloat64(), random.ExpFloat64()
		cost := func(x float64) float64 { return slope*x + curvature*x*x/2 + math.Abs(a+x) + math.Abs(b-x) }
		best := transfer(a, b, slope, curvature, 1)
		for x := -20.0; x < 20; x += 0.01 {
			if cost(x) < cost(best)-1e-12 {
				t.Fatalf("a %g, b %g, slope %g, curvature %g: %g beats %g", a, b, slope, curvature, x, best)
			}
		}
	}
}

// hashedCopy has a field that decides the label, and a copy of it whose every value also has one foreign row.
func hashedCopy(rows, values int) solvertest.Case {
	random, c := rand.New(rand.NewPCG(2, 2)), solvertest.Random(2, "logistic", rows, 1, 1)
	a := &kernels.CSR{Rows: rows, Cols: 2 * values, Start: []int{0}}
	for i := range rows {
		value := random.IntN(values)
		row := []int32{int32(value), int32(values + value)}
		if i < values {
			row = append(row, int32(values+i))
		}
		slices.Sort(row)
		a.Index = append(a.Index, slices.Compact(row)...)
		a.Start = append(a.Start, len(a.Index))
		c.Target[i] = math.Copysign(1, float64(4*(value%2)-2)+random.NormFloat64())
	}
	a.Value = slices.Repeat([]float64{1}, len(a.Index))
	c.Matrix, c.Penalty.L1 = a, 1/float64(rows)
	return c
}

func TestTwinStepsSaveMostSteps(t *testing.T) {
	c, params := hashedCopy(20_000, 200), Defaults
	params.Owned.MaxCentral, params.Block.MinSize, params.Block.MaxSize, params.Block.Joining = 0, 4, 4, 1
	for _, ranks := range []int{1, 3} {
		params.Twins.After = Defaults.Twins.After
		with := solveOwnedWith(t, c, ranks, params, c.Penalty.L1)[0]
		params.Twins.After = math.MaxInt
		without := solveOwnedWith(t, c, ranks, params, c.Penalty.L1)[0]
		c.ExpectOptimal(t, with, c.Objective(without.Point))
		if 2*with.Updates > without.Updates {
			t.Errorf("%d ranks: %d steps with them, and %d without", ranks, with.Updates, without.Updates)
		}
	}
}
