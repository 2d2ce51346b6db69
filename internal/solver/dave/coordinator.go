package dave

import (
	"math"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

type coordinator struct {
	*solver.Task
	steps    *steps
	referee  *solver.Referee
	schedule *solver.Schedule
	epochs   *solver.Epochs
	link     *link

	average, model []float64
	previous       []float64 // the model an epoch ago
	idle           []int     // the workers that wait for an answer
	gamma          float64
}

func newCoordinator(t *solver.Task, steps *steps, referee *solver.Referee) *coordinator {
	vector := func() []float64 { return make([]float64, t.Features+1) }
	return &coordinator{
		Task: t, steps: steps, referee: referee, schedule: t.NewSchedule(), link: newLink(t.Comm),
		epochs:  solver.NewEpochs(len(steps.working), t.Comm.Size()),
		average: vector(), model: vector(), previous: vector(),
	}
}

func (c *coordinator) begin(point problem.Point) {
	clear(c.average)
	c.Comm.ReduceSparse(0, c.average)
	c.steps.metric.Variables(c.model, point)
	c.gamma = c.steps.gamma()
	c.updateModel()
	c.idle = append(c.idle[:0], c.steps.working...)
}

func (c *coordinator) advance() (problem.Point, trace.Progress) {
	for due := false; !due; {
		c.answer()
		epochEnded := c.receive()
		for c.steps.variant == synchronous && len(c.idle) < len(c.steps.working) {
			epochEnded = c.receive() || epochEnded
		}
		c.updateModel()
		// A check waits for every worker, so it is called just after hearing from the slowest.
		due = epochEnded && (c.schedule.Due(c.epochs.Epoch, c.movement()) || c.referee.Overdue()) ||
			c.referee.Due(c.epochs.Updates)
	}
	for rank := 1; rank < c.Comm.Size(); rank++ {
		c.Comm.Send(rank, tagCheck, nil)
	}
	progress := c.epochs.Progress()
	progress.Step, progress.PairsUp, progress.PairsDown = c.gamma, c.link.received, c.link.sent
	return c.steps.metric.Point(c.model), progress
}

// answer sets the idle workers to work.
func (c *coordinator) answer() {
	news := c.model
	if c.Options.Repeats > 1 {
		news = c.average
	}
	for _, rank := range c.idle {
		c.link.send(rank, tagModel, news)
	}
	c.idle = c.idle[:0]
}

// receive adds the next change to x̄, and reports whether that ended an epoch.
func (c *coordinator) receive() bool {
	message := c.Comm.Recv(mpi.AnySource, tagChange)
	c.link.add(c.average, message)
	c.idle = append(c.idle, message.From)
	return c.epochs.Record(message.From)
}

func (c *coordinator) updateModel() {
	if c.steps.variant != incremental {
		c.steps.prox(c.model, c.average)
		return
	}
	if gamma := c.steps.incrementalGamma(max(c.epochs.MaxDelay, int64(len(c.steps.working)-1))); gamma != c.gamma {
		c.gamma = gamma
		c.steps.setProxStep(gamma)
	}
	kernels.Axpy(c.model, c.gamma, c.average)
	c.steps.prox(c.model, c.model)
}

// movement returns how far the model has come since the last call, per unit of step.
func (c *coordinator) movement() float64 {
	d := c.Features
	squares := (c.model[d] - c.previous[d]) * (c.model[d] - c.previous[d])
	for j, step := range c.steps.metric.Step {
		squares += (c.model[j] - c.previous[j]) * (c.model[j] - c.previous[j]) / step
	}
	copy(c.previous, c.model)
	return math.Sqrt(squares) / c.gamma
}

func (c *coordinator) checked(cert solver.Certificate) {
	c.schedule.Checked(c.epochs.Epoch, cert, c.referee.Setback())
}

func (c *coordinator) halt() {
	for range len(c.steps.working) - len(c.idle) {
		c.link.add(c.average, c.Comm.Recv(mpi.AnySource, tagChange))
	}
}
