package kernels

import (
	"slices"

	"proxfit/internal/memory"
)

// An Arena keeps a Selection's memory for the next one, which then pays for no
// page faults. The zero value is ready to use.
type Arena struct {
	// Tight forbids reserving room to grow. Go clears memory that it uses again, so that room may be resident.
	Tight bool

	dense   []float64
	slot    []uint16
	grouped groupedRows
	slabs   [][]batch // for each thread, the arrays that its batches are cut from
}

// growth is the factor by which a selection's memory is reserved. Selections tend to grow. Room to spare costs
// nothing until touched, and a move touches all again.
const growth = 4

// reserve returns n values with arbitrary contents.
func (m *Arena) reserve(n int) []float64 {
	const mostSpare = 1 << 25
	if n > len(m.dense) && !m.Tight {
		resize(&m.dense, min(growth*n, n+mostSpare))
	}
	return resize(&m.dense, n)
}

func (m *Arena) denseCopy(rows, cols int) *Dense {
	return &Dense{Rows: rows, Cols: cols, Value: m.reserve(rows * cols)}
}

// packedCopy leaves the padding of its rows for the caller to clear.
func (m *Arena) packedCopy(rows, cols int, form Form) *PackedDense {
	return &PackedDense{rows, cols, Packed{form, memory.Bytes(m.reserve(rows * Stride(cols) * form.Size() / 8))}}
}

// Select implements [RowBlock].
func (a *Dense) Select(cols []int32, arena *Arena, t *Team) Selection {
	checkColumns(a, cols)
	b := arena.denseCopy(a.Rows, len(cols))
	const inFlight, pickCost = 128, 4 // loads that are prefetched at once; the cost of each, in streamed entries
	ahead := a.Cols * (1 + inFlight/(len(cols)+1))
	t.eachLine(a.Rows, pickCost*b.Stored(), func(i int) { pick(b.row(i), cols, a.row(i), ahead) })
	return b
}

// Select implements [RowBlock].
func (a *PackedCSR) Select(cols []int32, arena *Arena, t *Team) Selection {
	if len(cols) > maxGroupedCols {
		return a.selectSparse(cols, t)
	}
	checkColumns(a, cols)
	if len(arena.slot) <= a.Cols {
		arena.slot = slices.Repeat([]uint16{unselected}, a.Cols+1) // a gather reads one slot too many
	}
	for k, j := range cols {
		arena.slot[j] = uint16(k)
	}
	defer func() {
		for _, j := range cols {
			arena.slot[j] = unselected
		}
	}()
	if a.looksDense(arena.slot, len(cols)) {
		return a.selectDense(len(cols), arena, t)
	}
	return a.selectGrouped(len(cols), arena, t)
}

func checkColumns(a Products, cols []int32) {
	_, n := a.Dims()
	if slices.ContainsFunc(cols, func(j int32) bool { return j < 0 || int(j) >= n }) {
		panic("kernels: column out of range")
	}
}

// looksDense judges the selected columns by a sample of rows.
func (a *PackedCSR) looksDense(slot []uint16, cols int) bool {
	const sample = 256 // rows: enough, as a wrong choice near denseFrom costs little
	rows, nonzeros := 0, 0
	for i := 0; i < a.Rows; i += 1 + a.Rows/sample {
		for _, j := range a.Index[a.Start[i]:a.Start[i+1]] {
			if slot[j] != unselected {
				nonzeros++
			}
		}
		rows++
	}
	return PreferDense(rows, cols, nonzeros)
}

func (a *PackedCSR) selectDense(cols int, arena *Arena, t *Team) *Dense {
	b := arena.denseCopy(a.Rows, cols)
	t.eachLine(a.Rows, a.Stored(), func(i int) {
		row, first := b.row(i), a.Start[i]
		clear(row)
		for k, j := range a.Index[first:a.Start[i+1]] {
			if s := arena.slot[j]; s != unselected {
				row[s] = a.Value.At(first + k)
			}
		}
	})
	return b
}

// selectSparse serves when 16-bit indices do not. Its rows' indices need not ascend.
func (a *PackedCSR) selectSparse(cols []int32, t *Team) *PackedCSR {
	checkColumns(a, cols)
	b := &PackedCSR{}
	a.Restrict(b, slotsOf(cols, a.Cols), len(cols), t)
	return b
}

// slotsOf gives each of n columns its position in cols, or −1.
func slotsOf(cols []int32, n int) []int32 {
	slot := slices.Repeat([]int32{-1}, n)
	for k, j := range cols {
		slot[j] = int32(k)
	}
	return slot
}

func (a *PackedCSR) selectGrouped(cols int, arena *Arena, t *Team) *groupedRows {
	count := (a.Rows + batchRows - 1) / batchRows
	g := &arena.grouped
	*g = groupedRows{a.Rows, cols, slices.Grow(g.batches[:0], count)[:count], append(g.before[:0], 0)}
	threads := t.threadsFor(a.Stored())
	for len(arena.slabs) < threads {
		arena.slabs = append(arena.slabs, nil)
	}
	t.RunOn(threads, func(thread int) {
		lines := a.lines()
		lo, hi := lines.span(threads, thread)
		a.fillBatches(g, (lo+batchRows-1)/batchRows, (hi+batchRows-1)/batchRows, arena.slot, &arena.slabs[thread])
	})
	for b := range g.batches {
		g.before = append(g.before, g.before[b]+len(g.batches[b].value))
	}
	return g
}

// slabGroups bounds the size of a slab, and so the memory reserved but not used.
const slabGroups = 1 << 18

// fillBatches makes batches lo to hi in one pass. Their sizes are not known
// beforehand, so it moves to the next slab when the worst case would not fit.
func (a *PackedCSR) fillBatches(g *groupedRows, lo, hi int, slot []uint16, slabs *[]batch) {
	var padding [groupSize]uint16
	for k := range padding {
		padding[k] = uint16(g.cols + k)
	}
	var free batch
	var rows rowBatch
	for b, next := lo, 0; b < hi; b++ {
		first, n := g.rowsOf(b)
		for need := a.mostGroups(first, first+n); len(free.row) < need; next++ {
			if next == len(*slabs) {
				*slabs = append(*slabs, newSlab(max(need, min(slabGroups, a.mostGroups(first, min(hi*batchRows, a.Rows))))))
			}
			free = (*slabs)[next]
		}
		start, index, value := rows.load(a, first, n)
		used := selectGroups(start, index, value, slot, &padding, free.row, free.index, free.value)
		g.batches[b], free = free.cut(used)
	}
}

// mostGroups is the room that selectGroups may write to for rows lo to hi.
func (a *PackedCSR) mostGroups(lo, hi int) int {
	const overrun = 16 // it labels this many groups at a time
	return (a.Start[hi]-a.Start[lo])/groupSize + hi - lo + overrun
}

func newSlab(groups int) batch {
	return batch{make([]uint8, groups), Alloc[uint16](groups * groupSize), Alloc[float64](groups * groupSize)}
}

func (b batch) cut(groups int) (head, rest batch) {
	n := groups * groupSize
	return batch{b.row[:groups], b.index[:n], b.value[:n]}, batch{b.row[groups:], b.index[n:], b.value[n:]}
}
