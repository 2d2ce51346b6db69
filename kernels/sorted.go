package kernels

import "slices"

// FirstUnsorted returns the first row whose indices do not ascend strictly from 0 to below Cols, or else Rows.
// The starts must be valid.
func (a *PackedCSR) FirstUnsorted(t *Team) int {
	lines, threads := a.lines(), t.threadsFor(a.Stored())
	first := slices.Repeat([]int{a.Rows}, threads)
	t.RunOn(threads, func(thread int) {
		lo, hi := lines.span(threads, thread)
		for lo < hi && a.sorted(lo, min(lo+sparseBatch, hi)) {
			lo += sparseBatch
		}
		for lo < hi && a.sorted(lo, lo+1) {
			lo++
		}
		if lo < hi {
			first[thread] = lo
		}
	})
	return slices.Min(first)
}

// sorted counts the neighbours that rise, without a branch at the end of each row. All must, but those across two rows.
func (a *PackedCSR) sorted(lo, hi int) bool {
	first := a.Start[lo]
	index := a.Index[first:a.Start[hi]]
	if len(index) == 0 {
		return true
	}
	whole := (len(index) - 1) &^ (groupSize - 1)
	falls := len(index) - 1 - rises(index[:whole+1]) - risesGo(index[whole:])
	for i := lo; i < hi; i++ {
		begin, end := a.Start[i]-first, a.Start[i+1]-first
		if begin == end {
			continue
		}
		if index[begin] < 0 || int(index[end-1]) >= a.Cols {
			return false
		}
		if begin > 0 && index[begin] <= index[begin-1] {
			falls--
		}
	}
	return falls == 0
}

// risesGo counts the indices that are above the one before. The assembly needs a multiple of 8 such pairs.
func risesGo(index []int32) (count int) {
	for k := 1; k < len(index); k++ {
		if index[k] > index[k-1] {
			count++
		}
	}
	return count
}
