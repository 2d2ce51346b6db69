package hub

import (
	"time"

	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// Tally counts one solve's updates, and the values in its messages.
type Tally struct {
	*solver.Epochs
	PairsUp, PairsDown int64
}

// NewTally returns a count of nothing.
func NewTally(c *mpi.Comm) *Tally { return &Tally{Epochs: solver.NewEpochs(c.Size())} }

// Progress returns the counts as a trace has them.
func (t *Tally) Progress() trace.Progress {
	progress := t.Epochs.Progress()
	progress.PairsUp, progress.PairsDown = t.PairsUp, t.PairsDown
	return progress
}

// Coordinator is the bookkeeping of rank 0, which a method's own coordinator embeds.
type Coordinator struct {
	*solver.Task
	Steps   *Steps
	Tally   *Tally
	Average []float64 // x̄
	Idle    []int     // the workers that wait for an answer

	referee    *solver.Referee
	schedule   *solver.Schedule
	firstEpoch int64
	epochBegan time.Duration
}

// NewCoordinator goes on counting in tally.
func NewCoordinator(steps *Steps, referee *solver.Referee, tally *Tally) *Coordinator {
	t := steps.task
	return &Coordinator{
		Task: t, Steps: steps, Tally: tally, Average: make([]float64, t.Features+1),
		referee: referee, schedule: t.NewSchedule(), firstEpoch: tally.Epoch, epochBegan: t.Comm.Now(),
	}
}

// Collect sets x̄ to the sum of what the workers give in Steps.Contribute.
func (c *Coordinator) Collect() {
	clear(c.Average)
	c.Comm.ReduceSparse(0, c.Average)
	c.Idle = append(c.Idle[:0], c.Steps.Working...)
	c.Tally.Begin(len(c.Idle))
}

// Tag returns the tag for a worker's next model. With the slowest worker's term fixed, the others
// gain for about as many updates each as there are workers.
func (c *Coordinator) Tag(rank int) int {
	const spare = 8
	if !c.Options.AsPublished && c.Tally.Made(rank) > spare+2*len(c.Steps.Working) {
		return TagAhead
	}
	return TagModel
}

// Record counts a change as an update, and reports whether it ends an epoch.
func (c *Coordinator) Record(change mpi.Message) bool {
	c.Idle = append(c.Idle, change.From)
	return c.Tally.Record(change.From)
}

// Busy returns the number of workers whose change has yet to come.
func (c *Coordinator) Busy() int { return len(c.Steps.Working) - len(c.Idle) }

// Limited reports whether a limit or a signal wants a check now.
func (c *Coordinator) Limited() bool { return c.referee.Due(c.Tally.Updates) }

// Scheduled reports whether to check, given how far the model moved in the epoch that just ended.
// A check waits for every worker, so the time for one is right after hearing from the slowest.
// If it is not affordable, only --check-every, a checkpoint or the progress line can call it.
func (c *Coordinator) Scheduled(distance float64, affordable bool) bool {
	due := c.schedule.Due(c.Tally.Epoch-c.firstEpoch, distance/c.Steps.Gamma)
	due = due && (affordable || c.Options.CheckEvery > 0) || c.referee.Overdue()
	// A worker may have been stopped since its last update. One that runs answers within an epoch.
	patience := time.Second + c.Comm.Now() - c.epochBegan
	c.epochBegan = c.Comm.Now()
	return due && c.Comm.RollCall(patience)
}

// Summon calls every other rank to a collective.
func (c *Coordinator) Summon(tag int) {
	for rank := 1; rank < c.Comm.Size(); rank++ {
		c.Comm.Send(rank, tag, nil)
	}
}

// Checked plans the next check.
func (c *Coordinator) Checked(check Check) {
	c.schedule.Checked(c.Tally.Epoch-c.firstEpoch, check.Certificate, c.referee.Setback())
}
