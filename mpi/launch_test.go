package mpi

import (
	"strings"
	"testing"

	"proxfit/internal/fault"
)

func TestDetectLaunch(t *testing.T) {
	const batch = "SLURM_JOB_ID=7 SLURM_NTASKS=4 SLURM_PROCID=0 "
	const step = batch + "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 SLURM_STEP_NUM_NODES=2 SLURM_PROCID=3 "
	for _, test := range []struct {
		name, env string
		want      launch
	}{
		{"plain", "", launch{}},
		{"batch script", batch, launch{}},
		{"salloc shell", step + "SLURM_STEP_ID=4294967290", launch{}},
		{"srun --pty shell", step + "SLURM_PTY_PORT=1", launch{}},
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
		if got := detectLaunch(func(name string) string { return env[name] }); got != test.want {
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
