package kernels

import "sync"

// minWork is the number of entries below which a thread costs more than it saves.
const minWork = 1 << 14

// An operation carries a kernel's arguments to a team's threads. A closure
// would do the same, but would be allocated at every call.
type operation struct {
	kernel  func(op *operation, thread int)
	threads int
	team    *Team

	sparse     sparseLines
	dense      denseLines
	groups     *groupedRows
	ones       *OnesRows
	packed     packedLines
	copied     copiedRows
	kronecker  *Kronecker
	power      int // to which its entries are raised
	from       int // a Gram matrix's first line
	rows, cols int // of the matrix whose Gram matrix it is
	terms      int // of a sum over threads
	dst, x     []float64
	link       Link
}

// scratch is memory that one thread keeps from one operation to the next.
type scratch struct {
	partial []float64 // this thread's term of a sum over threads
	work    []float64
	wide    []float64 // a Kronecker's row, while row has its margins
	row     []float64 // of packed values, widened; or the margins between two passes
}

// serialTeams lend their scratch to callers that have no team.
var serialTeams = sync.Pool{New: func() any { return NewTeam(1) }}

// threadsFor is the number of threads worth using on so many entries.
func (t *Team) threadsFor(work int) int {
	return max(1, min(t.Size(), work/minWork))
}

// do runs op.kernel on op.threads threads.
func (t *Team) do(op operation) {
	if t == nil {
		t = serialTeams.Get().(*Team)
		defer serialTeams.Put(t)
	}
	t.op, t.op.team = op, t
	t.RunOn(op.threads, t.runOp)
	t.op = operation{}
}

// sum runs a kernel whose threads each add to their op.partial, and leaves the total in op.dst.
func (t *Team) sum(op operation) {
	t.do(op)
	if op.threads > 1 {
		t.do(operation{kernel: addPartials, threads: min(op.threads, t.threadsFor(len(op.dst)*op.threads)), dst: op.dst, terms: op.threads})
	}
}

func addPartials(op *operation, thread int) {
	lo, hi := Span(len(op.dst), op.threads, thread)
	for other := 1; other < op.terms; other++ {
		axpy(op.dst[lo:hi], 1, op.term(other)[lo:hi])
	}
}

// partial returns a zeroed vector for a thread's term of op.dst.
func (op *operation) partial(thread int) []float64 {
	if thread > 0 {
		return op.zeros(thread, len(op.dst))
	}
	clear(op.dst)
	return op.dst
}

// zeros returns n zeros that the next operation can read as op.term(thread).
func (op *operation) zeros(thread, n int) []float64 {
	p := resize(&op.team.members[thread].scratch.partial, n)
	clear(p)
	return p
}

func (op *operation) term(thread int) []float64 {
	return aligned(op.team.members[thread].scratch.partial)
}

// work returns n values of scratch, with arbitrary contents.
func (op *operation) work(thread, n int) []float64 {
	return resize(&op.team.members[thread].scratch.work, n)
}

// padded returns zeroed scratch: two vectors of n values, which include a matrix's padding, and one for a batch's rows.
func (op *operation) padded(thread, n int) (x, sum, z []float64) {
	work := op.work(thread, batchRows+2*n)
	clear(work)
	return work[batchRows:][:n], work[batchRows+n:], work[:batchRows]
}

// twoPassGradient is Gradient for the layouts that cannot do it in one.
func twoPassGradient(a Products, dst, w []float64, link Link, t *Team) {
	if t == nil {
		t = serialTeams.Get().(*Team)
		defer serialTeams.Put(t)
	}
	rows, _ := a.Dims()
	z := resize(&t.members[0].scratch.row, rows)
	a.MulVec(z, w, t)
	t.do(operation{kernel: applyLink, threads: t.threadsFor(rows * linkCost), dst: z, link: link})
	a.MulTransVec(dst, z, t)
}

// linkCost is the rough cost of a row's link, in matrix entries.
const linkCost = 8

func applyLink(op *operation, thread int) {
	if lo, hi := Span(len(op.dst), op.threads, thread); lo < hi {
		op.link(thread, lo, op.dst[lo:hi])
	}
}

// eachLine calls visit(0) … visit(count−1) on as many threads as the work is worth.
func (t *Team) eachLine(count, work int, visit func(i int)) {
	threads := t.threadsFor(work)
	t.RunOn(threads, func(thread int) {
		lo, hi := Span(count, threads, thread)
		for i := lo; i < hi; i++ {
			visit(i)
		}
	})
}
