package optim

import (
	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// Layout says which rank holds which part of the data.
type Layout int

// The layouts. Where rank 0 holds nothing, a lone rank holds everything.
const (
	RowsEverywhere Layout = iota
	RowsOnWorkers         // rank 0 coordinates
	ColumnsOnWorkers
)

// Share is one rank's part of the matrix: some rows of all columns, or some columns of all rows.
type Share struct {
	Comm      *mpi.Comm
	Team      *kernels.Team
	Matrix    kernels.Products // a kernels.Block, unless the loss couples the margins
	ByColumns bool
	// Owned says that the rows are spread, but that each feature has one owner. Matrix's columns are then the
	// features that this rank owns, and its products are collective.
	Owned    bool
	Rows     int64   // over all ranks
	Features int     // over all ranks
	Spare    float64 // bytes that every rank has beyond its data and its vectors; 0 is no limit
}

// InParts reports whether each rank has its own part of a vector by feature, and so of a point.
func (s *Share) InParts() bool { return s.ByColumns || s.Owned }

// Root reports whether this is rank 0.
func (s *Share) Root() bool { return s.Comm.Rank() == 0 }

// LocalRows returns the number of Matrix's rows.
func (s *Share) LocalRows() int {
	rows, _ := s.Matrix.Dims()
	return rows
}

// LocalFeatures returns the number of Matrix's columns.
func (s *Share) LocalFeatures() int {
	_, cols := s.Matrix.Dims()
	return cols
}

// Columns copies some ascending columns of Matrix.
func (s *Share) Columns(features []int32) kernels.ColumnBlock {
	return s.Matrix.(kernels.Block).Columns(features, s.Team)
}

// RowVectors points each argument at zeros, one for each local row. Together they may fill huge pages.
func (s *Share) RowVectors(vectors ...*[]float64) {
	rows := s.LocalRows()
	memory := kernels.Alloc[float64](len(vectors) * rows)
	for i, vector := range vectors {
		*vector = memory[i*rows:][:rows:rows]
	}
}

// Charge tells a simulated clock of some passes over a matrix.
func (s *Share) Charge(a kernels.Products, passes int) {
	if rows, cols := a.Dims(); a.Stored() == rows*cols {
		s.Comm.Charge(mpi.Work{Dense: passes * a.Stored()})
	} else {
		s.Comm.Charge(mpi.Work{Sparse: passes * a.Stored(), Dense: passes * (rows + cols)})
	}
}

// Indicator is 1 for true and 0 for false, so that a message or a sum over ranks can carry a condition.
func Indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// The methods below are collective.

// Sum returns the sum of the ranks' x.
func (s *Share) Sum(x float64) float64 { return mpi.AllreduceOne(s.Comm, mpi.Sum, x) }

// Max returns the greatest of the ranks' x.
func (s *Share) Max(x float64) float64 { return mpi.AllreduceOne(s.Comm, mpi.Max, x) }

// ReduceRows turns sums or maxima over this rank's rows into those over all rows.
func (s *Share) ReduceRows(op mpi.Op, x []float64) {
	if !s.ByColumns {
		s.Comm.Allreduce(op, x)
	}
}

// ReduceFeatures turns a vector by feature that Matrix gave into the sum over all rows.
func (s *Share) ReduceFeatures(x []float64) {
	if !s.InParts() {
		s.Comm.Allreduce(mpi.Sum, x)
	}
}

// SumRows is ReduceRows for one sum.
func (s *Share) SumRows(x float64) float64 {
	if s.ByColumns {
		return x
	}
	return s.Sum(x)
}

// FromRoot returns rank 0's x.
func (s *Share) FromRoot(x float64) float64 {
	shared := [1]float64{x}
	s.Comm.BcastSparse(0, shared[:])
	return shared[0]
}

// GatherOnRoot returns, on rank 0, every rank's x. It is cheap where most are 0.
func (s *Share) GatherOnRoot(x float64) []float64 {
	all := make([]float64, s.Comm.Size())
	all[s.Comm.Rank()] = x
	s.Comm.ReduceSparse(0, all)
	return all
}

// Allgather is GatherOnRoot with the result on every rank.
func (s *Share) Allgather(x float64) []float64 {
	all := s.GatherOnRoot(x)
	s.Comm.BcastSparse(0, all)
	return all
}

// RanksWith returns the ascending ranks whose gathered value is not 0.
func RanksWith(values []float64) (ranks []int) {
	for rank, value := range values {
		if value != 0 {
			ranks = append(ranks, rank)
		}
	}
	return ranks
}

// BcastPoint returns rank 0's point.
func (s *Share) BcastPoint(point objective.Point) objective.Point {
	if s.Root() {
		s.Comm.Bcast(0, s.Comm.Encode(func(w *wire.Writer) {
			w.Sparse(wire.Sparse{Index: point.Index, Value: point.Value}, s.Features)
			w.Float(point.Intercept)
		}))
		return point
	}
	s.Comm.Decode(s.Comm.Bcast(0, nil), func(r *wire.Reader) {
		var weights wire.Sparse
		r.Sparse(&weights, s.Features)
		point = objective.Point{Index: weights.Index, Value: weights.Value, Intercept: r.Float()}
	})
	return point
}

// BcastFeatures returns rank 0's ascending features.
func (s *Share) BcastFeatures(features []int32) []int32 {
	message := s.Comm.Bcast(0, s.Comm.Encode(func(w *wire.Writer) { w.Indices(features, s.Features) }))
	s.Comm.Decode(message, func(r *wire.Reader) { features = r.Indices(nil, s.Features) })
	return features
}
