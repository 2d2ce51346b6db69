package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"syscall"

	"proxfit/internal/fault"
	"proxfit/internal/job"
	"proxfit/internal/memory"
	"proxfit/internal/report"
	"proxfit/internal/safefile"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// A fitJob is job.Train, job.Path or job.CrossValidate.
type fitJob[Result any] = func(context.Context, *mpi.Comm, *kernels.Team, *job.Config) (Result, error)

// A fitResult embeds a job.Summary.
type fitResult interface {
	Stopped(standing string) error
	Traced() *trace.Trace
}

// runFit runs a job on all ranks, with progress and signals, and shows its result. standing says how far an early stop came.
func runFit[Result fitResult](
	env *environment, f *fitFlags, cfg *job.Config, fit fitJob[Result], show func(io.Writer, Result), standing func(Result) string,
) error {
	results, err := resultStream(env, f, cfg)
	if err != nil {
		return err
	}
	progress := report.NewProgress(env.Stderr, mpi.Launcher() != "")
	progress.Tol, progress.Simulated = float64(f.Tol), f.Simulate > 0
	env.Stderr = progress
	ctx, loaded := watchSignals(env)
	cfg.Loaded, cfg.Options.Warn = loaded, func(text string) { env.warnf("%s", text) }
	if !f.Quiet {
		cfg.Checked, cfg.Preparing, cfg.Options.Note = progress.Checked, progress.Preparing, func(text string) { env.notef("%s", text) }
	}
	cfg.GiveUp = true
	if !safefile.IsStdout(cfg.Output) {
		signal.Ignore(syscall.SIGPIPE) // a reader that has gone must not cost the model
	}
	tuneCollector()
	err = f.run(env, func(c *mpi.Comm, t *kernels.Team) error {
		limitHeap(c, cfg.Options.Memory)
		result, err := fit(ctx, c, t, cfg)
		if err != nil || c.Rank() != 0 {
			return err
		}
		progress.Clear()
		w := bufio.NewWriter(results)
		if !f.JSON {
			show(w, result)
		} else {
			err = printJSON(w, result)
		}
		if err = cmp.Or(err, w.Flush()); errors.Is(err, syscall.EPIPE) {
			env.warnf("the summary was not printed, since its pipe is closed")
		} else if err != nil {
			return err
		}
		return cmp.Or(f.saveReport(env, result.Traced()), result.Stopped(standing(result)))
	})
	if errors.Is(err, mpi.ErrSilent) && f.SilentFile != "" {
		_ = os.WriteFile(f.SilentFile, []byte(err.Error()+"\n"), 0o666) // at worst the job is not requeued
	}
	return err
}

// resultStream returns standard output, unless a file goes there.
func resultStream(env *environment, f *fitFlags, cfg *job.Config) (io.Writer, error) {
	switch taken := slices.DeleteFunc([]string{cfg.Output, cfg.Coefficients, cfg.Trace, cfg.Report}, func(path string) bool { return !safefile.IsStdout(path) }); {
	case len(taken) > 1, len(taken) > 0 && f.JSON:
		return nil, fault.Inputf("only one of the model, the trace, the report and --json can go to standard output")
	case len(taken) > 0:
		return env.Stderr, nil
	}
	return env.Stdout, nil
}

// limitHeap makes the collector work harder where garbage would take the process past its ranks' memory.
func limitHeap(c *mpi.Comm, given int64) {
	const least = 16 << 20 // bytes that a heap needs not to be collected all the time
	const share = 0.95     // the collector lags
	limit := float64(partition.Limit(c, given))
	if !mpi.Launched() {
		limit *= float64(c.Size())
	}
	if os.Getenv("GOMEMLIMIT") == "" && limit < math.MaxInt64 {
		debug.SetMemoryLimit(max(int64(share*limit)-memory.Program, least))
	}
}

// tuneCollector lets garbage grow to a fixed allowance plus a small part of the live heap. Go's
// default would collect often while the heap is small, and let it double once it holds the data.
func tuneCollector() {
	const allowance, part, most = 32 << 20, 8, 800
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(min(int(100*allowance/max(1, live[0].Value.Uint64()))+100/part, most))
	// Again after the next collection, which frees this.
	runtime.AddCleanup(new([32]byte), func(struct{}) { tuneCollector() }, struct{}{})
}
