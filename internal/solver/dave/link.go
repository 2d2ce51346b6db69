package dave

import (
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// link sends and receives the non-zeros of vectors. A worker's changes fall on much the same
// columns each time, so their indices seldom travel.
type link struct {
	comm    *mpi.Comm
	out, in streams
	pairs   wire.Sparse
	length  int
}

func newLink(c *mpi.Comm) *link {
	return &link{comm: c, out: streams{}, in: streams{}}
}

// streams are by peer.
type streams map[int]*wire.Stream

func (s streams) with(peer int) *wire.Stream {
	if s[peer] == nil {
		s[peer] = new(wire.Stream)
	}
	return s[peer]
}

// load makes x the vector to send, until the next message is read.
func (l *link) load(x []float64) {
	index, value := l.pairs.Index[:0], l.pairs.Value[:0]
	for j, v := range x {
		if v != 0 {
			index, value = append(index, int32(j)), append(value, v)
		}
	}
	l.pairs, l.length = wire.Sparse{Index: index, Value: value}, len(x)
	l.comm.Charge(mpi.Work{Dense: len(x)})
}

// send returns the number of pairs sent.
func (l *link) send(to, tag int) int64 {
	l.comm.Charge(mpi.Work{Dense: 2 * len(l.pairs.Index)})
	l.comm.Send(to, tag, l.comm.Encode(func(w *wire.Writer) { w.Streamed(l.out.with(to), l.pairs, l.length) }))
	return int64(len(l.pairs.Index))
}

// add adds a message's vector to dst, and returns the number of pairs.
func (l *link) add(dst []float64, message mpi.Message) int64 {
	l.comm.Decode(message.Data, func(r *wire.Reader) { r.Streamed(l.in.with(message.From), &l.pairs, len(dst)) })
	for k, j := range l.pairs.Index {
		dst[j] += l.pairs.Value[k]
	}
	l.comm.Charge(mpi.Work{Sparse: len(l.pairs.Index)})
	return int64(len(l.pairs.Index))
}

// read overwrites dst with a message's vector.
func (l *link) read(dst []float64, message mpi.Message) {
	clear(dst)
	l.add(dst, message)
}
