package dave

import (
	"math"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

type coordinator struct {
	*hub.Coordinator
	variant  variant
	link     *link
	prox     *prox
	model    []float64
	previous []float64 // the model an epoch ago
}

func newCoordinator(t *solver.Task, v variant, steps *hub.Steps, referee *solver.Referee) *coordinator {
	return &coordinator{
		Coordinator: hub.NewCoordinator(steps, referee, hub.NewTally(t.Comm)),
		variant:     v, link: newLink(t.Comm), prox: newProx(t.Comm, steps),
		model: make([]float64, t.Features+1), previous: make([]float64, t.Features+1),
	}
}

func (c *coordinator) Begin(point problem.Point) {
	c.Collect()
	c.prox.forget()
	c.Steps.Metric.Variables(c.model, point)
	copy(c.previous, c.model)
	c.updateModel()
}

func (c *coordinator) Advance() (problem.Point, trace.Progress) {
	for due := false; !due; {
		c.answer()
		epochEnded := c.absorb(c.Comm.Recv(mpi.AnySource, hub.TagChange))
		for change, ok := c.more(epochEnded); ok; change, ok = c.more(epochEnded) {
			epochEnded = c.absorb(change) || epochEnded
		}
		c.updateModel()
		due = epochEnded && c.Scheduled(c.distance(), true) || c.Limited()
	}
	c.Summon(hub.TagCheck)
	progress := c.Tally.Progress()
	progress.Step = c.prox.gamma
	return c.Steps.Metric.Point(c.model), progress
}

func (c *coordinator) Halt() {
	for range c.Busy() {
		c.link.add(c.Average, c.Comm.Recv(mpi.AnySource, hub.TagChange))
	}
}

// answer sets the idle workers to work.
func (c *coordinator) answer() {
	if c.Options.Repeats > 1 {
		c.link.load(c.Average)
	} else {
		c.link.load(c.model)
	}
	for _, rank := range c.Idle {
		c.Tally.PairsDown += c.link.send(rank, c.Tag(rank))
	}
	c.Idle = c.Idle[:0]
}

// more returns another change to take in before answering. pg waits for all. By default dave takes those
// that have come already, so that a coordinator with a queue makes one prox for all of it.
func (c *coordinator) more(epochEnded bool) (mpi.Message, bool) {
	switch {
	case c.Busy() == 0:
	case c.variant == synchronous:
		return c.Comm.Recv(mpi.AnySource, hub.TagChange), true
	case c.variant == averaged && !c.Options.AsPublished && !epochEnded && !c.Limited():
		return c.Comm.TryRecv(mpi.AnySource, hub.TagChange)
	}
	return mpi.Message{}, false
}

// absorb adds a change to x̄, and reports whether that ended an epoch.
func (c *coordinator) absorb(change mpi.Message) bool {
	c.Tally.PairsUp += c.link.add(c.Average, change)
	return c.Record(change)
}

func (c *coordinator) updateModel() {
	if c.variant != incremental {
		c.prox.apply(c.model, c.Average, c.Steps.Gamma)
		return
	}
	// The published step of piag is 1/(3L(τ + 1)), for the longest delay τ.
	delay := max(c.Tally.MaxDelay, int64(len(c.Steps.Working)-1))
	fraction := 1 / (3 * c.Steps.Lipschitz * float64(delay+1) * c.Steps.Safe())
	kernels.Axpy(c.model, fraction, c.Average)
	c.prox.apply(c.model, c.model, fraction*c.Steps.Gamma)
}

// distance returns how far the model has come since the last call.
func (c *coordinator) distance() float64 {
	squares := 0.0
	for j, v := range c.model {
		squares += (v - c.previous[j]) * (v - c.previous[j]) / c.Steps.Scale(int32(j))
	}
	copy(c.previous, c.model)
	return math.Sqrt(squares)
}
