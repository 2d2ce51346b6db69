package fit

import (
	"proxfit/internal/format"
	"proxfit/internal/model"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A share is one rank's part of the data: some rows of all columns, or some columns of all rows.
// Its points, like its penalty, are indexed within its matrix.
type share struct {
	layout
	comm *mpi.Comm

	matrix  kernels.Block
	labels  []float64
	weights []float64 // as given, or nil
	// allRows says that every rank has all the labels and weights, and all the rows of its columns.
	allRows bool

	// These describe the whole data, and are the same on all ranks.
	rows, nonzeros int64
	schema         format.Schema
	fingerprint    uint64
	notes          []string
}

// layout is what depends on how the data is divided. Its methods are collective, and fail alike on all ranks.
type layout interface {
	// units returns the groups and the penalty's weights for this rank's columns. Either may be nil.
	units() (*problem.Groups, []float64, error)
	// null returns the best model without the features that l1 holds, and the smallest l1 that keeps it so.
	null(t *solver.Task) (problem.Point, float64)
	// margins sets dst[k] = a·w + b for row rows[k], counted among this rank's labels.
	margins(dst []float64, rows []int, point problem.Point)
	// gather calls use on rank 0 with the whole of each point, and returns its error.
	// use ranges over each vector at most once, in order, and may stop anywhere.
	gather(points []problem.Point, use func([]model.Vector) error) error
	// scatter returns this rank's part of a vector that rank 0 has. It ranges over it once.
	scatter(whole model.Vector) problem.Point
}

// sumRows turns sums over this rank's rows into sums over all rows.
func (s *share) sumRows(x []float64) { s.reduceRows(mpi.Sum, x) }

func (s *share) reduceRows(op mpi.Op, x []float64) {
	if !s.allRows {
		s.comm.Allreduce(op, x)
	}
}

func (s *share) width() int {
	_, cols := s.matrix.Dims()
	return cols
}

// asOnRoot returns rank 0's number on every rank.
func asOnRoot[N ~int | ~int64](c *mpi.Comm, n N) N {
	shared := []float64{float64(n)}
	c.BcastSparse(0, shared)
	return N(shared[0])
}
