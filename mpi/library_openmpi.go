//go:build !mpich && !borrowedmpi

package mpi

/*
#cgo linux CFLAGS: -isystem /usr/lib/x86_64-linux-gnu/openmpi/include
#cgo linux,arm64 CFLAGS: -isystem /usr/lib/aarch64-linux-gnu/openmpi/include
#cgo LDFLAGS: -lmpi
*/
import "C"

import (
	"os"
	"slices"

	gompi "github.com/sbromberger/gompi"
)

func worldPlace() (rank, size int) { return gompi.WorldRank(), gompi.WorldSize() }

func finalise() { gompi.Stop() }

// wrongLauncher says why MPI must not be started, if so. Under srun, Open MPI aborts unless it finds PMIx, or was
// built for the older PMI and told to use it.
func wrongLauncher(l launch) string {
	if l.unwired && !slices.Contains([]string{"s1", "s2"}, os.Getenv("OMPI_MCA_pmix")) {
		return "without PMIx, so they cannot find each other: use srun --mpi=pmix, or mpirun"
	}
	return ""
}

// suggestSettings tunes Open MPI wherever the user has not.
func suggestSettings(l launch) {
	setDefault("OMPI_MCA_mpi_yield_when_idle", "0") // member.backOff does it, and better
	if !l.oneNode || hasFabric() {
		return
	}
	// Most of MPI_Init is a search for network hardware, and the loading of parts that go unused here.
	if os.Getenv("OMPI_MCA_mtl") == "" {
		setDefault("OMPI_MCA_pml", "ob1")
	}
	setDefault("OMPI_MCA_coll", "^adapt,han,hcoll,monitoring,sm,sync,tuned,ucc")
	setDefault("OMPI_MCA_osc", "^monitoring,pt2pt,rdma,ucx")
}

// hasFabric reports whether this node has InfiniBand, Omni-Path, RoCE, EFA or a Cray network.
func hasFabric() bool {
	return slices.ContainsFunc([]string{"infiniband", "cxi", "gni"}, func(class string) bool {
		devices, _ := os.ReadDir("/sys/class/" + class)
		return len(devices) > 0
	})
}
