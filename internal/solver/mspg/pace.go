package mspg

import (
	"math"
	"time"

	"proxfit/internal/optim"
)

// A pace divides long sweeps between several clocks. The workers then hear of each other's steps within a sweep, and need
// less damping and fewer sweeps. That pays only while the network keeps up, so it is tried in steps. All ranks run it alike.
type pace struct {
	most, parts int // clocks in a sweep: as many as its length allows, or 0 if it is short; and at present

	began, idle time.Duration // the clock and the time in communication, at the start of the round
}

// planPace is collective, and follows the choice of the working set.
func (t *tuned) planPace(workers int) {
	p := t.params
	least := max(p.MinClockEntries, p.ClockEntriesPerWorker*workers) * len(t.margins)
	t.pace.most = 0
	if workers > 1 && p.Staleness > 0 && p.Exchange != forced && t.Features*len(t.margins) >= p.MinPacedEntries {
		entries := 0
		for _, j := range t.columns {
			entries += t.a.ColumnStored(int(j))
		}
		t.pace.most = int(math.Round(t.Sum(float64(entries)) / float64(workers*least)))
	}
	t.pace.parts = max(1, min(t.pace.parts, t.pace.most))
}

// roundLength returns the number of clocks in the next round.
func (t *tuned) roundLength() int {
	p := t.params
	least := p.MinRound
	switch {
	case len(t.exchange.workers) == 1:
		return p.LoneRound
	case t.pace.most > 0:
		least = p.RoundSweeps * t.pace.parts
	}
	return max(least, p.Windows*t.exchange.histogramBins())
}

func (t *tuned) idleTime() time.Duration {
	return t.Comm.Stats().Waiting + t.Comm.Stats().Communicating
}

// busy returns 1 on a worker that has mostly computed since the round began. The slowest one waits only for the network.
func (t *tuned) busy() float64 {
	return optim.Indicator((t.idleTime() - t.pace.idle).Seconds() < t.params.IdleShare*(t.Comm.Now()-t.pace.began).Seconds())
}

// adapt follows a round in which so many workers were busy.
func (p *pace) adapt(busy float64) {
	if busy > 0 {
		p.parts = max(1, min(p.parts+1, p.most))
	} else {
		p.parts = (p.parts + 1) / 2
	}
}
