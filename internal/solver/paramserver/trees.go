package paramserver

import (
	"math/bits"
	"slices"

	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Where the coordinator could not keep up with its workers, neighbours form binomial trees, and each tree acts as one
// worker. The coordinator's messages are passed down it, and its members' changes are summed on the way up.

// Place is a rank's place in its tree. A worker that is alone has the parent 0 and no children.
type Place struct {
	Top, Parent int
	Children    []int // in the order in which their changes come; the coordinator's include the ranks without rows
}

// connect is collective. It sets Place, Working and Pis.
func (s *Steps) connect() {
	rank, size := s.Comm.Rank(), s.Comm.Size()
	merging := !s.Params.AsPublished && size-1 > s.Params.MaxDirect
	if merging {
		s.Pis = s.Allgather(s.Pi)
	} else {
		s.Pis = s.GatherOnRoot(s.Pi)
	}
	workers := optim.RanksWith(s.Pis)
	trees := len(workers)
	if merging && trees > 0 {
		// The coordinator should take in a change from each tree while a worker takes one step.
		step := 2 * s.Sum(float64(s.Matrix.Stored())) / float64(trees)
		trees = int(min(float64(trees), max(float64(s.Params.MinTrees), step/(s.Params.EntriesPerValue*float64(s.Features+1)))))
	}
	s.Top, s.Working = rank, nil
	below := make([]bool, size) // the ranks that have a worker for a parent
	for tree := range trees {
		lo, hi := kernels.Span(len(workers), trees, tree)
		members := workers[lo:hi]
		s.Working = append(s.Working, members[0])
		for k := 1; k < len(members); k++ {
			s.Pis[members[0]] += s.Pis[members[k]]
			below[members[k]] = true
			switch parent := members[k-1<<bits.TrailingZeros(uint(k))]; rank {
			case members[k]:
				s.Top, s.Parent = members[0], parent
			case parent:
				s.Children = append(s.Children, members[k])
			}
		}
	}
	for other := 1; other < size && s.Root(); other++ {
		if !below[other] {
			s.Children = append(s.Children, other)
		}
	}
}

// passDown sends a message of the coordinator's to the children, the largest subtree first.
func (w *Worker) passDown(message mpi.Message) mpi.Message {
	for _, child := range slices.Backward(w.Children) {
		w.Comm.Send(child, message.Tag, message.Data)
	}
	return message
}

// next waits for the coordinator's next message.
func (w *Worker) next() mpi.Message { return w.passDown(w.Comm.Recv(w.Parent, mpi.AnyTag)) }

// Merge hands add each child's change.
func (w *Worker) Merge(add func(change mpi.Message)) {
	for _, child := range w.Children {
		add(w.Comm.Recv(child, TagChange))
	}
}
