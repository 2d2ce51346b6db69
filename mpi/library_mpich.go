//go:build mpich && !borrowedmpi

package mpi

// This file stands in for gompi, which links only with Open MPI. The compiler wrapper supplies all paths.

/*
#include <mpi.h>

static int world_rank(void) { int rank; MPI_Comm_rank(MPI_COMM_WORLD, &rank); return rank; }
static int world_size(void) { int size; MPI_Comm_size(MPI_COMM_WORLD, &size); return size; }
*/
import "C"

import "time"

func worldPlace() (rank, size int) { return int(C.world_rank()), int(C.world_size()) }

// finalise pauses first. Over UCX's TCP transport, MPICH 4.0 hangs if one rank closes its connections while another
// still polls.
func finalise() {
	const lastPolls = 50 * time.Millisecond
	time.Sleep(lastPolls)
	C.MPI_Finalize()
}

// wrongLauncher has nothing to say: with no process manager MPICH starts alone, which its size then shows.
func wrongLauncher(launch) string { return "" }

func suggestSettings(launch) {}
