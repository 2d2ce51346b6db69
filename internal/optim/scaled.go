package optim

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
)

// scaledSelection is the view A·diag(scale), at a cost of O(columns) for each product. One goroutine uses it at a time.
type scaledSelection struct {
	kernels.Selection
	scale, scratch []float64
}

func (a *scaledSelection) MulVec(dst, x []float64, t *kernels.Team) {
	a.Selection.MulVec(dst, floats.MulTo(a.scratch, a.scale, x), t)
}

func (a *scaledSelection) MulTransVec(dst, r []float64, t *kernels.Team) {
	a.Selection.MulTransVec(dst, r, t)
	floats.Mul(dst, a.scale)
}

func (a *scaledSelection) Gradient(dst, w []float64, link kernels.Link, t *kernels.Team) {
	a.Selection.Gradient(dst, floats.MulTo(a.scratch, a.scale, w), link, t)
	floats.Mul(dst, a.scale)
}

func (a *scaledSelection) Moments(count, sum, squares, weight []float64, t *kernels.Team) {
	a.Selection.Moments(count, sum, squares, weight, t)
	for j, s := range a.scale {
		for power, moment := range [...][]float64{count, sum, squares} {
			if moment != nil {
				moment[j] = times(moment[j], [...]float64{s / s, s, s * s}[power])
			}
		}
	}
}

func (a *scaledSelection) Gram(dst, weight []float64, from int, t *kernels.Team) {
	a.Selection.Gram(dst, weight, from, t)
	for j, n := from, len(a.scale); j < n; j++ {
		for k, s := range a.scale[:j+1] {
			dst[j*n+k] = times(dst[j*n+k], a.scale[j]*s)
		}
	}
}

// ScaledSelector returns the view A·diag(scale).
func ScaledSelector(a kernels.Selector, scale []float64) kernels.Selector {
	return &scaledSelection{a, scale, make([]float64, len(scale))}
}

// Select needs a matrix that is a kernels.Selector.
func (a *scaledSelection) Select(cols []int32, arena *kernels.Arena, t *kernels.Team) kernels.Selection {
	return &scaledSelection{a.Selection.(kernels.Selector).Select(cols, arena, t), objective.Pick(a.scale, cols), make([]float64, len(cols))}
}

// times is x·factor, but 0 for a column whose scale is 0, even if its squares have overflowed.
func times(x, factor float64) float64 {
	if factor > 0 {
		return x * factor
	}
	return 0
}

// Scaled is the view A·diag(scale) of a block of rows, for scales that are not negative. It never changes A.
type Scaled struct {
	scaledSelection
	Base   kernels.RowBlock // A, whose type Row's result has too
	sparse kernels.CSR      // the last row asked for, in one of these two
	dense  kernels.Dense
}

// NewScaled takes a *kernels.CSR or a *kernels.Dense.
func NewScaled(a kernels.RowBlock, scale []float64) *Scaled {
	d := len(scale)
	return &Scaled{
		scaledSelection: scaledSelection{a, slices.Clone(scale), make([]float64, d)}, Base: a,
		sparse: kernels.CSR{Rows: 1, Cols: d, Start: make([]int, 2)}, dense: kernels.Dense{Rows: 1, Cols: d},
	}
}

// Row returns a scaled copy of row i, which lasts until the next call of any method.
func (a *Scaled) Row(i int) kernels.RowBlock {
	base, sparse := a.Base.(*kernels.CSR)
	if !sparse {
		d := len(a.scale)
		a.dense.Value = floats.MulTo(a.scratch, a.scale, a.Base.(*kernels.Dense).Value[i*d:][:d])
		return &a.dense
	}
	lo, hi := base.Start[i], base.Start[i+1]
	a.sparse.Start[1], a.sparse.Index, a.sparse.Value = hi-lo, base.Index[lo:hi], a.scratch[:hi-lo]
	for k, j := range a.sparse.Index {
		a.scratch[k] = base.Value[lo+k] * a.scale[j]
	}
	return &a.sparse
}

func (a *Scaled) RowDot(i int, x []float64) float64 { return a.Row(i).RowDot(0, x) }

func (a *Scaled) RowAxpy(dst []float64, alpha float64, i int) { a.Row(i).RowAxpy(dst, alpha, 0) }

func (a *Scaled) RowNormSquared(i int) float64 { return a.Row(i).RowNormSquared(0) }

func (a *Scaled) ScaleColumns(scale []float64, _ *kernels.Team) { floats.Mul(a.scale, scale) }

func (a *Scaled) Columns(cols []int32, t *kernels.Team) kernels.ColumnBlock {
	copies := a.Base.Columns(cols, t)
	copies.ScaleColumns(objective.Pick(a.scale, cols), t)
	return copies
}
