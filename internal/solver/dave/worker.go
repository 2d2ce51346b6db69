package dave

import (
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
	"proxfit/internal/trace"
	"proxfit/kernels"
)

type worker struct {
	hub.Worker
	steps      *hub.Steps
	prox       *prox
	link       *link
	average, z []float64
	term, next []float64 // the worker's term of x̄, before and after a step
	change     []float64
}

func newWorker(t *solver.Task, steps *hub.Steps) *worker {
	vector := func() []float64 { return make([]float64, t.Features+1) }
	return &worker{
		Worker: hub.Worker{Task: t}, steps: steps, link: newLink(t.Comm), prox: newProx(t.Comm, steps),
		average: vector(), z: vector(), term: vector(), next: vector(), change: vector(),
	}
}

func (w *worker) Begin(point problem.Point) {
	w.prox.forget()
	w.steps.Metric.Variables(w.z, point)
	w.steps.Contribute(w.term, w.next, w.z)
}

func (w *worker) Advance() (problem.Point, trace.Progress) {
	for {
		message := w.Receive()
		if message.Tag == hub.TagCheck {
			return problem.Point{}, trace.Progress{}
		}
		clear(w.change)
		if repeats := w.Options.Repeats; repeats <= 1 {
			w.link.read(w.z, message)
			w.step()
		} else {
			w.link.read(w.average, message)
			for range repeats {
				copy(w.z, w.average)
				kernels.Axpy(w.z, 1, w.change)
				w.prox.apply(w.z, w.z, w.steps.Gamma)
				w.step()
			}
		}
		w.link.load(w.change)
		w.link.send(0, hub.TagChange)
	}
}

// step takes a gradient step from z, and adds its effect on x̄ to change.
func (w *worker) step() {
	w.steps.Term(w.next, w.z)
	for j, v := range w.next {
		w.change[j] += v - w.term[j]
	}
	w.term, w.next = w.next, w.term
	w.Pause()
}
