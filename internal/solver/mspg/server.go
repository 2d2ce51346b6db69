package mspg

import (
	"proxfit/internal/solver"
	"proxfit/mpi"
)

// serve is the parameter server's part in a round. Workers need not ask for the sum: it is sent
// to them all whenever the slowest one's clock has moved, which is when one may be waiting for it.
func (e *exchange) serve(length int) {
	announced, halted := 0, false
	for running := len(e.workers); running > 0; {
		// Pushes that are already here go into the same announcement.
		for push, ok := e.Comm.Recv(mpi.AnySource, tagPush), true; ok; push, ok = e.Comm.TryRecv(mpi.AnySource, tagPush) {
			if e.absorb(push) {
				running--
			}
		}
		if slowest := e.slowest(-1); slowest > announced && slowest < length && !halted {
			announced = slowest
			if halted = e.referee.Due(e.clock); halted {
				e.tellWorkers(tagHalt, nil)
			} else {
				e.announce()
			}
		}
	}
	e.tellWorkers(tagEnded, nil)
}

// absorb adds a push to the sum, and reports whether it was its worker's last in this round.
func (e *exchange) absorb(push mpi.Message) (last bool) {
	e.reader.Reset(push.Data)
	e.clocks[push.From], last = e.reader.Int(), e.reader.Int() == 1
	e.reader.AddTo(e.sum)
	solver.MustDecode(e.reader)
	e.Comm.Charge(mpi.Work{Dense: len(push.Data) / 4})
	return last
}

func (e *exchange) announce() {
	e.writer.Reset()
	for _, rank := range e.workers {
		e.writer.Int(e.clocks[rank])
	}
	e.writer.Dense(e.sum)
	e.Comm.Charge(mpi.Work{Dense: len(e.sum)})
	e.tellWorkers(tagSum, e.writer.Bytes())
}

func (e *exchange) tellWorkers(tag int, message []byte) {
	for _, rank := range e.workers {
		e.Comm.Send(rank, tag, message)
	}
}
