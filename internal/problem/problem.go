// Package problem defines the function that every algorithm minimises,
//
//	F(w, b) = Σ weight_i·loss(y_i, a_i·w + b) + l1·P(w) + (l2/2)‖w‖²,
//
// and the pieces of its dual. It knows nothing of ranks.
package problem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
)

// Problem is the objective without its data.
type Problem struct {
	Loss      Loss
	Penalty   *Penalty
	Intercept bool
}

// Data is a block of the design with its rows' targets and weights.
type Data struct {
	Matrix kernels.Block
	Target []float64 // ±1 for a loss that classifies
	Weight []float64 // sums to 1 over all rows of the problem; 0 leaves a row out
}

// Separates reports whether the margins put every row that has weight on its own class's side.
func (d Data) Separates(z []float64) bool {
	for i, margin := range z {
		if d.Weight[i] > 0 && !(d.Target[i]*margin > 0) {
			return false
		}
	}
	return true
}

// Point is a sparse model. Once made, it is never changed.
type Point struct {
	Index     []int32 // ascending
	Value     []float64
	Intercept float64
}

// NewPoint copies the non-zeros of w.
func NewPoint(w []float64, intercept float64) Point {
	p := Point{Intercept: intercept}
	if count := floats.Count(func(v float64) bool { return v != 0 }, w); count > 0 {
		p.Index, p.Value = make([]int32, 0, count), make([]float64, 0, count)
	}
	for j, v := range w {
		if v != 0 {
			p.Index = append(p.Index, int32(j))
			p.Value = append(p.Value, v)
		}
	}
	return p
}

// Scatter overwrites dst with the point's weights.
func (p Point) Scatter(dst []float64) {
	clear(dst)
	for k, j := range p.Index {
		dst[j] = p.Value[k]
	}
}

// At returns one feature's weight.
func (p Point) At(feature int32) float64 {
	if k, found := slices.BinarySearch(p.Index, feature); found {
		return p.Value[k]
	}
	return 0
}

// Equal reports whether two points are the same.
func (p Point) Equal(q Point) bool {
	return p.Intercept == q.Intercept && slices.Equal(p.Index, q.Index) && slices.Equal(p.Value, q.Value)
}
