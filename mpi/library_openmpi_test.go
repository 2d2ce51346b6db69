//go:build cgo && !mpich

package mpi

import (
	"os"
	"testing"
)

func TestUsersSettingsWin(t *testing.T) {
	for _, name := range []string{"mpi_yield_when_idle", "pml", "mtl", "coll", "osc"} {
		t.Setenv("OMPI_MCA_"+name, "")
	}
	suggestSettings(launch{})
	if os.Getenv("OMPI_MCA_pml") != "" {
		t.Error("a transport was chosen for a job on several nodes")
	}
	suggestSettings(launch{oneNode: true})
	if (os.Getenv("OMPI_MCA_pml") == "ob1") == hasFabric() {
		t.Error("ob1 must be chosen on a node with no fabric, and only there")
	}
	t.Setenv("OMPI_MCA_pml", "ucx")
	suggestSettings(launch{oneNode: true})
	if os.Getenv("OMPI_MCA_pml") != "ucx" {
		t.Error("the user's transport was replaced")
	}
}

func TestSrunWithoutPMIxIsRefusedBeforeMPIStarts(t *testing.T) {
	mpirun(t, 0, "nothing", "SLURM_STEP_NUM_TASKS=2", "PMI_SIZE=2", "PMI_RANK=0").Refused(t, "--mpi=pmix")
}
