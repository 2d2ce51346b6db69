package fit

import (
	"encoding/binary"
	"iter"
	"math"

	"proxfit/internal/model"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// Whatever has an entry for each feature passes through rank 0 in pieces, so that no rank holds it whole.

const (
	tagRelay = 990 + iota
	tagAsk
	tagPiece
)

// relay hands every rank the records that rank 0 produces, and then its error.
func relay(c *mpi.Comm, produce func(emit func(key int, text []byte)) error, consume func(key int, text []byte)) error {
	const pieceBytes = 1 << 18
	// The barrier keeps rank 0 from running ahead, and its pieces from piling up.
	deliver := func(piece []byte) {
		for len(piece) > 0 {
			key, size := binary.LittleEndian.Uint32(piece), binary.LittleEndian.Uint32(piece[4:])
			consume(int(key), piece[8:8+size])
			piece = piece[8+size:]
		}
		c.Barrier()
	}
	if c.Rank() != 0 {
		for piece := c.Recv(0, tagRelay).Data; len(piece) > 0; piece = c.Recv(0, tagRelay).Data {
			deliver(piece)
		}
		return c.Agree(nil)
	}
	var piece []byte
	flush := func() {
		if len(piece) > 0 {
			tellWorkers(c, tagRelay, piece)
			deliver(piece)
		}
		piece = piece[:0]
	}
	err := produce(func(key int, text []byte) {
		piece = binary.LittleEndian.AppendUint32(piece, uint32(key))
		piece = binary.LittleEndian.AppendUint32(piece, uint32(len(text)))
		if piece = append(piece, text...); len(piece) >= pieceBytes {
			flush()
		}
	})
	flush()
	tellWorkers(c, tagRelay, nil)
	return c.Agree(err)
}

func tellWorkers(c *mpi.Comm, tag int, message []byte) {
	for rank := 1; rank < c.Size(); rank++ {
		c.Send(rank, tag, message)
	}
}

func (b *byColumns) gather(points []problem.Point, use func([]model.Vector) error) error {
	if b.comm.Rank() != 0 {
		b.answer(points)
		return b.comm.Agree(nil)
	}
	vectors := make([]model.Vector, len(points))
	for k, p := range points {
		vectors[k] = model.Vector{Intercept: p.Intercept, Weights: b.merge(k)}
		if b.comm.Size() == 1 {
			vectors[k].Weights = model.SparseWeights(b.featuresOf(nil, p.Index), p.Value)
		}
	}
	err := use(vectors)
	tellWorkers(b.comm, tagAsk, nil)
	return b.comm.Agree(err)
}

func (b *byColumns) featuresOf(dst, columns []int32) []int32 {
	for _, j := range columns {
		dst = append(dst, b.data.Features[j])
	}
	return dst
}

// weightsPerPiece is how many of each worker's weights rank 0 holds at once.
const weightsPerPiece = 4096

// answer sends the pieces that rank 0 asks for, until it has had enough.
func (b *byColumns) answer(points []problem.Point) {
	w, r := b.comm.Codec().NewWriter(), b.comm.Codec().NewReader()
	var features []int32
	for ask := b.comm.Recv(0, tagAsk).Data; len(ask) > 0; ask = b.comm.Recv(0, tagAsk).Data {
		r.Reset(ask)
		p, lo := points[r.Int()], r.Int()
		hi := min(lo+weightsPerPiece, len(p.Index))
		features = b.featuresOf(features[:0], p.Index[lo:hi])
		w.Reset()
		w.Sparse(wire.Sparse{Index: features, Value: p.Value[lo:hi]}, b.features)
		b.comm.Send(0, tagPiece, w.Bytes())
	}
}

// A feed is what rank 0 has of one worker's part of a point.
type feed struct {
	rank, before int // how many weights came before this piece
	piece        wire.Sparse
	next         int
}

// head returns the feed's next feature, or one past them all.
func (f *feed) head() int {
	if f.next == len(f.piece.Index) {
		return math.MaxInt
	}
	return int(f.piece.Index[f.next])
}

// merge yields, on rank 0, the workers' parts of a point in the order of the features.
func (b *byColumns) merge(point int) iter.Seq2[int32, float64] {
	return func(yield func(int32, float64) bool) {
		w, r := b.comm.Codec().NewWriter(), b.comm.Codec().NewReader()
		refill := func(f *feed) {
			f.before, f.next = f.before+f.next, 0
			w.Reset()
			w.Int(point)
			w.Int(f.before)
			b.comm.Send(f.rank, tagAsk, w.Bytes())
			r.Reset(b.comm.Recv(f.rank, tagPiece).Data)
			r.Sparse(&f.piece, b.features)
			solver.MustDecode(r)
		}
		feeds := make([]feed, b.comm.Size()-1)
		for k := range feeds {
			feeds[k].rank = k + 1
			refill(&feeds[k])
		}
		for f, until := earliest(feeds); f.head() < until; f, until = earliest(feeds) {
			for f.head() < until {
				if !yield(f.piece.Index[f.next], f.piece.Value[f.next]) {
					return
				}
				if f.next++; f.next == weightsPerPiece {
					refill(f)
				}
			}
		}
	}
}

// earliest returns the feed with the least head, and the least head of the others.
func earliest(feeds []feed) (first *feed, until int) {
	first, until = &feeds[0], math.MaxInt
	for k := 1; k < len(feeds); k++ {
		if f := &feeds[k]; f.head() < first.head() {
			first, until = f, first.head()
		} else {
			until = min(until, f.head())
		}
	}
	return first, until
}
