package mpi

import (
	"strings"
	"testing"

	"proxfit/internal/fault"
)

func TestDetectLaunch(t *testing.T) {
	const batch = "SLURM_JOB_ID=7 SLURM_NTASKS=4 SLURM_PROCID=0 "
	const step = batch + "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 SLURM_STEP_NUM_NODES=2 SLURM_PROCID=3 "
	const shell = step + "SLURM_PROCID=0 SLURM_PTY_PORT=1 PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0 "
	for _, test := range []struct {
		name, env string
		want      launch
	}{
		{"plain", "", launch{}},
		{"batch script", batch, launch{}},
		{"salloc shell", step + "SLURM_STEP_ID=4294967290", launch{}},
		{"srun --pty shell", shell + "input=/dev/pts/1", launch{}},
		{"srun --pty proxfit", shell + "input=/dev/pts/1 task=yes", launch{by: "srun", size: 4}},
		{"srun from that shell", shell + "input=pipe:[5] SLURM_STEP_ID=1 PMIX_NAMESPACE=slurm.pmix.7.1", launch{by: "srun", size: 4}},
		{"bare srun from it", shell + "input=pipe:[5] SLURM_STEP_ID=1", launch{by: "srun", size: 4, unwired: true}},
		{"a later task of that", shell + "SLURM_STEP_ID=1 SLURM_PROCID=2", launch{by: "srun", rank: 2, size: 4, unwired: true}},
		{"batch script from it", shell + "input=/dev/null SLURM_JOB_ID=8 task=yes", launch{}},
		{"MPICH's mpiexec from it", shell + "PMI_SIZE=2 PMI_RANK=1 MPI_LOCALNRANKS=2", launch{by: "mpiexec", rank: 1, size: 2}},
		{"srun --mpi=pmi2", step + "PMI_SIZE=4 PMI_RANK=3", launch{by: "srun", rank: 3, size: 4, unwired: true}},
		{"prun", "PMIX_RANK=2 PMIX_NAMESPACE=prte-1", launch{by: "a PMIx launcher", rank: 2}},
		{"PALS", "PALS_RANKID=0", launch{by: "a launcher that sets PALS_RANKID"}},
		{"srun, one task", step + "SLURM_STEP_NUM_TASKS=1", launch{}},
		{"bare srun", step, launch{by: "srun", rank: 3, size: 4, unwired: true}},
		{"srun --mpi=pmix", step + "PMIX_RANK=3", launch{by: "srun", rank: 3, size: 4}},
		{
			"mpirun in an allocation", step + "OMPI_COMM_WORLD_SIZE=8 OMPI_COMM_WORLD_LOCAL_SIZE=8 OMPI_COMM_WORLD_RANK=5",
			launch{by: "mpirun", rank: 5, size: 8, oneNode: true},
		},
		{"MPICH's mpiexec", "PMI_SIZE=2 PMI_RANK=1", launch{by: "mpiexec", rank: 1, size: 2}},
	} {
		env := map[string]string{}
		for setting := range strings.FieldsSeq(test.env) {
			name, value, _ := strings.Cut(setting, "=")
			env[name] = value
		}
		e := environment{func(name string) string { return env[name] }, env["input"], env["task"] != ""}
		if got := e.launch(); got != test.want {
			t.Errorf("%s: got %+v, want %+v", test.name, got, test.want)
		}
	}
}

func TestLauncherDecidesTheRanks(t *testing.T) {
	for _, cfg := range []Config{{Ranks: 3}, {Simulate: &Simulation{}}} {
		if err := (launch{by: "mpirun", size: 2}).run(cfg, nil); fault.ExitCode(err) != fault.BadInput {
			t.Errorf("%+v: got %v", cfg, err)
		}
	}
}
