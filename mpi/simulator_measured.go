package mpi

import "time"

// A measuredRank is a simulatedRank that is charged the real time between its calls to the transport.
// Only one rank runs at a time, so that time is its own.
type measuredRank struct {
	*simulatedRank
	since time.Time // when it last returned to its own code
}

func (r *simulatedRank) beginMeasured(cfg Config, body func(*Comm) error) {
	link := &measuredRank{simulatedRank: r}
	r.begin(newComm(cfg, r.rank, cfg.Ranks, link), func(c *Comm) error {
		link.since = time.Now()
		return body(c)
	})
}

// stopwatch charges the time since the last call. The function that it returns starts the next interval.
func (r *measuredRank) stopwatch() (restart func()) {
	r.compute(instant(time.Since(r.since)))
	return func() { r.since = time.Now() }
}

func (r *measuredRank) send(to int, message Message) {
	defer r.stopwatch()()
	r.simulatedRank.send(to, message)
}

func (r *measuredRank) next(timeout time.Duration) *packet {
	defer r.stopwatch()()
	return r.simulatedRank.next(timeout)
}

func (r *measuredRank) now() time.Duration {
	defer r.stopwatch()()
	return r.simulatedRank.now()
}

func (r *measuredRank) sleep(d time.Duration) {
	defer r.stopwatch()()
	r.simulatedRank.sleep(d)
}

func (r *measuredRank) charge(w Work) {
	if w != (Work{}) {
		r.misses = 0
	}
}
