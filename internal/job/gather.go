package job

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"proxfit/internal/model"
	"proxfit/internal/objective"
	"proxfit/mpi/wire"
)

const (
	tagAsk = 990 + iota
	tagPiece
	tagMerge
)

// gather is collective. It calls use on rank 0 with the whole of each point, and returns its error. Parts pass
// through rank 0 in pieces, so use ranges over each vector at most once, in order, and may stop anywhere.
func (j *job) gather(points []objective.Point, use func([]model.Vector) error) error {
	inParts := j.setup.InParts && j.comm.Size() > 1
	if inParts && j.comm.Rank() != 0 {
		j.answer(points)
	}
	return j.comm.OnRoot(func() error {
		vectors := make([]model.Vector, len(points))
		for k, p := range points {
			vectors[k] = model.Vector{Intercept: p.Intercept, Weights: model.SparseWeights(p.Index, p.Value)}
			if inParts {
				vectors[k].Weights = j.merge(k, p)
			}
		}
		err := use(vectors)
		for rank := 1; rank < j.comm.Size() && inParts; rank++ {
			j.comm.Send(rank, tagAsk, nil)
		}
		return err
	})
}

// weightsPerPiece is how many of each worker's weights rank 0 holds at once.
const weightsPerPiece = 4096

// answer sends the pieces that rank 0 asks for, until an empty request.
func (j *job) answer(points []objective.Point) {
	for ask := j.comm.Recv(0, tagAsk).Data; len(ask) > 0; ask = j.comm.Recv(0, tagAsk).Data {
		var piece wire.Sparse
		j.comm.Decode(ask, func(r *wire.Reader) {
			p, lo := points[r.Int()], r.Int()
			hi := min(lo+weightsPerPiece, len(p.Index))
			piece = wire.Sparse{Index: p.Index[lo:hi], Value: p.Value[lo:hi]}
		})
		j.comm.Send(0, tagPiece, j.comm.Encode(func(w *wire.Writer) { w.Sparse(piece, j.data.Schema.Features) }))
	}
}

// A feed is what rank 0 has of one rank's part of a point.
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

// merge yields, on rank 0, its own and the others' parts of a point in the order of the features.
func (j *job) merge(point int, own objective.Point) iter.Seq2[int32, float64] {
	return func(yield func(int32, float64) bool) {
		refill := func(f *feed) {
			f.before, f.next = f.before+f.next, 0
			j.comm.Send(f.rank, tagAsk, j.comm.Encode(func(w *wire.Writer) {
				w.Int(point)
				w.Int(f.before)
			}))
			j.comm.Decode(j.comm.Recv(f.rank, tagPiece).Data, func(r *wire.Reader) { r.Sparse(&f.piece, j.data.Schema.Features) })
		}
		heap := []*feed{{piece: wire.Sparse{Index: own.Index, Value: own.Value}}}
		for rank := 1; rank < j.comm.Size(); rank++ {
			heap = append(heap, &feed{rank: rank})
			refill(heap[rank])
		}
		slices.SortFunc(heap, func(a, b *feed) int { return cmp.Compare(a.head(), b.head()) })
		for f := heap[0]; f.head() < math.MaxInt && yield(f.piece.Index[f.next], f.piece.Value[f.next]); f = heap[0] {
			f.next++
			if f.next == weightsPerPiece && f.rank != 0 {
				refill(f)
			}
			siftDown(heap)
		}
	}
}

// siftDown restores a binary heap by head, after a change to its first feed.
func siftDown(heap []*feed) {
	for at, child := 0, 1; child < len(heap); at, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].head() < heap[child].head() {
			child++
		}
		if heap[at].head() <= heap[child].head() {
			return
		}
		heap[at], heap[child] = heap[child], heap[at]
	}
}
