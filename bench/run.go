package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"proxfit/glm"
	"proxfit/internal/experiment"
	"proxfit/internal/fault"
	"proxfit/internal/job"
)

// A bench is one run of a suite.
type bench struct {
	flags
	results
	ctx       context.Context
	workloads []workload
	shrink    int           // divides the sizes, for tests
	grace     time.Duration // on top of a peer's time limit, for tests on a busy machine
	sessions  string        // a folder for Open MPI's files, for tests that run side by side
}

func installed(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

// mpirun returns the launcher with these options, which are split at spaces.
func (b *bench) mpirun(options string) experiment.Launcher {
	skipUnless(installed("mpirun"), "the program mpirun")
	words := strings.Fields("mpirun --mca pml ob1 " + options)
	if os.Geteuid() == 0 {
		words = append(words, "--allow-run-as-root")
	}
	if b.sessions != "" {
		words = append(words, "--mca", "orte_tmpdir_base", b.sessions)
	}
	return words
}

// local runs ranks on this machine, over shared memory.
func (b *bench) local() experiment.Launcher {
	return b.mpirun("--oversubscribe --mca oob_tcp_if_include lo --mca btl self,vader" +
		" --mca odls_base_sigkill_timeout 0") // or it would linger for two seconds after a run that stops at a limit
}

// run runs a program, under mpirun unless ranks is 0.
func (b *bench) run(ranks int, argv ...string) experiment.Process {
	if ranks > 0 {
		argv = b.local().On(ranks, argv...)
	}
	p := experiment.Run(b.ctx, argv...)
	check(b.ctx.Err())
	return p
}

func succeeded(p experiment.Process) experiment.Process {
	require(p.Err == nil, "%s: %w\n%s", strings.Join(p.Argv, " "), p.Err, p.Stderr)
	return p
}

// peakBytes is run under GNU time, and also returns each rank's largest resident set. Our own wait status
// would not do: a child starts with its parent's high-water mark.
func (b *bench) peakBytes(ranks int, argv ...string) (p experiment.Process, peaks []float64) {
	skipUnless(installed("time"), "the program time")
	dir := must(os.MkdirTemp(b.Work, "peaks"))
	defer os.RemoveAll(dir)
	const script = `env time -q -f %M -o "$0/${OMPI_COMM_WORLD_RANK:-0}" "$@"; status=$?; exit $((status == 3 ? 0 : status))` // at a limit, mpirun would end the others too soon
	p = succeeded(b.run(ranks, append([]string{"sh", "-c", script, dir}, argv...)...))
	for rank := range max(ranks, 1) {
		kibibytes := must(os.ReadFile(filepath.Join(dir, strconv.Itoa(rank))))
		peaks = append(peaks, 1024*parseFloat(string(kibibytes)))
	}
	return p, peaks
}

func parseFloat(text string) float64 { return must(strconv.ParseFloat(strings.TrimSpace(text), 64)) }

// exact formats a number for a command line.
func exact(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

// proxfit returns a command line that prints JSON. The command and its flags are split at spaces, and the
// further arguments are not. It fits no intercept.
func (b *bench) proxfit(command string, args ...string) []string {
	return slices.Concat([]string{b.Binary}, strings.Fields(command+" --json --quiet --no-intercept"), args)
}

// A cost is the seconds that a run took, and its peak memory in bytes.
type cost struct{ whole, load, solve, peak float64 }

// A fit is a finished run of train or path.
type fit struct {
	job.Training
	cost
	argv []string
}

// readFit takes a run that stopped at a limit, too.
func readFit(p experiment.Process) fit {
	if p.Exit != fault.Stopped {
		succeeded(p)
	}
	s := must(experiment.Decode[job.Training](p))
	return fit{s, cost{whole: p.Seconds, load: s.Seconds.Load, solve: s.Seconds.Solve - s.Seconds.Write}, p.Argv}
}

// train runs it in one process, with the flags that the format gives.
func (b *bench) train(data, format string, args ...any) fit {
	return readFit(b.run(0, b.proxfit("train "+fmt.Sprintf(format, args...), data)...))
}

func (f fit) stopped() bool { return f.Status != glm.Converged }

// converged ends the suite if the run stopped at a limit.
func (f fit) converged() fit {
	require(!f.stopped(), "%s ended with the status %q", strings.Join(f.argv, " "), f.Status)
	return f
}

func (f fit) relativeGap() float64 { return *f.Gap / f.Objective }

// repeat returns some samples of each variant, interleaved.
func repeat[Sample any](rounds int, variants ...func() Sample) [][]Sample {
	return must(experiment.Repeat(rounds, variants, func(measure func() Sample) (Sample, error) { return measure(), nil }))
}

// median returns the median of each figure.
func median(samples []cost) cost {
	of := func(figure func(cost) float64) float64 { return figure(experiment.Median(samples, figure)) }
	return cost{
		whole: of(func(c cost) float64 { return c.whole }),
		load:  of(func(c cost) float64 { return c.load }),
		solve: of(func(c cost) float64 { return c.solve }),
		peak:  of(func(c cost) float64 { return c.peak }),
	}
}

// medianFit repeats a fit, and returns the last with the median cost.
func (b *bench) medianFit(run func() fit) (last fit) {
	samples := repeat(b.Runs, func() cost {
		last = run()
		return last.cost
	})
	last.cost = median(samples[0])
	return last
}
