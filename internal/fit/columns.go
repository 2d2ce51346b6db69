package fit

import (
	"errors"

	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// divideColumns turns the rows into columns for the workers, if the method's vectors fit beside them.
func divideColumns(*mpi.Comm, *kernels.Team, *Config, solver.Method, *partition.Rows) (*share, error) {
	return nil, errors.New("this build cannot divide the data by columns")
}
