package paramserver

import (
	"time"

	"proxfit/internal/optim"
	"proxfit/mpi"
)

// Coordinator is the bookkeeping of rank 0, which a method's own coordinator embeds.
type Coordinator struct {
	*Steps
	Counts *Counts
	XBar   []float64
	Idle   []int // the workers that wait for an answer

	stop       *optim.Criterion
	schedule   *optim.Schedule
	firstEpoch int64
	epochBegan time.Duration
	epoch      time.Duration // the last one's length
}

// NewCoordinator goes on counting in counts.
func NewCoordinator(steps *Steps, stop *optim.Criterion, counts *Counts) *Coordinator {
	return &Coordinator{
		Steps: steps, Counts: counts, XBar: make([]float64, steps.Features+1), stop: stop,
		schedule: steps.NewSchedule(steps.Params.Schedule, steps.Params.CheckEvery), firstEpoch: counts.Epoch, epochBegan: steps.Comm.Now(),
	}
}

// Collect sets x̄ to the sum of what the workers give in Steps.Contribute.
func (c *Coordinator) Collect() {
	clear(c.XBar)
	c.Comm.ReduceSparse(0, c.XBar)
	c.Idle = append(c.Idle[:0], c.Working...)
	c.Counts.begin(len(c.Idle))
}

// Tag returns the tag for a worker's next model. With the slowest worker's term fixed, the others
// gain for about as many updates each as there are workers.
func (c *Coordinator) Tag(rank int) int {
	if !c.Params.AsPublished && c.Counts.made[rank] > c.Params.Lead+2*len(c.Working) {
		return TagAhead
	}
	return TagModel
}

// NextChange waits for any worker's change.
func (c *Coordinator) NextChange() mpi.Message { return c.Comm.Recv(mpi.AnySource, TagChange) }

// Record counts a change as an update, and reports whether it ends an epoch.
func (c *Coordinator) Record(change mpi.Message) bool {
	c.Idle = append(c.Idle, change.From)
	return c.Counts.record(change.From)
}

// Busy returns the number of workers whose change has yet to come.
func (c *Coordinator) Busy() int { return len(c.Working) - len(c.Idle) }

// Limited reports whether a limit or an interruption wants a check now.
func (c *Coordinator) Limited() bool { return c.stop.Due(c.Counts.Updates) }

// Scheduled reports whether to check, given how far the model moved in the epoch that just ended.
// A check waits for every worker, so the time for one is right after the slowest one's update.
// If it is not affordable, only CheckEvery, a checkpoint or the progress line can call it.
func (c *Coordinator) Scheduled(distance float64, affordable bool) bool {
	due := c.schedule.Due(c.Counts.Epoch-c.firstEpoch, distance/c.Gamma)
	due = due && (affordable || c.Params.CheckEvery > 0) || c.stop.Overdue()
	now := c.Comm.Now()
	c.epoch, c.epochBegan = now-c.epochBegan, now
	return due && c.Comm.RollCall(c.Patience()) // a worker may have been stopped since its last update
}

// Interrupt calls every other rank to a collective.
func (c *Coordinator) Interrupt(tag int) {
	for _, rank := range c.Children {
		c.Comm.Send(rank, tag, nil)
	}
}

// Checked plans the next check.
func (c *Coordinator) Checked(check Check) {
	c.schedule.Checked(c.Counts.Epoch-c.firstEpoch, check.Certificate, c.stop.Stalled())
}
