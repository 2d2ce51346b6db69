package solver

import (
	"time"

	"proxfit/internal/problem"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// Monitor holds a rank's limits, counters and hooks, for a whole run of one or more solves.
// Tol must be the same on all ranks; the other limits are read on rank 0.
type Monitor struct {
	Tol        float64
	MaxTime    time.Duration // since Start; 0 is no limit
	MaxUpdates int64         // in one solve; 0 is no limit

	// Interrupted is polled often on rank 0, and at each check on the others.
	Interrupted func() bool
	// Observe is called on rank 0 at each check.
	Observe func(trace.Record, problem.Point)
	// Save is called on every rank with the best point so far, every SaveEvery and on stopping early.
	Save      func(problem.Point)
	SaveEvery time.Duration

	began, saved time.Duration
	before       mpi.Stats
	gradients    int64
	interrupted  bool // on any rank
}

// Start marks the end of loading.
func (m *Monitor) Start(c *mpi.Comm) {
	m.began, m.saved, m.before = c.Now(), c.Now(), c.Stats()
}

// Totals is the cost of a run since Start, over all ranks.
type Totals struct {
	Elapsed                    time.Duration
	Bytes, Messages, Gradients int64
}

// Totals is collective, and its result holds on rank 0.
func (m *Monitor) Totals(c *mpi.Comm) Totals {
	stats := c.Stats()
	sums := []float64{
		float64(stats.BytesSent - m.before.BytesSent),
		float64(stats.Messages - m.before.Messages),
		float64(m.gradients),
		0,
	}
	if m.signalled() {
		sums[3] = 1
	}
	c.ReduceSparse(0, sums)
	m.interrupted = m.interrupted || c.Rank() == 0 && sums[3] > 0
	return Totals{c.Now() - m.began, int64(sums[0]), int64(sums[1]), int64(sums[2])}
}

// limit returns the status that the limits call for, and the cause.
func (m *Monitor) limit(now time.Duration, updates int64) (Status, string) {
	switch {
	case m.interrupted || m.signalled():
		return Interrupted, "the run was interrupted"
	case m.MaxTime > 0 && now-m.began >= m.MaxTime:
		return Limit, "--max-time was reached"
	case m.MaxUpdates > 0 && updates >= m.MaxUpdates:
		return Limit, "--max-updates was reached"
	}
	return Running, ""
}

func (m *Monitor) saveDue(now time.Duration) bool {
	return m.Save != nil && now-m.saved >= m.SaveEvery
}

func (m *Monitor) signalled() bool { return m.Interrupted != nil && m.Interrupted() }
