package optim

import (
	"cmp"
	"math"

	"proxfit/kernels"
)

// Fits reports whether this rank may take so many bytes for one purpose.
func (s *Share) Fits(bytes float64) bool { return bytes <= s.Budget() }

// budgetShare is one purpose's part of Spare. Two or three may be alive at once: the working set, its Hessian, the unpenalised columns.
const budgetShare = 0.4

// Budget is the most that Fits allows.
func (s *Share) Budget() float64 { return cmp.Or(s.Spare, math.Inf(1)) * budgetShare }

// Subset returns some distinct columns of Matrix, in the given order. That is a copy if it fits in memory, and then a
// kernels.Selection if Matrix is stored by rows. Otherwise it is a view, whose products cost a whole pass.
func (p *Problem) Subset(features []int32, arena *kernels.Arena) kernels.Products {
	if !p.CanCopy(features) {
		return &view{p.Matrix, features, make([]float64, p.LocalFeatures()), make([]float64, p.LocalFeatures())}
	}
	if rows, ok := p.Matrix.(kernels.Selector); ok {
		const roomPerEntry = 5 * 8 // bytes that an arena may reserve
		arena.Tight = !p.Fits(roomPerEntry * float64(min(rows.Stored(), p.LocalRows()*len(features))))
		p.Charge(rows, 1)
		return rows.Select(features, arena, p.Team)
	}
	return p.Columns(features)
}

// CanCopy reports whether a copy of some columns fits in memory. It takes a pass the first time that it is in doubt.
func (p *Problem) CanCopy(features []int32) bool {
	const perEntry, perRow = 12, 80 // bytes of a sparse copy, with a row's padding
	rows := float64(p.LocalRows())
	bytes := func(entries float64) float64 {
		dense := rows * float64(len(features))
		if kernels.PreferDense(p.LocalRows(), len(features), int(entries)) {
			return float64(valueSize(p.Matrix)) * dense
		}
		return perEntry*entries + perRow*rows
	}
	most := min(float64(p.Matrix.Stored()), rows*float64(len(features)))
	if p.Fits(max(bytes(most), perEntry*most+perRow*rows)) {
		return true
	}
	if p.entries == nil {
		p.entries = make([]float64, p.LocalFeatures())
		p.Matrix.Moments(p.entries, nil, nil, nil, p.Team)
	}
	if p.Matrix.Stored() == p.LocalRows()*p.LocalFeatures() {
		return p.Fits(bytes(most))
	}
	entries := 0.0
	for _, j := range features {
		entries += p.entries[j]
	}
	return p.Fits(bytes(entries))
}

// valueSize returns the bytes of a value in a dense copy of some rows.
func valueSize(a kernels.Products) int {
	switch a := a.(type) {
	case *Scaled:
		return valueSize(a.Base)
	case *kernels.PackedDense:
		return a.Value.Form.Size()
	case *kernels.DenseView:
		return a.Value.Form.Size()
	}
	return kernels.Float64.Size()
}

// A view is some columns of a matrix, by way of vectors for all its columns.
type view struct {
	whole    kernels.Products
	features []int32
	in, out  []float64 // in is zero elsewhere
}

func (v *view) Dims() (rows, cols int) {
	rows, _ = v.whole.Dims()
	return rows, len(v.features)
}

func (v *view) Stored() int { return v.whole.Stored() }

func (v *view) widen(x []float64) []float64 {
	for k, j := range v.features {
		v.in[j] = x[k]
	}
	return v.in
}

func (v *view) narrow(dst []float64) {
	for k, j := range v.features {
		dst[k] = v.out[j]
	}
}

func (v *view) MulVec(dst, x []float64, t *kernels.Team) { v.whole.MulVec(dst, v.widen(x), t) }

func (v *view) MulTransVec(dst, r []float64, t *kernels.Team) {
	v.whole.MulTransVec(v.out, r, t)
	v.narrow(dst)
}

func (v *view) Gradient(dst, w []float64, link kernels.Link, t *kernels.Team) {
	v.whole.Gradient(v.out, v.widen(w), link, t)
	v.narrow(dst)
}

func (v *view) Moments(count, sum, squares, weight []float64, t *kernels.Team) {
	for power, dst := range [...][]float64{count, sum, squares} {
		if dst != nil {
			var wanted [3][]float64
			wanted[power] = v.out
			v.whole.Moments(wanted[0], wanted[1], wanted[2], weight, t)
			v.narrow(dst)
		}
	}
}
