package kernels

import "sort"

// sparseLines are the rows of a CSR or the columns of a CSC.
type sparseLines struct {
	count int
	start []int
	index []int32
	value []float64
}

func (s sparseLines) stored() int {
	if s.count == 0 {
		return 0
	}
	return s.start[s.count] - s.start[0]
}

func (s *sparseLines) line(i int) ([]int32, []float64) {
	lo, hi := s.start[i], s.start[i+1]
	return s.index[lo:hi], s.value[lo:hi]
}

// span is Span with nearly equal numbers of entries, rather than of lines.
func (s *sparseLines) span(parts, part int) (lo, hi int) {
	if parts == 1 || s.count == 0 {
		return Span(s.count, parts, part)
	}
	first, last := Span(s.stored()+s.count, parts, part)
	lineAt := func(cost int) int {
		return sort.Search(s.count, func(i int) bool { return s.start[i]-s.start[0]+i >= cost })
	}
	return lineAt(first), lineAt(last)
}

// summingThreads is the number of threads worth a private vector of this length each.
func (s sparseLines) summingThreads(length int, t *Team) int {
	return max(1, min(t.threadsFor(s.stored()), s.stored()/max(length, 1)))
}

// dots sets dst_i = line_i·x.
func (s sparseLines) dots(dst, x []float64, t *Team) {
	t.do(operation{kernel: sparseDotsPart, threads: t.threadsFor(s.stored()), sparse: s, dst: dst, x: x})
}

func sparseDotsPart(op *operation, thread int) {
	lo, hi := op.sparse.span(op.threads, thread)
	op.sparse.dotsFrom(lo, op.dst[lo:hi], op.x)
}

func (s *sparseLines) dotsFrom(first int, dst, x []float64) {
	for i := range dst {
		index, value := s.line(first + i)
		dst[i] = sparseDot(index, value, x)
	}
}

// combine sets dst = Σ x_i·line_i.
func (s sparseLines) combine(dst, x []float64, t *Team) {
	t.sum(operation{kernel: sparseCombinePart, threads: s.summingThreads(len(dst), t), sparse: s, dst: dst, x: x})
}

func sparseCombinePart(op *operation, thread int) {
	lo, hi := op.sparse.span(op.threads, thread)
	op.sparse.addFrom(lo, op.partial(thread), op.x[lo:hi])
}

func (s *sparseLines) addFrom(first int, dst, x []float64) {
	for i, a := range x {
		if a != 0 {
			index, value := s.line(first + i)
			sparseAxpy(index, value, a, dst)
		}
	}
}

// sparseBatch is the number of rows between the two products of a gradient:
// enough to fill the link's vectors, few enough to stay in cache.
const sparseBatch = 16

func sparseGradientPart(op *operation, thread int) {
	lo, hi := op.sparse.span(op.threads, thread)
	dst, batch := op.partial(thread), op.work(thread, sparseBatch)
	for first := lo; first < hi; first += sparseBatch {
		z := batch[:min(sparseBatch, hi-first)]
		op.sparse.dotsFrom(first, z, op.x)
		op.link(thread, first, z)
		op.sparse.addFrom(first, dst, z)
	}
}
