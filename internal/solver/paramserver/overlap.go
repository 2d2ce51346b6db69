package paramserver

import (
	"time"

	"proxfit/mpi"
)

// A check is collective, so a rank that stopped in one would hold up all others. Instead they go on with their updates
// while they wait. The check is of the point that it began with, whenever it ends.

// Asynchronous is a Role that can make updates without waiting for any rank.
type Asynchronous interface {
	// Patience is how long a check may wait before Poll is called.
	Patience() time.Duration
	// Poll handles a message if one has come, and reports whether one had.
	Poll() bool
}

// overlaps is the same on all ranks.
func (s *Steps) overlaps() bool { return !s.Params.Synchronous && s.Comm.Stoppable() }

func (s *Steps) duringCheck(me Role, do func()) {
	if role, ok := me.(Asynchronous); ok && s.overlaps() {
		s.Comm.Overlap(role.Patience(), role.Poll, do)
	} else {
		do()
	}
}

// Patience is a second more than the last epoch took: a worker that runs answers within an epoch.
func (c *Coordinator) Patience() time.Duration { return time.Second + c.epoch }

// TryChange is NextChange if a change has come.
func (c *Coordinator) TryChange() (mpi.Message, bool) {
	return c.Comm.TryRecv(mpi.AnySource, TagChange)
}

// Drain hands over the changes that are in flight.
func (c *Coordinator) Drain(take func(mpi.Message)) {
	if c.overlaps() {
		c.Interrupt(TagHalt)
	}
	for range c.Busy() {
		take(c.NextChange())
	}
}

// Patience leaves it to the coordinator, which sends nothing before its own has run out.
func (*Worker) Patience() time.Duration { return 0 }

// Poll takes a step if a model has come.
func (w *Worker) Poll() bool {
	message, came := w.Comm.TryRecv(w.Parent, TagModel)
	if !came {
		message, came = w.Comm.TryRecv(w.Parent, TagAhead)
	}
	if came {
		w.notice(w.passDown(message))
		w.Answer(message)
		w.holdBack()
	}
	return came
}

// Halt answers a model that was sent during the check, since the coordinator waits for that.
func (w *Worker) Halt() {
	if !w.overlaps() {
		return
	}
	for message := w.next(); message.Tag != TagHalt; message = w.next() {
		w.Answer(message)
	}
}
