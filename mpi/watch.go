//go:build cgo

package mpi

import (
	"cmp"
	"fmt"
	"time"
)

const (
	defaultSilence = 10 * time.Second

	// Silence is counted in the watcher's own ticks, so that a pause of its own is not blamed on others.
	ticksToPing = 2
	ticksToWarn = 10
)

// A watch names the ranks that have stopped answering. Rank 0 watches all others, and rank 1 watches rank 0.
type watch struct {
	rank     int
	hosts    []string
	silence  time.Duration
	warn     func(string)
	ping     func(to int)
	nextTick time.Duration
	quiet    []int // for each rank watched, the ticks since it was heard
	returned []int // named earlier, and heard since the last tick
}

func newWatch(rank int, hosts []string, cfg Config, ping func(to int)) *watch {
	w := &watch{rank: rank, hosts: hosts, silence: cmp.Or(cfg.Silence, defaultSilence), warn: cfg.Warn, ping: ping}
	switch {
	case cfg.Warn == nil:
	case rank == 0:
		w.quiet = make([]int, len(hosts))
	case rank == 1:
		w.quiet = make([]int, 1)
	}
	return w
}

func (w *watch) heard(rank int) {
	if rank >= len(w.quiet) {
		return
	}
	if w.quiet[rank] > ticksToWarn {
		w.returned = append(w.returned, rank)
	}
	w.quiet[rank] = 0
}

func (w *watch) advance(now time.Duration) {
	if now < w.nextTick {
		return
	}
	w.nextTick = now + w.silence/ticksToWarn
	w.announceReturns()
	var silent []int
	for rank := range w.quiet {
		if rank == w.rank {
			continue
		}
		w.quiet[rank]++
		switch w.quiet[rank] {
		case ticksToPing:
			w.ping(rank)
		case ticksToWarn + 1:
			silent = append(silent, rank)
		}
	}
	if len(silent) > 0 {
		w.warn(fmt.Sprintf("no answer for %v from %s: stopped, or busy", w.silence, nameRanks(silent, w.hosts)))
	}
}

func (w *watch) announceReturns() {
	if len(w.returned) > 0 {
		w.warn(nameRanks(w.returned, w.hosts) + " answered again")
		w.returned = nil
	}
}

// retire stops watching.
func (w *watch) retire() {
	w.announceReturns()
	w.quiet = nil
}
