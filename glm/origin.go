package glm

import (
	"math"
	"slices"

	"proxfit/internal/memory"
	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// An origin is what has been subtracted from the columns and the labels that lie far from zero, such as Unix times. Their
// products would lose most digits to cancellation. The subtraction is exact, and the intercept takes it up.
type origin struct {
	columns objective.Point // by the data's features
	margin  float64
}

// narrow is the share of a number within which all others must lie for it to be subtracted. Up to ½, that is exact.
const narrow = 1.0 / 16

// storedValues returns a matrix's values, and the function that finds an entry among them, or −1.
func storedValues(a kernels.RowBlock) (kernels.Packed, func(i int, j int32) int) {
	switch a := a.(type) {
	case *Dense:
		return storedValues(viewOf(a))
	case *kernels.DenseView:
		if a.ByColumns {
			return a.Value, func(i int, j int32) int { return int(j)*a.Rows + i }
		}
		return a.Value, func(i int, j int32) int { return i*a.Cols + int(j) }
	case *kernels.PackedDense:
		return a.Value, func(i int, j int32) int { return i*kernels.Stride(a.Cols) + int(j) }
	case *CSR:
		return storedValues(a.Packed())
	}
	sparse := a.(*kernels.PackedCSR)
	return sparse.Value, func(i int, j int32) int {
		if k, found := slices.BinarySearch(sparse.Index[sparse.Start[i]:sparse.Start[i+1]], j); found {
			return sparse.Start[i] + k
		}
		return -1
	}
}

// rowOf returns the non-zeros of a row.
func rowOf(a kernels.RowBlock, i int) (row objective.Point) {
	if csr, ok := a.(*CSR); ok {
		a = csr.Packed()
	}
	sparse, ok := a.(*kernels.PackedCSR)
	if !ok {
		_, cols := a.Dims()
		dense := make([]float64, cols)
		a.RowAxpy(dense, 1, i)
		return objective.NewPoint(dense, 0)
	}
	row.Index = slices.Clone(sparse.Index[sparse.Start[i]:sparse.Start[i+1]])
	row.Value = make([]float64, len(row.Index))
	sparse.Value.Load(row.Value, sparse.Start[i])
	return row
}

// spreads returns how far some columns stray from given values in the rows with weight, or +Inf once that is not narrow.
// Most columns are ruled out by a few rows.
func spreads(rows *partition.Rows, from objective.Point) []float64 {
	values, find := storedValues(rows.Matrix)
	spread, open := make([]float64, len(from.Index)), make([]int, len(from.Index))
	for k := range open {
		open[k] = k
	}
	for i := 0; i < len(rows.Labels) && len(open) > 0; i++ {
		if rows.Weights != nil && rows.Weights[i] == 0 {
			continue
		}
		open = slices.DeleteFunc(open, func(k int) bool {
			if at := find(i, from.Index[k]); at >= 0 && math.Abs(values.At(at)-from.Value[k]) < narrow*math.Abs(from.Value[k]) {
				spread[k] = max(spread[k], math.Abs(values.At(at)-from.Value[k]))
				return false
			}
			spread[k] = math.Inf(1)
			return true
		})
	}
	return spread
}

// keep returns the entries of a point for whose places the condition holds.
func keep(p objective.Point, holds func(k int) bool) (kept objective.Point) {
	for k, j := range p.Index {
		if holds(k) {
			kept.Index, kept.Value = append(kept.Index, j), append(kept.Value, p.Value[k])
		}
	}
	return kept
}

// findOffsets is collective. It returns the columns that lie far from zero, with their values in the first row that has weight.
func (r *run) findOffsets(rows *partition.Rows) (offsets objective.Point) {
	first := min(0, len(rows.Labels)-1)
	if rows.Weights != nil {
		first = slices.IndexFunc(rows.Weights, func(v float64) bool { return v > 0 })
	}
	holder := r.Comm.Size()
	if first >= 0 {
		holder = r.Comm.Rank()
	}
	holder = mpi.AllreduceOne(r.Comm, mpi.Min, holder)
	if holder == r.Comm.Rank() {
		row := rowOf(rows.Matrix, first)
		spread := spreads(rows, row)
		offsets = keep(row, func(k int) bool { return objective.Finite(spread[k]) })
	}
	offsets.Index = memory.Recast[int32](r.Comm.Bcast(holder, memory.Bytes(offsets.Index)))
	if len(offsets.Index) == 0 {
		return offsets
	}
	offsets.Value = memory.Recast[float64](r.Comm.Bcast(holder, memory.Bytes(offsets.Value)))
	spread := spreads(rows, offsets)
	r.Comm.Allreduce(mpi.Max, spread)
	return keep(offsets, func(k int) bool {
		const rounding = 2e-14 // standardising takes such a column for a constant, as it should
		size := math.Abs(offsets.Value[k])
		harmless := spread[k] == 0 && size <= 1 || r.Standardize && spread[k] <= rounding*size
		return objective.Finite(spread[k]) && !harmless
	})
}

// subtractOffsets changes the rows in place if they were adopted, and otherwise a copy.
func subtractOffsets(rows *partition.Rows, offsets objective.Point, adopted bool) {
	if len(offsets.Index) == 0 {
		return
	}
	if !adopted {
		rows.Matrix = cloneMatrix(rows.Matrix)
	}
	values, find := storedValues(rows.Matrix)
	for i := range rows.Labels {
		for k, j := range offsets.Index {
			if at := find(i, j); at >= 0 {
				values.Store(at, []float64{values.At(at) - offsets.Value[k]}) // inexact only in a row without weight
			}
		}
	}
}

// compensated is a sum in twice the precision: its rounded value, and the rest.
type compensated [2]float64

// add is Knuth's two-sum.
func (c *compensated) add(x float64) {
	sum := c[0] + x
	part := sum - c[0]
	c[0], c[1] = sum, c[1]+(c[0]-(sum-part))+(x-part)
}

// moveIntercept is collective. It takes this rank's part of a point by the data's features, and returns its intercept for the data
// as given if sign is 1, or for the data less the origin if it is −1. It also returns what rounding has added to that.
func (r *run) moveIntercept(point objective.Point, sign float64) (intercept, rounding float64) {
	if r.lossKind().Coupled() { // cox has no intercept, and splitClasses moves the multinomial's
		return 0, 0
	}
	return r.shiftIntercept(point, sign)
}

func (r *run) shiftIntercept(point objective.Point, sign float64) (intercept, rounding float64) {
	var sum compensated
	for k, j := range r.origin.columns.Index {
		w, offset := -sign*point.At(j), r.origin.columns.Value[k]
		product := float64(w * offset) // the conversion forbids fusing
		sum.add(product)
		sum.add(math.FMA(w, offset, -product))
	}
	if r.response.InParts() && len(r.origin.columns.Index) > 0 {
		parts := memory.Recast[float64](slices.Concat(r.Comm.Allgather(memory.Bytes(sum[:]))...))
		sum = compensated{}
		for _, part := range parts {
			sum.add(part)
		}
	}
	sum.add(sign * r.origin.margin)
	sum.add(point.Intercept)
	intercept = sum[0] + sum[1]
	return intercept, intercept - sum[0] - sum[1]
}
