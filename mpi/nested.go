package mpi

import (
	"iter"
	"time"

	"proxfit/mpi/wire"
)

// Nested runs body on n private ranks inside this one, and returns when all have ended. They take turns,
// each running until it waits for a message or sleeps, so they may share this rank's threads and the
// outcome is repeatable. Their time is this rank's; their traffic is not counted.
func (c *Comm) Nested(n int, body func(*Comm)) {
	nest := &nest{outer: c, ranks: make([]nestedRank, n)}
	for rank := range nest.ranks {
		r := &nest.ranks[rank]
		r.nest = nest
		inner := newComm(Config{Compress: wire.Off}, rank, n, r)
		inner.private, inner.simulated, inner.localRanks = true, c.simulated, c.localRanks
		r.begin(inner, func(c *Comm) error { body(c); return nil })
		defer r.stop()
	}
	for nest.round() {
	}
	var waiting []int
	for rank := range nest.ranks {
		if !nest.ranks[rank].ended {
			waiting = append(waiting, rank)
		}
	}
	if len(waiting) > 0 {
		panic(unwind{deadlock(waiting)})
	}
}

// A coroutine is a rank that runs only when resumed, and until it pauses.
type coroutine struct {
	resume func() (struct{}, bool)
	stop   func() // unwinds the rank if it has not ended
	yield  func(struct{}) bool
	ended  bool
	err    error
}

func (co *coroutine) begin(c *Comm, body func(*Comm) error) {
	co.resume, co.stop = iter.Pull(func(yield func(struct{}) bool) {
		co.yield = yield
		co.err = guard(c, body)
		co.ended = true
	})
}

func (co *coroutine) pause() {
	if !co.yield(struct{}{}) {
		panic(unwind{})
	}
}

type nest struct {
	outer *Comm
	ranks []nestedRank
}

// A nestedRank is the transport of one rank of a nest.
type nestedRank struct {
	*nest
	coroutine
	inbox   mailbox
	blocked bool
}

// round gives each rank that can run a turn, and reports whether any could.
func (n *nest) round() (ran bool) {
	for rank := range n.ranks {
		r := &n.ranks[rank]
		if r.ended || r.blocked && r.inbox.empty() {
			continue
		}
		ran = true
		r.resume()
		if r.err != nil {
			panic(unwind{r.err})
		}
		n.outer.link.charge(Work{}) // notices a failure outside the nest
	}
	return ran
}

func (n *nest) send(to int, m Message) { n.ranks[to].inbox.put(packetOf(m)) }
func (n *nest) now() time.Duration     { return n.outer.Now() }
func (n *nest) charge(w Work)          { n.outer.Charge(w) }

func (r *nestedRank) next(timeout time.Duration) *packet {
	if !r.inbox.empty() {
		return r.inbox.pop()
	}
	r.blocked = timeout == forever
	start := r.now()
	r.pause()
	r.blocked = false
	if r.inbox.empty() && timeout > 0 && r.now() == start {
		r.outer.Sleep(timeout) // all are polling, and nothing else would move a virtual clock
	}
	return r.inbox.pop()
}

func (r *nestedRank) sleep(d time.Duration) {
	r.outer.Sleep(d)
	r.pause()
}
