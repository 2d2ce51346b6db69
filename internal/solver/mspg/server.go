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
				e.passDown(tagHalt, nil)
			} else {
				e.announce()
			}
		}
	}
	e.passDown(tagEnded, nil)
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
	e.passDown(tagSum, e.writer.Bytes())
}

// fanOut is the most workers that one rank tells. With more, the server's link would set the pace.
const fanOut = 10

// connect finds this rank's place in the tree that takes the server's messages to the workers. It is
// a star up to fanOut workers. The rest are spread evenly under those before them.
func (e *exchange) connect() {
	e.children = e.children[:0]
	for level, below := []int{0}, e.workers; len(below) > 0; {
		next := below[:min(len(below), fanOut*len(level))]
		for k, rank := range next {
			switch parent := level[k%len(level)]; e.Comm.Rank() {
			case rank:
				e.parent = parent
			case parent:
				e.children = append(e.children, rank)
			}
		}
		level, below = next, below[len(next):]
	}
}

func (e *exchange) passDown(tag int, message []byte) {
	for _, rank := range e.children {
		e.Comm.Send(rank, tag, message)
	}
}
