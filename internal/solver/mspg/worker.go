package mspg

import (
	"slices"

	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// A worker takes steps from its view of the margins: the server's last sum, plus those of its
// own changes that the sum did not hold yet.
type worker struct {
	*exchange
	view, derivative []float64
	delta, unsent    change
	pending          []push                   // not yet in the server's sum, oldest first
	spare            []change                 // for reuse
	differentiate    func(lo, hi int) float64 // made once, so that no step allocates

	// Histograms of how far its steps were ahead of the slowest worker in the sum, and of each of the others.
	stale, differences []float64
}

// A push is a worker's change up to some clock.
type push struct {
	clock  int
	change change
}

func newWorker(e *exchange) *worker {
	rows := len(e.margins)
	w := &worker{
		exchange: e, view: make([]float64, rows), derivative: make([]float64, rows),
		delta: newChange(rows), unsent: newChange(rows),
		stale: make([]float64, e.histogramBins()), differences: make([]float64, e.histogramBins()),
	}
	w.differentiate = func(lo, hi int) float64 {
		w.Loss.Derivatives(w.derivative[lo:hi], w.view[lo:hi], lo)
		return 0
	}
	return w
}

func (w *worker) record(clock int) {
	w.stale[w.lag(clock)]++
	for _, rank := range w.workers {
		if rank != w.Comm.Rank() {
			w.differences[max(0, clock-w.clocks[rank])]++
		}
	}
}

// lag returns how stale a step at this clock would be.
func (w *worker) lag(clock int) int { return max(0, clock-w.slowest(w.Comm.Rank())) }

func (w *worker) mustWait(clock int) bool { return w.lag(clock) > w.params.Staleness }

// exchanges reports whether to talk to the server at this clock.
func (w *worker) exchanges(clock int) bool {
	return len(w.workers) > 1 && (w.params.Exchange != forced || w.mustWait(clock))
}

// pull takes in the sums that have arrived, and waits for more while a step would be too stale.
// It returns false if the round is to end early.
func (w *worker) pull(clock int) bool {
	received := false
	for w.exchanges(clock) {
		message, ok := w.Comm.TryRecv(w.parent, mpi.AnyTag)
		if !ok {
			if !w.mustWait(clock) {
				break
			}
			message = w.Comm.Recv(w.parent, mpi.AnyTag)
		}
		w.passDown(message.Tag, message.Data)
		if message.Tag == tagHalt {
			return false
		}
		w.Comm.Decode(message.Data, w.readSum)
		received = true
	}
	if received {
		w.rebuildView()
	}
	return true
}

func (w *worker) readSum(r *wire.Reader) {
	for _, rank := range w.workers {
		w.clocks[rank] = r.Int()
	}
	r.Dense(w.sum)
	w.charge(0, len(w.sum))
}

// rebuildView is called only with nothing unsent.
func (w *worker) rebuildView() {
	w.forget(w.clocks[w.Comm.Rank()])
	for _, p := range w.pending {
		kernels.Axpy(w.sum, 1, p.change)
	}
	copy(w.view, w.margins)
	w.sum.addTo(w.view)
	w.charge(0, (2+len(w.pending))*len(w.view))
}

// forget drops the pushes up to a clock.
func (w *worker) forget(clock int) {
	count := 0
	for ; count < len(w.pending) && w.pending[count].clock <= clock; count++ {
		w.spare = append(w.spare, w.pending[count].change)
	}
	w.pending = slices.Delete(w.pending, 0, count)
}

func (w *worker) push(clock int, last bool) {
	w.charge(0, 2*len(w.unsent))
	w.Comm.Send(0, tagPush, w.Comm.Encode(func(out *wire.Writer) {
		out.Int(clock)
		out.Int(int(optim.Indicator(last)))
		out.Dense(w.unsent)
	}))

	w.pending = append(w.pending, push{clock, w.unsent})
	if len(w.spare) == 0 {
		w.spare = append(w.spare, newChange(len(w.view)))
	}
	w.unsent, w.spare = w.spare[len(w.spare)-1], w.spare[:len(w.spare)-1]
	clear(w.unsent)
}

// leave pushes the rest of this round's change, and leaves no message in flight.
func (w *worker) leave(clock int) {
	if w.Root() { // a lone rank is its own server
		w.clocks[0] = clock
		copy(w.sum, w.unsent)
		clear(w.unsent)
		return
	}
	w.push(clock, true)
	w.forget(clock)
	for ended := false; !ended; {
		message := w.Comm.Recv(w.parent, mpi.AnyTag)
		w.passDown(message.Tag, message.Data)
		ended = message.Tag == tagEnded
	}
}
