package spy

import (
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

type worker struct {
	hub.Worker
	steps    *hub.Steps
	masks    *masks
	link     link
	reader   *wire.Reader
	writer   *wire.Writer
	gradient *maskedGradient

	model, centre wire.Sparse // of the centre, only the support is sent
	z             *vector
	term, next    []float64 // the worker's term of x̄, before and after a step
	change        []float64
}

// link is what both ends of the line to a worker remember.
type link struct {
	lottery
	model, centre wire.Stream
}

func newWorker(t *solver.Task, steps *hub.Steps, masks *masks) *worker {
	dense := func() []float64 { return make([]float64, t.Features+1) }
	return &worker{
		Worker: hub.Worker{Task: t}, steps: steps, masks: masks, link: link{lottery: masks.newLottery(t.Comm.Rank())},
		reader: t.Comm.Codec().NewReader(), writer: t.Comm.Codec().NewWriter(),
		gradient: newMaskedGradient(t, steps.Metric),
		z:        newVector(t.Features), term: dense(), next: dense(), change: dense(),
	}
}

func (w *worker) Begin(point problem.Point) {
	w.steps.Metric.Variables(w.change, point)
	w.steps.Contribute(w.term, w.next, w.change)
}

func (w *worker) Advance() (problem.Point, trace.Progress) {
	for {
		switch message := w.Receive(); message.Tag {
		case hub.TagCheck:
			return problem.Point{}, trace.Progress{}
		case hub.TagProbe:
			probe(w.Task, w.steps, w.next, w.change)
		default:
			w.read(message)
			w.masks.draw(&w.link.lottery, w.model.Index, w.centre.Index)
			w.writer.Reset()
			w.writer.Values(w.step(w.link.mask))
			w.Pause()
			w.Comm.Send(0, hub.TagChange, w.writer.Bytes())
		}
	}
}

func (w *worker) read(message mpi.Message) {
	w.reader.Reset(message.Data)
	w.reader.Streamed(&w.link.model, &w.model, w.Features+1)
	w.reader.Streamed(&w.link.centre, &w.centre, w.Features+1)
	solver.MustDecode(w.reader)
	w.z.set(w.model)
}

// step takes a gradient step from z on the mask, and returns the changes in the mask's order.
func (w *worker) step(m mask) []float64 {
	if 2*len(m.variables) > w.Features {
		w.steps.Term(w.next, w.z.at)
	} else {
		w.gradient.compute(w.next, w.z, m.variables)
		w.steps.TermOn(w.next, w.z.at, m.variables)
	}
	change := w.change[:len(m.variables)]
	for k, j := range m.variables {
		change[k] = w.next[j] - w.term[j]
	}
	if w.Options.Masks == slowedMasks {
		kernels.Scale(change[:m.certain], m.chance)
	}
	for k, j := range m.variables {
		w.term[j] += change[k]
	}
	w.Comm.Charge(mpi.Work{Sparse: 3 * len(change)})
	return change
}

// probe is collective. It sets rank 0's gradient to the loss's gradient at rank 0's x.
func probe(t *solver.Task, steps *hub.Steps, gradient, x []float64) {
	t.Comm.BcastSparse(0, x)
	steps.Smooth.Gradient(gradient, x)
	t.Comm.ReduceSparse(0, gradient)
}
