//go:build !cgo

package mpi

import "testing"

func TestBuildWithoutMPIRefusesALauncher(t *testing.T) {
	mpirun(t, 0, "nothing", "OMPI_COMM_WORLD_SIZE=2", "OMPI_COMM_WORLD_RANK=0").Refused(t, "no MPI", "mpirun")
	mpirun(t, 0, "nothing", "OMPI_COMM_WORLD_SIZE=1", "OMPI_COMM_WORLD_RANK=0").OK(t)
}
