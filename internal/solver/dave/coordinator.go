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
		epochEnded := c.absorb()
		for c.variant == synchronous && c.Busy() > 0 {
			epochEnded = c.absorb() || epochEnded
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
	news := c.model
	if c.Options.Repeats > 1 {
		news = c.Average
	}
	for _, rank := range c.Idle {
		c.Tally.PairsDown += c.link.send(rank, c.Tag(rank), news)
	}
	c.Idle = c.Idle[:0]
}

// absorb adds the next change to x̄, and reports whether that ended an epoch.
func (c *coordinator) absorb() bool {
	change, epochEnded := c.Receive()
	c.Tally.PairsUp += c.link.add(c.Average, change)
	return epochEnded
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
