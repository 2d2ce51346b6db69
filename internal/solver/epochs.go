package solver

import "proxfit/internal/trace"

// Epochs counts a coordinator's updates, their delays, and the epochs of Mishchenko et al.:
// an epoch ends once every worker has made two updates, counting the one that began it.
type Epochs struct {
	Updates, Epoch, MaxDelay int64

	workers, lagging int
	made             []int   // by rank: updates in this epoch
	latest           []int64 // by rank: the number of its last update
	delays           int64
}

// NewEpochs counts for a run on so many ranks.
func NewEpochs(ranks int) *Epochs {
	return &Epochs{made: make([]int, ranks), latest: make([]int64, ranks)}
}

// Begin starts the current epoch afresh, with so many working ranks.
func (e *Epochs) Begin(workers int) {
	e.workers, e.lagging = workers, workers
	clear(e.made)
}

// Record notes an update by a rank, and reports whether it ended an epoch.
func (e *Epochs) Record(rank int) bool {
	delay := e.Updates - e.latest[rank]
	e.Updates++
	e.latest[rank], e.MaxDelay, e.delays = e.Updates, max(e.MaxDelay, delay), e.delays+delay
	if e.made[rank] == 1 {
		e.lagging--
	}
	if e.made[rank]++; e.lagging > 0 {
		return false
	}
	clear(e.made)
	e.Epoch, e.lagging, e.made[rank] = e.Epoch+1, e.workers, 1
	return true
}

// Made returns the number of a rank's updates in this epoch.
func (e *Epochs) Made(rank int) int { return e.made[rank] }

// Progress returns the counts as a trace has them.
func (e *Epochs) Progress() trace.Progress {
	return trace.Progress{
		Updates: e.Updates, Epoch: e.Epoch, MaxDelay: e.MaxDelay,
		MeanDelay: float64(e.delays) / float64(max(e.Updates, 1)),
	}
}
