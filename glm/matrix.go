package glm

import (
	"math"
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/memory"
	"proxfit/kernels"
	"proxfit/partition"
)

// checkMatrix refuses a structure that the kernels assume and do not test. It returns the matrix to fit, which is in
// the same memory unless rows had to be sorted.
func checkMatrix(x kernels.RowBlock, team *kernels.Team) (kernels.RowBlock, error) {
	switch a := x.(type) {
	case *Dense:
		if a != nil {
			return a, checkDense(viewOf(a))
		}
	case *kernels.DenseView:
		if a != nil && a.Value.Form == kernels.Float64 && !a.ByColumns {
			return &Dense{Rows: a.Rows, Cols: a.Cols, Value: memory.Recast[float64](a.Value.Data)}, checkDense(a)
		} else if a != nil {
			return a, checkDense(a)
		}
	case *CSR:
		if a != nil {
			_, err := checkSparse(a.Packed(), false, team)
			return a, err
		}
	case *kernels.PackedCSR:
		if a != nil {
			sorted, err := checkSparse(new(*a), true, team) // a census replaces the indices
			if err == nil && sorted.Value.Form == kernels.Float64 {
				return sorted.Unpacked(), nil
			}
			return sorted, err
		}
	}
	return nil, fault.Inputf("`X` must be a *Dense, a *CSR, a *kernels.DenseView or a *kernels.PackedCSR")
}

func viewOf(a *Dense) *kernels.DenseView {
	return &kernels.DenseView{Rows: a.Rows, Cols: a.Cols, Value: kernels.Packed{Form: kernels.Float64, Data: memory.Bytes(a.Value)}}
}

func checkShape(a kernels.RowBlock, values kernels.Packed) error {
	if rows, cols := a.Dims(); rows < 0 || cols < 0 || cols > math.MaxInt32 {
		return fault.Inputf("`X` cannot have %d rows and %d columns", rows, cols)
	}
	if values.Form < kernels.Int8 || values.Form > kernels.Float64 {
		return fault.Inputf("`X` must have values of the form Int8, Float32 or Float64")
	}
	return nil
}

func checkDense(a *kernels.DenseView) error {
	if err := checkShape(a, a.Value); err != nil {
		return err
	}
	if size := a.Value.Form.Size(); float64(len(a.Value.Data)) != float64(a.Rows)*float64(a.Cols)*float64(size) { // the product of integers may overflow
		return fault.Inputf("`X` has %d rows and %d columns, but %d values", a.Rows, a.Cols, len(a.Value.Data)/size)
	}
	return nil
}

// checkSparse returns the matrix, or if that is allowed and needed a copy with sorted rows.
func checkSparse(a *kernels.PackedCSR, maySort bool, team *kernels.Team) (*kernels.PackedCSR, error) {
	if err := checkShape(a, a.Value); err != nil {
		return nil, err
	}
	if len(a.Start)-1 != a.Rows || a.Start[0] != 0 || !slices.IsSorted(a.Start) || a.Start[a.Rows] != len(a.Index) || len(a.Index)*a.Value.Form.Size() != len(a.Value.Data) {
		return nil, fault.Inputf("`X` needs %d starts that rise from 0 to the length of its indices and of its values", a.Rows+1)
	}
	row := a.FirstUnsorted(team)
	if row < a.Rows && maySort {
		a = sortRows(a, team)
		row = a.FirstUnsorted(team)
	}
	if row < a.Rows {
		previous := int32(-1)
		for _, j := range a.Index[a.Start[row]:a.Start[row+1]] {
			if j <= previous || int(j) >= a.Cols {
				return nil, fault.Inputf("`X` has the index %d in row %d, where indices must ascend strictly from 0 to %d", j, row, a.Cols-1)
			}
			previous = j
		}
	}
	return a, nil
}

// sortRows returns a copy in which each row's indices ascend, and the values of a repeated index are added up.
func sortRows(a *kernels.PackedCSR, team *kernels.Team) *kernels.PackedCSR {
	b, sizes := cloneMatrix(a).(*CSR), make([]int, a.Rows)
	team.Run(func(thread int) {
		var keys []int64 // an index, and then its place in the row
		for i, end := kernels.Span(a.Rows, team.Size(), thread); i < end; i++ {
			first, n := a.Start[i], 0
			keys = keys[:0]
			for k, j := range a.Index[first:a.Start[i+1]] {
				keys = append(keys, int64(j)<<32|int64(k))
			}
			slices.Sort(keys)
			for _, key := range keys {
				j, v := int32(key>>32), a.Value.At(first+int(uint32(key)))
				if n > 0 && b.Index[first+n-1] == j {
					b.Value[first+n-1] += v
				} else {
					b.Index[first+n], b.Value[first+n] = j, v
					n++
				}
			}
			sizes[i] = n
		}
	})
	b.Start = make([]int, a.Rows+1)
	for i, n := range sizes {
		copy(b.Index[b.Start[i]:], b.Index[a.Start[i]:][:n])
		copy(b.Value[b.Start[i]:], b.Value[a.Start[i]:][:n])
		b.Start[i+1] = b.Start[i] + n
	}
	b.Index, b.Value = b.Index[:b.Start[a.Rows]], b.Value[:b.Start[a.Rows]]
	return b.Packed()
}

// cloneMatrix returns a *CSR or a *Dense that may be changed.
func cloneMatrix(x kernels.RowBlock) kernels.RowBlock {
	switch a := x.(type) {
	case *CSR:
		return cloneMatrix(a.Packed())
	case *kernels.PackedCSR:
		b := &CSR{Rows: a.Rows, Cols: a.Cols, Start: a.Start, Index: slices.Clone(a.Index), Value: kernels.Alloc[float64](len(a.Index))}
		a.Value.Load(b.Value, 0)
		return b
	case *Dense:
		return viewOf(a).Unpacked()
	case *kernels.PackedDense:
		return a.Unpacked()
	}
	return x.(*kernels.DenseView).Unpacked()
}

// unpacked returns a *CSR or a *Dense, which is a copy only if it must be.
func unpacked(x kernels.RowBlock) kernels.RowBlock {
	switch a := x.(type) {
	case *CSR, *Dense:
		return x
	case *kernels.PackedCSR:
		return a.Unpacked()
	}
	return cloneMatrix(x)
}

// bytesOf returns the memory that some rows take.
func bytesOf(rows partition.Rows) int64 {
	if a, ok := rows.Matrix.(*kernels.DenseView); ok {
		rows.Matrix = &kernels.PackedDense{Rows: a.Rows, Cols: a.Cols, Value: a.Value} // which is as large, but for its padding
	}
	return rows.Bytes()
}
