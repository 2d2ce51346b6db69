package mpi

import (
	"os"
	"strconv"

	"proxfit/internal/fault"
)

// A launch is what the environment says about how this process was started.
type launch struct {
	by         string // empty without a launcher
	rank, size int
	oneNode    bool
	unwired    bool // the launcher gives its processes no way to find each other
}

// Launched reports whether mpirun or srun started this process as one of several. One that was started
// alone runs its ranks in-process, like a plain command.
func Launched() bool { return detectLaunch(os.Getenv).size > 1 }

// LaunchedRank returns the rank that a launcher gave this process, or 0, without starting MPI.
func LaunchedRank() int { return detectLaunch(os.Getenv).rank }

// firstSpecialStep is where Slurm's numbers for the batch script and the interactive shell begin.
const firstSpecialStep = 0xfffffff0

func detectLaunch(getenv func(string) string) launch {
	number := func(name string) int {
		n, _ := strconv.Atoi(getenv(name)) // 0 if unset
		return n
	}
	// mpirun comes first, since inside an allocation it starts its daemons with srun.
	if size := number("OMPI_COMM_WORLD_SIZE"); size > 0 {
		return launch{
			by: "mpirun", rank: number("OMPI_COMM_WORLD_RANK"), size: size,
			oneNode: number("OMPI_COMM_WORLD_LOCAL_SIZE") == size,
		}
	}
	// A batch script has SLURM_NTASKS and SLURM_PROCID too, but only srun sets the step's size.
	shell := getenv("SLURM_PTY_PORT") != "" || number("SLURM_STEP_ID") >= firstSpecialStep
	if size := number("SLURM_STEP_NUM_TASKS"); size > 1 && !shell {
		return launch{
			by: "srun", rank: number("SLURM_PROCID"), size: size, oneNode: number("SLURM_STEP_NUM_NODES") == 1,
			unwired: getenv("PMIX_RANK") == "" && getenv("PMI_RANK") == "",
		}
	}
	if size := number("PMI_SIZE"); size > 0 {
		return launch{by: "mpiexec", rank: number("PMI_RANK"), size: size}
	}
	return launch{}
}

func (l launch) run(cfg Config, body func(*Comm) error) error {
	switch {
	case cfg.Simulate != nil:
		return l.refuse("a simulation runs in one process, but %s started %d: run it without %[1]s", l.by, l.size)
	case cfg.Ranks > 1 && cfg.Ranks != l.size:
		return l.refuse("%d ranks were asked for, but %s started %d: give the number only to %[2]s", cfg.Ranks, l.by, l.size)
	case l.unwired:
		return l.refuse("srun started %d tasks without PMIx, so they cannot find each other: use srun --mpi=pmix, or mpirun", l.size)
	}
	return runOpenMPI(l, cfg, body)
}

// refuse is for a mistake that every rank sees, so only rank 0 reports it.
func (l launch) refuse(format string, args ...any) error {
	if l.rank != 0 {
		return nil
	}
	return fault.Inputf(format, args...)
}
