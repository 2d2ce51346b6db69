package kernels

import "math/bits"

func newDenseColumns(rows, cols int) *DenseColumns {
	return &DenseColumns{Rows: rows, Cols: cols, Value: Alloc[float64](rows * cols)}
}

// newCSC makes room for columns of the given sizes.
func newCSC(rows, cols int, size func(j int) int) *CSC {
	b := &CSC{Rows: rows, Cols: cols, Start: make([]int, cols+1)}
	for j := range cols {
		b.Start[j+1] = b.Start[j] + size(j)
	}
	b.Index, b.Value = Alloc[int32](b.Stored()), Alloc[float64](b.Stored())
	return b
}

// Columns implements [Block].
func (a *Dense) Columns(cols []int32, t *Team) ColumnBlock {
	const band = 32 // rows, so that each visit to a column writes whole cache lines
	checkColumns(a, cols)
	b := newDenseColumns(a.Rows, len(cols))
	t.eachLine((a.Rows+band-1)/band, b.Stored(), func(n int) {
		lo, hi := n*band, min(n*band+band, a.Rows)
		for k, j := range cols {
			from, to := a.Value[lo*a.Cols+int(j):], b.Column(k)[lo:hi]
			for i := range to {
				to[i] = from[i*a.Cols]
			}
		}
	})
	return b
}

// Columns implements [Block].
func (a *DenseColumns) Columns(cols []int32, t *Team) ColumnBlock {
	checkColumns(a, cols)
	b := newDenseColumns(a.Rows, len(cols))
	t.eachLine(b.Cols, b.Stored(), func(k int) { copy(b.Column(k), a.Column(int(cols[k]))) })
	return b
}

// Columns implements [Block].
func (a *CSC) Columns(cols []int32, t *Team) ColumnBlock {
	b := newCSC(a.Rows, len(cols), func(k int) int { return a.ColumnStored(int(cols[k])) })
	t.eachLine(b.Cols, b.Stored(), func(k int) {
		index, value := a.column(int(cols[k]))
		copy(b.Index[b.Start[k]:], index)
		copy(b.Value[b.Start[k]:], value)
	})
	return b.orDense(t)
}

// orDense returns a, or a dense copy if that is faster to work with.
func (a *CSC) orDense(t *Team) ColumnBlock {
	if !PreferDense(a.Rows, a.Cols, a.Stored()) {
		return a
	}
	b := newDenseColumns(a.Rows, a.Cols)
	t.eachLine(a.Cols, a.Stored(), func(j int) { a.ColumnAxpy(b.Column(j), 1, j) })
	return b
}

// Columns implements [Block]. One pass over the indices marks and counts the
// wanted entries, and a second visits only those.
func (a *PackedCSR) Columns(cols []int32, t *Team) ColumnBlock {
	slot, wanted := slotsOf(cols, a.Cols), make([]uint8, a.Cols)
	for _, j := range cols {
		wanted[j] = 1
	}
	lines := a.lines()
	shares := make([]markedRows, lines.summingThreads(len(cols), t))
	t.RunOn(len(shares), func(thread int) {
		if lo, hi := lines.span(len(shares), thread); lo < hi {
			shares[thread] = a.mark(lo, hi, wanted)
		}
		shares[thread].count(slot, len(cols))
	})
	// A column takes its entries from each share in turn, so that its rows ascend.
	placed := 0
	b := newCSC(a.Rows, len(cols), func(k int) int {
		start := placed
		for _, share := range shares {
			share.next[k], placed = placed, placed+share.next[k]
		}
		return placed - start
	})
	t.RunOn(len(shares), func(thread int) { shares[thread].copyTo(b, slot) })
	return b.orDense(t)
}

// markedRows are consecutive rows of a CSR, with a bit for each entry that is to be copied.
type markedRows struct {
	first int
	start []int
	index []int32
	value Packed
	marks []uint64
	next  []int // for each wanted column, first its count and then where its next entry goes
}

func (a *PackedCSR) mark(lo, hi int, wanted []uint8) markedRows {
	from, to := a.Start[lo], a.Start[hi]
	m := markedRows{first: lo, start: a.Start[lo : hi+1], index: a.Index[from:to], value: a.Value.Slice(from, to)}
	whole := len(m.index) / 64
	m.marks = make([]uint64, whole+1)
	markEntries(m.marks[:whole], m.index, wanted)
	m.marks[whole] = markWord(m.index[64*whole:], wanted)
	return m
}

func (m *markedRows) each(yield func(k int) bool) {
	for w, word := range m.marks {
		for ; word != 0; word &= word - 1 {
			if !yield(64*w + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

func (m *markedRows) count(slot []int32, cols int) {
	m.next = make([]int, cols)
	for k := range m.each {
		m.next[slot[m.index[k]]]++
	}
}

func (m *markedRows) copyTo(b *CSC, slot []int32) {
	row := 0
	for k := range m.each {
		for m.start[row+1]-m.start[0] <= k {
			row++
		}
		next := &m.next[slot[m.index[k]]]
		b.Index[*next], b.Value[*next] = int32(m.first+row), m.value.At(k)
		*next++
	}
}
