package optim

import (
	"time"

	"proxfit/internal/objective"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// Monitor holds a rank's limits, counters and hooks, for a whole run of one or more solves.
// Tol and PlainDual must be the same on all ranks; the other limits are read on rank 0.
type Monitor struct {
	Tol        float64
	PlainDual  bool          // the dual point is never corrected
	MaxTime    time.Duration // since Start; 0 is no limit
	MaxUpdates int64         // in one solve; 0 is no limit

	// Interrupted is polled often on rank 0, and at each check on the others.
	Interrupted func() bool
	// Observe is called on rank 0 at each check.
	Observe func(trace.Record, objective.Point)
	// Best is told on every rank of the best point so far, at each check. It must not communicate.
	Best func(*Result)
	// Save is called on every rank with the best point so far, every SaveEvery and on stopping early.
	Save      func(objective.Point, Certificate)
	SaveEvery time.Duration

	Began  time.Duration // the clock at Start
	Before mpi.Stats     // the traffic at Start

	saved       time.Duration
	gradients   int64
	interrupted bool // on any rank
}

// Start marks the end of loading.
func (m *Monitor) Start(c *mpi.Comm) {
	m.Began, m.saved, m.Before = c.Now(), c.Now(), c.Stats()
}

// Totals is the cost of a run since Start, over all ranks.
type Totals struct {
	Elapsed                    time.Duration
	Bytes, Messages, Gradients int64
	BytesDown                  int64 // sent by rank 0
}

// Totals is collective, and its result holds on rank 0. It also tells rank 0 of any rank's interruption.
func (m *Monitor) Totals(c *mpi.Comm) Totals {
	sent := c.Stats().BytesSent - m.Before.BytesSent
	sums := []float64{float64(sent), float64(c.Stats().Messages - m.Before.Messages), float64(m.gradients), Indicator(m.interruptedHere())}
	c.ReduceSparse(0, sums)
	m.interrupted = m.interrupted || c.Rank() == 0 && sums[3] > 0
	return Totals{c.Now() - m.Began, int64(sums[0]), int64(sums[1]), int64(sums[2]), sent}
}

// OutOfTime reports whether MaxTime has passed on this rank's clock.
func (m *Monitor) OutOfTime(now time.Duration) bool { return m.MaxTime > 0 && now-m.Began >= m.MaxTime }

func (m *Monitor) limit(now time.Duration, updates int64) Status {
	switch {
	case m.interrupted || m.interruptedHere():
		return Interrupted
	case m.OutOfTime(now):
		return TimeLimit
	case m.MaxUpdates > 0 && updates >= m.MaxUpdates:
		return UpdateLimit
	}
	return Running
}

// limitHere is limit for the clock and interruptions, as any rank may ask it.
func (m *Monitor) limitHere(c *mpi.Comm) Status {
	if c.Rank() != 0 && !m.interruptedHere() {
		return Running
	}
	return m.limit(c.Now(), 0)
}

// Halted is collective, and returns the limit on the whole run that has been reached, or Running.
func (m *Monitor) Halted(c *mpi.Comm) Status {
	return Status(mpi.AllreduceOne(c, mpi.Max, int(m.limitHere(c))))
}

func (m *Monitor) interruptedHere() bool { return m.Interrupted != nil && m.Interrupted() }
