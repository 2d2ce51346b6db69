package optim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
)

// dependentColumns has a one-hot field, which adds up to the intercept's column, and two columns that differ by 10⁻⁸ of their size.
func dependentColumns(p *Problem, spare float64) {
	const rows, cols = 40, 6
	random, a := rand.New(rand.NewPCG(1, 1)), &kernels.Dense{Rows: rows, Cols: cols}
	var y []float64
	for i := range rows {
		large, small := 1e8*math.Round(100*random.NormFloat64()), math.Round(100*random.NormFloat64())
		a.Value = append(a.Value, Indicator(i%3 == 0), Indicator(i%3 == 1), Indicator(i%3 == 2), large, large+small, random.NormFloat64())
		y = append(y, small+float64(i%3))
	}
	p.Matrix, p.Features, p.Rows, p.Intercept, p.Spare = a, cols, rows, true, spare
	p.Loss = objective.LossNamed("squared").Bind(objective.Response{Labels: y, Weights: slices.Repeat([]float64{1.0 / rows}, rows)}, 0)
	p.Penalty.L1, p.Penalty.Weights = 1, []float64{0, 0, 0, 0, 0, 1}
}

// Without memory to spare there is neither a copy of the columns nor a Gram matrix.
func TestTheUnpenalisedFitResolvesNearDependenceAndIgnoresExact(t *testing.T) {
	for _, spare := range []float64{0, 1} {
		onRanks(t, 1, func(p *Problem) {
			dependentColumns(p, spare)
			z := make([]float64, p.LocalRows())
			point := p.FitUnpenalised(z)
			if loss := p.Loss.Eval(z, z, 0); loss > 1e-10 || math.Abs(point.At(4)-1) > 1e-6 || floats.Norm(point.Value, 1) > 1e4 || p.free.space.withGram != (spare == 0) {
				t.Errorf("with %g bytes to spare, the loss is %g at %v", spare, loss, point)
			}
		})
	}
}

func TestAViewHasTheProductsOfACopy(t *testing.T) {
	onRanks(t, 1, func(p *Problem) {
		var results [2][]float64
		for spare := range results {
			dependentColumns(p, float64(spare))
			a, z, sums := p.Subset([]int32{5, 1}, new(kernels.Arena)), make([]float64, p.LocalRows()), make([]float64, 10)
			if _, isView := a.(*view); isView != (spare == 1) {
				t.Errorf("with %d bytes to spare, the subset is a %T", spare, a)
			}
			a.MulVec(z, []float64{2, 3}, nil)
			a.MulTransVec(sums[:2], z, nil)
			a.Gradient(sums[2:4], []float64{1, -1}, func(_, _ int, z []float64) { floats.AddConst(1, z) }, nil)
			a.Moments(sums[4:6], sums[6:8], sums[8:], p.RowWeights(), nil)
			results[spare] = slices.Concat(z, sums)
		}
		if !floats.EqualApprox(results[0], results[1], 1e-13) {
			t.Errorf("the copy gives\n%v\nand the view\n%v", results[0], results[1])
		}
	})
}
