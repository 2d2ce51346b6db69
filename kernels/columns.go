package kernels

func newDenseColumns(rows, cols int) *DenseColumns {
	return &DenseColumns{Rows: rows, Cols: cols, Value: Alloc[float64](rows * cols)}
}

// Columns implements [Block].
func (a *Dense) Columns(cols []int32, t *Team) ColumnBlock {
	b := newDenseColumns(a.Rows, len(cols))
	t.eachLine(a.Rows, b.Stored(), func(i int) {
		row := a.row(i)
		for k, j := range cols {
			b.Value[k*a.Rows+i] = row[j]
		}
	})
	return b
}

// Columns implements [Block].
func (a *DenseColumns) Columns(cols []int32, t *Team) ColumnBlock {
	b := newDenseColumns(a.Rows, len(cols))
	t.eachLine(b.Cols, b.Stored(), func(k int) { copy(b.Column(k), a.Column(int(cols[k]))) })
	return b
}

// Columns implements [Block].
func (a *CSC) Columns(cols []int32, _ *Team) ColumnBlock {
	b := &CSC{Rows: a.Rows, Cols: len(cols), Start: []int{0}}
	for _, j := range cols {
		index, value := a.column(int(j))
		b.Index, b.Value = append(b.Index, index...), append(b.Value, value...)
		b.Start = append(b.Start, len(b.Index))
	}
	return b
}

// Columns implements [Block].
func (a *CSR) Columns(cols []int32, _ *Team) ColumnBlock {
	slot := make([]int32, a.Cols)
	for k, j := range cols {
		slot[j] = int32(k + 1)
	}
	next := make([]int, len(cols)+1)
	for i := range a.Rows {
		index, _ := a.row(i)
		for _, j := range index {
			next[slot[j]]++
		}
	}
	b := &CSC{Rows: a.Rows, Cols: len(cols), Start: make([]int, len(cols)+1)}
	for k := range cols {
		b.Start[k+1] = b.Start[k] + next[k+1]
		next[k+1] = b.Start[k]
	}
	b.Index, b.Value = Alloc[int32](b.Stored()), Alloc[float64](b.Stored())
	for i := range a.Rows {
		index, value := a.row(i)
		for k, j := range index {
			if s := slot[j]; s > 0 {
				b.Index[next[s]], b.Value[next[s]] = int32(i), value[k]
				next[s]++
			}
		}
	}
	return b
}
