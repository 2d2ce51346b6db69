package partition

import (
	"proxfit/internal/format"
	"proxfit/internal/memory"
	"proxfit/kernels"
)

// sparseEntrySize is the bytes of an index and a value.
const sparseEntrySize = 4 + 8

// sideCount is how many numbers a row may have besides its label: a weight, an offset, a fold and an event, in that order.
const sideCount = 4

// A shape says how rows are stored.
type shape struct {
	cols  int
	dense bool
	sides [sideCount]bool // which of them the rows have
	form  kernels.Form
}

// stride returns how many values a dense row takes, and 0 for sparse rows.
func (s shape) stride() int {
	switch {
	case !s.dense:
		return 0
	case s.form == kernels.Float64:
		return s.cols
	}
	return kernels.Stride(s.cols)
}

func (s shape) bytes(rows, entries int64) int64 {
	perRow := int64(8)
	for _, present := range s.sides {
		if present {
			perRow += 8
		}
	}
	if s.dense {
		return rows * (perRow + int64(s.form.Size()*s.stride()))
	}
	return rows*(perRow+8) + int64(4+s.form.Size())*entries
}

// A store is a rank's arrays. They are made once, and each piece is parsed into its own range of them.
type store struct {
	shape
	labels []float64
	side   [sideCount][]float64
	start  []int
	index  []int32
	value  kernels.Packed
}

// resize makes room for surveyed rows. The rounds of a stream reuse it, because fresh pages cost more than parsing.
func (st *store) resize(s shape, size format.Survey) {
	rows, entries := int(size.Rows), int(size.Entries)
	st.shape, st.labels = s, resized(st.labels, rows)
	for k, present := range s.sides {
		if present {
			st.side[k] = resized(st.side[k], rows)
		}
	}
	if s.dense {
		entries = rows * s.stride()
	} else {
		st.start, st.index = resized(st.start, rows+1), resized(st.index, entries)
	}
	if s.form != kernels.Float64 || st.value.Form != s.form {
		st.value = kernels.NewPacked(s.form, entries)
		return
	}
	values := resized(memory.Recast[float64](st.value.Data[:cap(st.value.Data)]), entries)
	st.value.Data = memory.Bytes(values[:cap(values)])[:8*entries]
	if s.dense {
		clear(values)
	}
}

// resized returns n values, which are arbitrary if old had room for them.
func resized[T int | int32 | float64](old []T, n int) []T {
	switch {
	case old == nil:
		return kernels.Alloc[T](n)
	case cap(old) < n:
		return kernels.Alloc[T](n + n/8)[:n] // rounds differ a little in size
	}
	return old[:n]
}

func (st *store) sidesOf(lo, hi int) (weights, offsets, folds, events []float64) {
	var spans [sideCount][]float64
	for k, present := range st.sides {
		if present {
			spans[k] = st.side[k][lo:hi]
		}
	}
	return spans[0], spans[1], spans[2], spans[3]
}

// assign points each piece's sink at its range.
func (st *store) assign(pieces []piece, layout *format.Layout) {
	row, entry := 0, 0
	for i := range pieces {
		p := &pieces[i]
		rows, entries := int(p.survey.Rows), int(p.survey.Entries)
		p.sink = format.Sink{
			Labels: st.labels[row:][:rows],
			Base:   int32(layout.Schema.Base),
			Cols:   st.cols,
			Stride: st.stride(),
			Clip:   st.dense || layout.Stored,
		}
		p.sink.Weights, p.sink.Offsets, p.sink.Folds, p.sink.Events = st.sidesOf(row, row+rows)
		if st.dense {
			p.sink.Values = st.value.Slice(row*st.stride(), (row+rows)*st.stride())
		} else {
			p.sink.Ends, p.sink.Index, p.sink.Values = st.start[row+1:][:rows], st.index[entry:][:entries], st.value.Slice(entry, entry+entries)
		}
		row, entry = row+rows, entry+entries
	}
}

// finish closes the gaps after pieces that took less than their survey allowed: those with zeros or dropped rows.
// Where there is no gap, copy sees the same address twice and does nothing.
func (st *store) finish(pieces []piece) *Rows {
	row, entry, all := 0, 0, &Rows{}
	for i := range pieces {
		sink := &pieces[i].sink
		rows, entries := int(sink.Rows), int(sink.NonZeros)
		copy(st.labels[row:], sink.Labels[:rows])
		all.Kept.Cells = append(all.Kept.Cells, sink.Kept...)
		for _, own := range sink.Unscored {
			all.Unscored = append(all.Unscored, row+own)
		}
		for k, side := range [...][]float64{sink.Weights, sink.Offsets, sink.Folds, sink.Events} {
			if st.sides[k] {
				copy(st.side[k][row:], side[:rows])
			}
		}
		if st.dense {
			copy(st.value.Slice(row*st.stride(), (row+rows)*st.stride()).Data, sink.Values.Data)
		} else {
			copy(st.index[entry:], sink.Index[:entries])
			copy(st.value.Slice(entry, entry+entries).Data, sink.Values.Data)
			for k, end := range sink.Ends[:rows] {
				st.start[row+1+k] = entry + end
			}
		}
		row, entry = row+rows, entry+entries
	}
	all.Labels, all.Matrix = st.labels[:row], st.matrix(row, entry)
	all.Weights, all.Offsets, all.Folds, all.Events = st.sidesOf(0, row)
	return all
}

func (st *store) matrix(rows, entries int) kernels.RowBlock {
	if st.dense {
		values := st.value.Slice(0, rows*st.stride())
		if st.form == kernels.Float64 {
			return &kernels.Dense{Rows: rows, Cols: st.cols, Value: memory.Recast[float64](values.Data)}
		}
		return &kernels.PackedDense{Rows: rows, Cols: st.cols, Value: values}
	}
	a := &kernels.PackedCSR{Rows: rows, Cols: st.cols, Start: st.start[:rows+1], Index: st.index[:entries], Value: st.value.Slice(0, entries)}
	if st.form == kernels.Float64 {
		return a.Unpacked()
	}
	return a
}
