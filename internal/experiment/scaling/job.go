package scaling

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/experiment"
	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A Job is one measurement on new ranks. The study starts its own command line again for it,
// with --job, --job-ranks and --job-data added.
type Job struct {
	Name  string // an algorithm, or networkJob
	Ranks int    // to run in the process, if there is no launcher
	Data  string // what the study generated
}

// networkJob is the job that times messages.
const networkJob = "network"

// chooseLauncher returns nil for ranks in one process.
func (p Plan) chooseLauncher() experiment.Launcher {
	installed := func(program string) bool {
		_, err := exec.LookPath(program)
		return err == nil && p.HasMPI
	}
	switch words := strings.Fields(p.Launcher); {
	case p.Launcher == "none":
		return nil
	case len(words) > 0:
		return words
	case !strings.HasPrefix(mpi.Library(), "Open MPI"):
		for _, name := range []string{"mpiexec.mpich", "mpiexec"} { // the first is Debian's, beside Open MPI
			if installed(name) {
				return []string{name}
			}
		}
	case os.Getenv("SLURM_JOB_ID") != "" && installed("srun"):
		return []string{"srun", "--mpi=pmix", "--cpus-per-task=" + strconv.Itoa(p.Threads)}
	case installed("mpirun"):
		return []string{"mpirun", "--oversubscribe", "--bind-to", "none"}
	}
	return nil
}

func (r *runner) launchFit(algorithm string, ranks int) (Run, error) {
	run, err := launchJob[Run](r, algorithm, ranks)
	if err == nil && run.Ranks != ranks {
		err = fault.Inputf("%s started %s, and not %d", r.launcher, format.Count(run.Ranks, "rank"), ranks)
	}
	return run, err
}

// launchJob runs the study's command line on new ranks, where RunJob answers.
func launchJob[Result Run | Network](r *runner, job string, ranks int) (result Result, err error) {
	program, err := os.Executable()
	if err != nil {
		return result, err
	}
	flags := []string{"--job=" + job, "--job-data=" + r.generated}
	if r.launcher == nil {
		flags, ranks = append(flags, "--job-ranks="+strconv.Itoa(ranks)), 0
	}
	afterCommand := slices.Index(r.Args, "scaling") + 1 // a flag at the end might follow "--"
	argv := slices.Concat([]string{program}, r.Args[:afterCommand], flags, r.Args[afterCommand:])
	process := experiment.Run(r.ctx, r.launcher.On(ranks, argv...)...)
	switch {
	case r.ctx.Err() != nil:
		return result, experiment.ErrInterrupted
	case process.Err != nil:
		return result, jobError(process)
	}
	return experiment.Decode[Result](process)
}

// jobError passes on the ranks' own message, or else all that the launcher said.
func jobError(p experiment.Process) error {
	_, started := errors.AsType[*exec.ExitError](p.Err)
	_, message, ours := strings.Cut(p.Stderr, "proxfit: error: ")
	message, _, _ = strings.Cut(message, "\n")
	switch {
	case !started:
		return fault.Inputf("cannot start the ranks: %w", p.Err)
	case !ours:
		return fmt.Errorf("%s failed (%w)\n%s", p.Argv[0], p.Err, strings.TrimSpace(p.Stderr))
	case p.Exit == fault.BadInput:
		return fault.Inputf("%s", message)
	}
	return errors.New(message)
}

// RunJob does a job of the plan, and prints its result as one line of JSON.
func (p Plan) RunJob(job Job, stdout io.Writer) error {
	r, out := &runner{Plan: p, ctx: context.Background(), generated: job.Data}, json.NewEncoder(stdout)
	return p.OnRanks(mpi.Config{Ranks: job.Ranks}, func(c *mpi.Comm, t *kernels.Team) error {
		if job.Name != networkJob {
			run, err := r.fitOn(c, t, job.Name, 0)
			if err != nil {
				return err
			}
			return c.OnRoot(func() error { return out.Encode(run) })
		}
		if c.Size() != 2 {
			return fault.Inputf("the launcher started %s, and not 2", format.Count(c.Size(), "rank"))
		}
		network := MeasureNetwork(c)
		return c.OnRoot(func() error { return out.Encode(network) })
	})
}
