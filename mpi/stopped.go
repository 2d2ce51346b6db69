package mpi

import (
	"errors"
	"time"
)

// ErrSilent matches the error of a run that ended without some ranks; see Comm.GiveUpWhen.
var ErrSilent = errors.New("did not answer when the run had to end")

// A stoppable is the transport of ranks that are processes, any of which may stop while the others run.
// Elsewhere, the methods of this file do nothing of their own. Their traffic is not counted.
type stoppable interface {
	rollCall(ranks int, timeout time.Duration) bool
	giveUpWhen(due func() bool)
	// shrink leaves c with the ranks that were not given up, and reports whether some were and this one was not.
	shrink(c *Comm) bool
}

// Stoppable reports whether a rank may stop while the others run, as launched ones may.
func (c *Comm) Stoppable() bool {
	_, ok := c.link.(stoppable)
	return ok
}

// RollCall reports whether every other rank answers within the timeout, which it does as soon as it communicates,
// sleeps or calls Charge. A rank can thus put off a collective that would leave all waiting for a stopped one.
func (c *Comm) RollCall(timeout time.Duration) bool {
	link, ok := c.link.(stoppable)
	if !ok {
		return true
	}
	start := c.Now()
	present := link.rollCall(c.size, timeout)
	c.stats.Waiting += c.Now() - start
	return present
}

// GiveUpWhen says when the run must end; every rank calls it. Once due is true on any rank, one that gives no sign of
// life for about 5 s is given up, and the others unwind: to Attempt, or else out of Run, with an orderly stop.
// A rank that only computes or writes is not given up, however long it takes.
func (c *Comm) GiveUpWhen(due func() bool) {
	if link, ok := c.link.(stoppable); ok {
		link.giveUpWhen(due)
	}
}

// Attempt calls do, and reports whether it returned. If not, ranks were given up, and c now spans the others,
// renumbered in their order. They may have been at different places in do.
func (c *Comm) Attempt(do func()) (completed bool) {
	link, ok := c.link.(stoppable)
	defer func() {
		if !ok || completed {
			return
		}
		v := recover()
		if u, unwound := v.(unwind); v != nil && (!unwound || u.cause != nil || !link.shrink(c)) {
			panic(v)
		}
	}()
	do()
	return true
}

// Silent names the ranks that were given up, by their first numbers and their hosts, or is empty.
func (c *Comm) Silent() string { return c.silent }

// Overlap calls do. Whenever a collective in it has waited for the given time, step is called again and again until the
// wait is over. step must not wait for a message; it reports whether it found anything to do.
func (c *Comm) Overlap(after time.Duration, step func() bool, do func()) {
	if c.Stoppable() {
		c.overlap = overlap{after, step}
		defer func() { c.overlap = overlap{} }()
	}
	do()
}

type overlap struct {
	after time.Duration
	step  func() bool
}

func (c *Comm) recvOverlapped(from int) *packet {
	const longestWait = 100 * time.Millisecond // any packet ends it
	for until := c.Now() + c.overlap.after; ; {
		if p := c.receive(from, tagCollective, 0); p != nil {
			return p
		}
		if c.Now() >= until && c.overlap.step() {
			continue
		}
		if p := c.unexpected.take(from, tagCollective); p != nil { // set aside by step
			c.stats.BytesReceived += int64(len(p.Data))
			return p
		}
		if p := c.pull(longestWait); p != nil {
			c.unexpected.put(p)
		}
	}
}
