package hub

import (
	"time"

	"proxfit/internal/solver"
	"proxfit/mpi"
)

// Worker is what a method's own worker embeds.
type Worker struct {
	*solver.Task
	ahead      bool
	aheadSince time.Duration
}

// Receive waits for the coordinator's next message. Far ahead of the slowest worker, each update gains
// less than the last, so this one eases off rather than flood the network. It never stops.
func (w *Worker) Receive() mpi.Message {
	const share, longest = 4, 2 * time.Millisecond
	if w.ahead {
		w.Comm.Sleep(min((w.Comm.Now()-w.aheadSince)/share, longest))
	}
	message := w.Comm.Recv(0, mpi.AnyTag)
	if !w.ahead {
		w.aheadSince = w.Comm.Now()
	}
	w.ahead = message.Tag == TagAhead
	return message
}

// Checked does nothing.
func (*Worker) Checked(Check) {}

// Halt does nothing.
func (*Worker) Halt() {}
