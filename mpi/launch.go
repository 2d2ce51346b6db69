package mpi

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"proxfit/internal/fault"
)

// A launch is what the environment says about how this process was started.
type launch struct {
	by         string // empty without a launcher
	rank, size int    // size is 0 where only MPI can tell
	oneNode    bool
	unwired    bool // srun gives its processes no PMIx to find each other by
}

// Launched reports whether a launcher, such as mpirun or srun, started this process as one of several. One that was
// started alone runs its ranks in-process, like a plain command.
func Launched() bool { return ownLaunch().several() }

// LaunchedRank returns the rank that a launcher gave this process, or 0, without starting MPI.
func LaunchedRank() int { return ownLaunch().rank }

// Launcher names the program that started this process, or is empty.
func Launcher() string { return ownLaunch().by }

func (l launch) several() bool { return l.by != "" && l.size != 1 }

// An environment is what a process can learn of its start.
type environment struct {
	get       func(name string) string
	taskInput string // the standard input of the Slurm task that this process belongs to, if that can be read
	isTask    bool   // this process is that task itself
}

func ownLaunch() launch {
	e, task := environment{get: os.Getenv}, os.Getenv("SLURM_TASK_PID")
	if task != "" {
		e.taskInput, _ = os.Readlink("/proc/" + task + "/fd/0")
		e.isTask = task == strconv.Itoa(os.Getpid())
	}
	return e.launch()
}

func (e environment) number(name string) int {
	n, _ := strconv.Atoi(e.get(name)) // 0 if unset
	return n
}

func (e environment) launch() launch {
	step, namespace := e.number("SLURM_STEP_NUM_TASKS"), e.get("PMIX_NAMESPACE")
	// mpirun and MPICH's mpiexec come first, since inside an allocation they start their daemons with srun.
	switch size := e.number("OMPI_COMM_WORLD_SIZE"); {
	case size > 0:
		return launch{by: "mpirun", rank: e.number("OMPI_COMM_WORLD_RANK"), size: size, oneNode: e.number("OMPI_COMM_WORLD_LOCAL_SIZE") == size}
	case e.number("PMI_SIZE") > 0 && (step == 0 || e.get("MPI_LOCALNRANKS") != ""):
		return launch{by: "mpiexec", rank: e.number("PMI_RANK"), size: e.number("PMI_SIZE")}
	case e.get("PMIX_RANK") != "" && !strings.HasPrefix(namespace, slurmNamespace) && (step == 0 || namespace != ""):
		return launch{by: "a PMIx launcher", rank: e.number("PMIX_RANK")}
	case step > 1 && !e.inShell(): // a batch script has SLURM_NTASKS and SLURM_PROCID too, but only srun sets the step's size
		return launch{by: "srun", rank: e.number("SLURM_PROCID"), size: step, oneNode: e.number("SLURM_STEP_NUM_NODES") == 1, unwired: !e.hasPMIx()}
	}
	for _, name := range []string{"PALS_RANKID", "ALPS_APP_PE", "PMI_RANK"} {
		if step == 0 && e.get(name) != "" {
			return launch{by: "a launcher that sets " + name, rank: e.number(name)}
		}
	}
	return launch{}
}

const (
	slurmNamespace = "slurm.pmix."
	// firstSpecialStep is where Slurm's numbers for the batch script and salloc's shell begin.
	firstSpecialStep = 0xfffffff0
)

// hasPMIx is false for variables that were inherited from another step.
func (e environment) hasPMIx() bool {
	namespace := e.get("PMIX_NAMESPACE")
	return e.get("PMIX_RANK") != "" && (namespace == "" || namespace == slurmNamespace+e.get("SLURM_JOB_ID")+"."+e.get("SLURM_STEP_ID"))
}

// inShell reports whether the step's variables are only those of an interactive shell. Whatever that starts inherits
// them, SLURM_PTY_PORT included. But only its first task has a terminal, and the tasks of a new step read a pipe.
func (e environment) inShell() bool {
	switch {
	case e.number("SLURM_STEP_ID") >= firstSpecialStep:
		return true
	case e.get("SLURM_PTY_PORT") == "" || e.number("SLURM_PROCID") > 0 || strings.HasPrefix(e.taskInput, "pipe:"):
		return false
	case strings.HasPrefix(e.taskInput, "/dev/pts/"):
		return !e.isTask
	}
	return !e.hasPMIx() // a batch script that the shell submitted
}

func (l launch) run(cfg Config, body func(*Comm) error) error {
	if mistake := l.mistake(cfg); l.size > 0 && mistake != "" {
		return l.refuse("%s", mistake)
	}
	return runLaunched(l, cfg, body)
}

// mistake says how a configuration contradicts the launcher, if it does.
func (l launch) mistake(cfg Config) string {
	switch {
	case cfg.Simulate != nil:
		return fmt.Sprintf("a simulation runs in one process, but %s started %d: run it without %[1]s", l.by, l.size)
	case cfg.Ranks > 1 && cfg.Ranks != l.size:
		return fmt.Sprintf("%d ranks were asked for, but %s started %d: give the number only to %[2]s", cfg.Ranks, l.by, l.size)
	}
	return ""
}

func (l launch) processes() string {
	if l.size == 0 {
		return fmt.Sprintf("%d or more processes", l.rank+1)
	}
	return fmt.Sprintf("%d processes", l.size)
}

// refuse is for a mistake that every rank sees, so only rank 0 reports it. Where the size is unknown, rank 0 cannot see it.
func (l launch) refuse(format string, args ...any) error {
	if l.rank != 0 && l.size != 0 {
		return nil
	}
	return fault.Inputf(format, args...)
}
