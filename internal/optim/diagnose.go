package optim

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
)

// The methods here explain a result. They are collective, and name a column of this rank's matrix, or −1 if another rank has it or none does.

// marginsAt returns this rank's margins at a point.
func (p *Problem) marginsAt(point objective.Point) []float64 {
	w, z := make([]float64, p.LocalFeatures()), make([]float64, p.LocalRows())
	point.Scatter(w)
	p.margins(z, p.Matrix, w, point.Intercept)
	return z
}

// InterceptEffect returns the change in F from adding to a point's intercept.
func (p *Problem) InterceptEffect(point objective.Point, shift float64) float64 {
	z, derivative := p.marginsAt(point), make([]float64, p.LocalRows())
	before := p.Eval(derivative, z)
	floats.AddConst(shift, z)
	return p.total(p.Eval(derivative, z)-before, 0)
}

// greatest returns the place of the greatest positive score of all ranks, and whether there is one.
func (p *Problem) greatest(scores []float64) (place int, found bool) {
	place, own := -1, 0.0
	for k, score := range scores {
		if score > own {
			place, own = k, score
		}
	}
	most := p.Max(own)
	if own < most {
		place = -1
	}
	return place, most > 0
}

// WorstColumn returns the column that violates the KKT conditions most at a point: relative to its threshold, or without one to its norm.
func (p *Problem) WorstColumn(point objective.Point) int {
	derivative, penalty := p.marginsAt(point), p.Penalty
	p.Eval(derivative, derivative)
	w, gradient := make([]float64, p.LocalFeatures()), make([]float64, p.LocalFeatures())
	point.Scatter(w)
	p.Matrix.MulTransVec(gradient, derivative, p.Team)
	p.ReduceFeatures(gradient)
	scores, size := p.columnNorms(p.Matrix), p.dualNorm(derivative)
	for j, norm := range scores {
		b := penalty.BlockOf(j)
		length, threshold := penalty.Norm(w, b), penalty.Threshold(b)
		violation := penalty.DualNorm(gradient, b) - penalty.Scalar.Derivative(0, threshold)
		if length > 0 {
			slope := gradient[j] + (penalty.L2+penalty.Scalar.Derivative(length, threshold)/length)*w[j]
			violation = math.Abs(slope) * Indicator(!penalty.Bounds.Holds(j, w[j], slope))
		}
		scores[j] = violation / cmp.Or(threshold, norm*size)
	}
	column, _ := p.greatest(scores)
	return column
}

// Unbounded reports whether F falls for ever along some unpenalised features, so that no finite optimum exists.
// alone says that the column does so by itself, as a category with one outcome does.
func (p *Problem) Unbounded(point objective.Point) (column int, alone, found bool) {
	allPenalised := p.Penalty.L1 > 0 && (p.Penalty.Weights == nil || p.free != nil && p.free.count == 0)
	if !p.Loss.Traits().Recedes || p.Penalty.L2 > 0 || p.Owned || allPenalised {
		return -1, false, false
	}
	features := p.Penalty.FeaturesOf(p.LocalFeatures(), func(b int) bool {
		bounds, w := p.Penalty.Bounds, point.At(int32(b))
		return p.Penalty.Threshold(b) == 0 && !bounds.Reached(b, w) && !objective.Finite(bounds.Toward(b, w))
	})
	var b *subspace
	if u := p.free; u != nil && !u.gathered && p.Penalty.L1 > 0 {
		b = u.space
	} else {
		b = p.newSubspace(features, int(p.total(0, float64(len(features)))))
	}
	signs := make([]float64, p.LocalRows())
	if b.count == 0 {
		return -1, false, false
	}
	p.Loss.Recession(signs)
	place, alone := p.greatest(b.oneSided(signs))
	found = alone
	if !alone {
		place, found = p.greatest(b.recession(point, signs))
	}
	if place < 0 {
		return -1, alone, found
	}
	return int(features[place]), alone, found
}

// oneSided returns the number of rows of each column whose non-zeros are one multiple of their rows' signs, and 0 for the others.
// For those the Cauchy–Schwarz inequality (Σ sign·a)² ≤ (Σ 1)·(Σ a²) is an equality.
func (b *subspace) oneSided(signs []float64) []float64 {
	const rounding = 1e-10
	k, counted := len(b.features), make([]float64, len(signs))
	for i, v := range b.RowWeights() {
		counted[i] = Indicator(v > 0)
	}
	sums := make([]float64, 3*k)
	rows, squares, signed := sums[:k], sums[k:2*k], sums[2*k:]
	b.columns.Moments(rows, nil, squares, counted, b.Team)
	b.columns.MulTransVec(signed, floats.MulTo(counted, counted, signs), b.Team)
	b.Charge(b.columns, 3)
	b.ReduceFeatures(sums)
	for j := range rows {
		rows[j] *= Indicator(signed[j]*signed[j] > (1-rounding)*rows[j]*squares[j])
	}
	return rows
}

// recession returns each column's part in a direction along which F falls for ever, or nil. The candidate is
// what is left of a point once the margins of all rows that are not fitted almost exactly are projected out.
func (b *subspace) recession(point objective.Point, signs []float64) []float64 {
	const fitted, rounding = 1e-4, 1e-9 // a row's derivative over its weight; a margin over the greatest
	s, h := b.marginsAt(point), slices.Clone(b.RowWeights())
	b.Eval(s, s)
	rows := 0.0
	for i, v := range h {
		if signs[i] != 0 && math.Abs(s[i]) < fitted*v {
			h[i], rows = 0, rows+1
		}
	}
	if b.total(rows, 0) == 0 {
		return nil
	}
	x, z := b.variables(point), make([]float64, len(s))
	b.multiply(z, x)
	kernels.Mul(s, z, h)
	b.iterations = unpenalisedIterations
	floats.Add(x, b.solve(x, s, h, z).move)
	b.multiply(z, x)
	along, against := 0.0, 0.0
	for i, v := range b.RowWeights() {
		if v > 0 && signs[i]*z[i] > 0 {
			along = max(along, math.Abs(z[i]))
		} else if v > 0 {
			against = max(against, math.Abs(z[i]))
		}
	}
	if along, against := b.Max(along), b.Max(against); !(along > 1 && against < rounding*along) {
		return nil
	}
	for j, norm := range b.norms {
		x[j] = math.Abs(x[j]) * norm
	}
	return x[:len(b.norms)]
}

// WithoutNoise returns maxL1, or 0 if it comes from rounding: if the penalised features' gradient g at the null model is nothing
// beside the derivatives s. It follows FitUnpenalised. With rows spread, g is read on rank 0.
func (p *Problem) WithoutNoise(maxL1 float64, g, s []float64) float64 {
	// The test takes a pass, so it is made only if the null model may span other columns, or the gradient looks small.
	const noise = 1e-11
	if spans := p.free != nil && p.free.count > 0; maxL1 == 0 || !spans && maxL1 > noise {
		return maxL1
	}
	size, signal := p.dualNorm(s), 0.0
	for j, norm := range p.columnNorms(p.Matrix) {
		if p.Penalty.Weight(p.Penalty.BlockOf(j)) > 0 && !(math.Abs(g[j]) <= noise*size*norm) {
			signal++
		}
	}
	return maxL1 * Indicator(p.total(0, signal) > 0)
}
