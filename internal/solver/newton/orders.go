package newton

import (
	"proxfit/internal/solver"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// Rank 0 broadcasts an order and carries it out on its own rows, while the others serve.
// What an order returns is valid until the next one.
const (
	orderDismiss = iota
	orderChoose
	orderTry
	orderSearch
	orderSlide
	orderRetreat
	orderBend
	orderDiagonal
	orderHessian
)

// searchWidth is how many step lengths one reduction tries.
const searchWidth = 4

type orders struct {
	writer *wire.Writer
	reader *wire.Reader
}

func newOrders(c *mpi.Comm) orders { return orders{c.Codec().NewWriter(), c.Codec().NewReader()} }

// order broadcasts a kind of order, with whatever write adds.
func (b *block) order(kind int, write func(*wire.Writer)) {
	if b.Comm.Size() == 1 {
		return
	}
	b.writer.Reset()
	if b.writer.Int(kind); write != nil {
		write(b.writer)
	}
	b.Comm.Bcast(0, b.writer.Bytes())
}

func (b *block) dismiss() { b.order(orderDismiss, nil) }

func (b *block) choose(kept, added []int32) {
	b.order(orderChoose, func(w *wire.Writer) {
		w.Indices(kept, len(b.features))
		w.Indices(added, b.Features)
	})
	b.doChoose(kept, added)
}

func (b *block) try(x []float64) (gradient []float64, loss float64) {
	b.order(orderTry, func(w *wire.Writer) { w.Dense(x) })
	b.x, b.xBefore = b.xBefore, b.x
	copy(b.x, x)
	return splitLast(b.doTry())
}

func (b *block) search(fractions *[searchWidth]float64) (losses []float64) {
	b.order(orderSearch, func(w *wire.Writer) { w.Values(fractions[:]) })
	return b.doSearch(fractions[:])
}

func (b *block) slide(fraction float64) (loss float64) {
	b.order(orderSlide, func(w *wire.Writer) { w.Float(fraction) })
	return b.doSlide(fraction)
}

func (b *block) retreat(fraction float64) (gradient []float64, loss float64) {
	b.order(orderRetreat, func(w *wire.Writer) { w.Float(fraction) })
	return splitLast(b.doRetreat(fraction))
}

func (b *block) bend(damping float64) {
	b.order(orderBend, func(w *wire.Writer) { w.Float(damping) })
	b.doBend(damping)
}

func (b *block) diagonal() (diagonal, interceptRow []float64) {
	b.order(orderDiagonal, nil)
	sums := b.doDiagonal()
	return sums[:len(b.features)], sums[len(b.features):]
}

func (b *block) hessian(from int) (packed, interceptRow []float64) {
	b.order(orderHessian, func(w *wire.Writer) { w.Int(from) })
	sums := b.doHessian(from)
	entries := len(sums) - len(b.x)
	return sums[:entries], sums[entries:]
}

// serve carries out rank 0's orders until it is dismissed.
func (b *block) serve() {
	for r := b.reader; ; solver.MustDecode(r) {
		switch r.Reset(b.Comm.Bcast(0, nil)); r.Int() {
		case orderDismiss:
			solver.MustDecode(r)
			return
		case orderChoose:
			b.doChoose(r.Indices(nil, len(b.features)), r.Indices(nil, b.Features))
		case orderTry:
			b.x, b.xBefore = b.xBefore, b.x
			r.Dense(b.x)
			b.doTry()
		case orderSearch:
			var fractions [searchWidth]float64
			r.Values(fractions[:])
			b.doSearch(fractions[:])
		case orderSlide:
			b.doSlide(r.Float())
		case orderRetreat:
			b.doRetreat(r.Float())
		case orderBend:
			b.doBend(r.Float())
		case orderDiagonal:
			b.doDiagonal()
		case orderHessian:
			b.doHessian(r.Int())
		}
	}
}

func splitLast(x []float64) ([]float64, float64) { return x[:len(x)-1], x[len(x)-1] }
