package scaling

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"proxfit/glm"
	"proxfit/internal/checkpoint"
	"proxfit/internal/cores"
	"proxfit/internal/experiment"
	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/job"
	"proxfit/internal/report"
	"proxfit/internal/synth"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A Plan describes a study.
type Plan struct {
	Data       []string // if empty, text is generated
	Algorithms []string
	Ranks      []int // one number alone is the last of 1, 2, 4, …; none is as many as have cores
	Threads    int
	Repeat     int    // real runs, of which the fastest counts
	Launcher   string // a command; "none" for ranks in one process; "" to choose
	HasMPI     bool   // whether this build can run under a launcher
	Checkpoint string // a folder for the journal; "" for none
	Resume     bool
	Seed       uint64

	Simulate             bool
	NoCalibrate, NoCheck bool
	Measured             bool // the simulated clock
	Jitter               float64
	Adjust               func(Machine) (Machine, error) // replaces the costs that the user gave

	Args      []string // the command line, which each real run repeats with a Job added
	Problem   func(algorithm string, data []string) (*job.Config, error)
	OnRanks   func(mpi.Config, func(*mpi.Comm, *kernels.Team) error) error // mpi.Run, with each rank's threads
	Progressf func(format string, args ...any)
}

// A runner is a study in progress.
type runner struct {
	Plan
	ctx       context.Context
	launcher  experiment.Launcher
	scratch   string // a folder, removed at the end
	generated string // the data's file, if the plan has none
	study     Study
}

// Run makes the study. After an error, it returns the runs so far. Under a launcher it is collective,
// and the study holds on rank 0.
func (p Plan) Run(ctx context.Context) (Study, error) {
	r := &runner{Plan: p, ctx: ctx, launcher: p.chooseLauncher(), study: Study{Version: Version, Data: strings.Join(p.Data, " ")}}
	defer func() { _ = os.RemoveAll(r.scratch) }()
	err := r.run()
	return r.study, err
}

func (r *runner) run() error {
	if mpi.Launched() {
		return r.OnRanks(mpi.Config{}, r.sweepSubsets)
	}
	if err := r.generate(); err != nil {
		return err
	}
	if r.Simulate {
		return r.sweepSimulated()
	}
	return r.sweepLaunched()
}

// Unconverged returns an error if a run stopped at a limit.
func (s *Study) Unconverged() error {
	for _, series := range s.Series {
		for _, r := range series.Runs {
			if r.Status != glm.Converged {
				return fault.Stoppedf("%s did not converge on %s, so that time is not a time to a solution",
					r.Algorithm, format.Count(r.Ranks, "rank"))
			}
		}
	}
	return nil
}

// counts returns the numbers of ranks, ascending; most is the default for the last.
func (p Plan) counts(most int) []int {
	switch len(p.Ranks) {
	case 0:
		return doubling(most)
	case 1:
		return doubling(p.Ranks[0])
	}
	return slices.Compact(slices.Sorted(slices.Values(p.Ranks)))
}

// generate makes data if the plan has none.
func (r *runner) generate() error {
	if len(r.Data) > 0 {
		return nil
	}
	if err := r.makeScratch(); err != nil {
		return err
	}
	r.study.Data, r.generated = "generated text", filepath.Join(r.scratch, "text.svm")
	r.Progressf("no DATA was given: generating text")
	_, err := synth.Save(r.generated, synth.Spec{Kind: "text", Rows: 50_000, Features: 5000, Seed: r.Seed})
	return err
}

// makeScratch prefers the working folder, which other nodes are the most likely to share.
func (r *runner) makeScratch() (err error) {
	const pattern = "proxfit-scaling-"
	if r.scratch != "" {
		return nil
	}
	if r.scratch, err = os.MkdirTemp(".", pattern); err != nil {
		r.scratch, err = os.MkdirTemp("", pattern)
	}
	return err
}

// sweepAll adds a series for each algorithm. One that fails does not keep the others from running.
func (r *runner) sweepAll(solve Fit, counts []int, repeats int) (failure error) {
	for _, algorithm := range r.Algorithms {
		series, err := sweep(solve, algorithm, counts, repeats)
		if series.Runs != nil {
			r.study.Series = append(r.study.Series, series)
		}
		failure = cmp.Or(failure, err)
	}
	return failure
}

func (r *runner) withProgress(solve Fit) Fit {
	return func(algorithm string, ranks int) (Run, error) {
		run, err := solve(algorithm, ranks)
		if err == nil && mpi.LaunchedRank() == 0 {
			r.Progressf("%s, ranks %s: %s to load, %s to solve", run.Algorithm, run.label(), report.Seconds(run.Seconds.Load), report.Seconds(run.Seconds.Solve))
		}
		return run, err
	}
}

// fitOn is collective, and its result holds on rank 0. bandwidth is a simulated link's.
func (r *runner) fitOn(c *mpi.Comm, t *kernels.Team, algorithm string, bandwidth float64) (Run, error) {
	data := r.Data
	if r.generated != "" {
		data = []string{r.generated}
	}
	problem, err := r.Problem(algorithm, data)
	if err != nil {
		return Run{}, err
	}
	oversubscribed := !c.Simulated() && cores.Oversubscribed(c, t.Size()) // also a barrier, so that the ranks start together
	result, err := experiment.Train(r.ctx, c, t, *problem, nil)
	run := newRun(result.Training, ratio(float64(max(result.BytesDown, result.BytesReceived)), bandwidth))
	run.Oversubscribed = oversubscribed
	return run, err
}

// sweepLaunched starts the ranks anew for each run.
func (r *runner) sweepLaunched() error {
	r.study.Launcher = r.launcher.String()
	solve := r.withProgress(r.launchFit)
	if r.Checkpoint != "" {
		lock, err := checkpoint.Acquire(r.Checkpoint)
		if err != nil {
			return err
		}
		defer lock.Release()
		command := slices.DeleteFunc(slices.Clone(r.Args), func(arg string) bool { return arg == "--resume" })
		saved, err := openJournal(r.Checkpoint, command, r.Data, r.Resume)
		if err != nil {
			return err
		}
		solve = saved.remember(solve)
	}
	tasks, _ := strconv.Atoi(os.Getenv("SLURM_NTASKS")) // 0 outside a job
	return r.sweepAll(solve, r.counts(max(1, cmp.Or(tasks, runtime.GOMAXPROCS(0)/r.Threads))), r.Repeat)
}

// sweepSubsets uses the first of the ranks that a launcher has already started.
func (r *runner) sweepSubsets(c *mpi.Comm, t *kernels.Team) error {
	counts := r.counts(c.Size())
	if most := slices.Max(counts); most > c.Size() {
		return fault.Inputf("--ranks goes to %d, but the launcher started %d", most, c.Size())
	}
	if err := c.OnRoot(r.generate); err != nil {
		return err
	}
	r.generated = string(c.Bcast(0, []byte(r.generated)))
	r.study.Launcher = fmt.Sprintf("the first of %d that a launcher started", c.Size())
	return r.sweepAll(r.withProgress(func(algorithm string, ranks int) (run Run, err error) {
		debug.FreeOSMemory() // each run then takes page faults, as a new process would
		err = c.Subset(ranks, func(first *mpi.Comm) (err error) {
			run, err = r.fitOn(first, t, algorithm, 0)
			return err
		})
		return run, err
	}), counts, r.Repeat)
}

func (r *runner) sweepSimulated() error {
	const defaultMostRanks = 1024
	here, err := r.calibrate()
	if err != nil {
		return err
	}
	machine, err := r.Adjust(here)
	if err != nil {
		return err
	}
	r.study.Simulated, r.study.Machine = true, &machine
	// Real runs come first, while the machine is as it was measured and this process is small.
	if err := r.checkSimulation(Machine{machine.Rates, here.Network}); err != nil {
		return err
	}
	return r.sweepAll(r.withProgress(r.simulated(machine, r.Jitter)), r.counts(defaultMostRanks), 1)
}

func (r *runner) calibrate() (m Machine, err error) {
	if r.NoCalibrate {
		return BuiltIn(), nil
	}
	r.Progressf("measuring this machine")
	if err := r.makeScratch(); err != nil {
		return m, err
	}
	if m.Rates, err = measureRates(r.scratch); err != nil {
		return m, err
	}
	m.Network, err = launchJob[Network](r, networkJob, 2)
	return m, err
}

func (r *runner) checkSimulation(here Machine) error {
	if r.NoCheck || r.NoCalibrate {
		return nil
	}
	r.study.Launcher = r.launcher.String()
	for _, algorithm := range r.Algorithms {
		measured, err := sweep(r.withProgress(r.launchFit), algorithm, []int{1, 2}, r.Repeat)
		if err != nil {
			return err
		}
		for _, run := range measured.Runs {
			simulated, err := r.simulated(here, 0)(algorithm, run.Ranks)
			if err != nil {
				return err
			}
			r.study.Checks = append(r.study.Checks, newCheck(run, simulated))
		}
	}
	return nil
}

func (r *runner) simulated(machine Machine, jitter float64) Fit {
	simulation := machine.simulation()
	simulation.Jitter, simulation.Seed, simulation.Measured = jitter, r.Seed, r.Measured
	return func(algorithm string, ranks int) (run Run, err error) {
		if r.ctx.Err() != nil {
			return run, experiment.ErrInterrupted
		}
		runtime.GC() // frees the last run's data before this one loads
		err = r.OnRanks(mpi.Config{Ranks: ranks, Simulate: simulation}, func(c *mpi.Comm, t *kernels.Team) error {
			own, err := r.fitOn(c, t, algorithm, simulation.Bandwidth)
			if c.Rank() == 0 {
				run = own
			}
			return err
		})
		return run, err
	}
}
