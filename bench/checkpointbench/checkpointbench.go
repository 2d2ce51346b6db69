// Package checkpointbench measures what a checkpoint of a large dense model costs, against the default interval.
package checkpointbench

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"proxfit/bench/harness"
	"proxfit/internal/checkpoint"
	"proxfit/internal/fit"
	"proxfit/internal/synth"
)

const (
	goalPercent = 2
	ranks       = 2
)

// An algorithm's runs are cut after a few updates.
type algorithm struct {
	name    string // with its flags
	updates int
	forced  bool // a checkpoint calls a check of its own; otherwise it waits for the next
}

var algorithms = []algorithm{{"newton", 4, false}, {"dave --as-published", 8, true}, {"mspg", 3, true}, {"dvr", 6, true}}

// Run measures a model of a million weights. Its checkpoints go to the disk that holds env.Work.
func Run(ctx context.Context, env harness.Env) (harness.Report, error) {
	env.Runs = min(env.Runs, 2)
	return run(ctx, env, synth.Spec{Kind: "classification", Rows: 10_000, Features: 1_000_000, RowNonZeros: 300, Seed: 1})
}

func run(ctx context.Context, env harness.Env, spec synth.Spec) (report harness.Report, err error) {
	if _, err := exec.LookPath("mpirun"); err != nil {
		return report, fmt.Errorf("mpirun is %w", harness.ErrUnavailable)
	}
	dir, err := os.MkdirTemp(env.Work, "checkpoints")
	if err != nil {
		return report, err
	}
	defer os.RemoveAll(dir)
	data, err := synth.New(spec)
	if err == nil {
		err = data.Save(filepath.Join(dir, "data.svm"))
	}
	if err != nil {
		return report, err
	}
	table := harness.Table{
		Caption: fmt.Sprintf("Ridge logistic regression on %s generated rows of %s features, on %d ranks under mpirun. The same updates are "+
			"timed with no checkpoint, and with one after every round. A checkpoint costs its write, flushed to disk, and the check "+
			"that it forces; `newton` checks after every round anyway. `dave` runs as published, since its default also refits "+
			"its steps at some checks: every fifth once the model has settled, but every one in so short a run.",
			harness.Number(float64(spec.Rows)), harness.Number(float64(spec.Features)), ranks),
		Header: []string{"algorithm", "weights", "file", "checkpoints", "write, ms", "forced check, ms", "share of " + fit.DefaultCheckpointEvery.String()},
	}
	worst := 0.0
	for _, a := range algorithms {
		c, err := a.measure(ctx, env, dir)
		if err != nil {
			return report, err
		}
		percent := 100 * (c.write + c.check) / fit.DefaultCheckpointEvery.Seconds()
		table.Add(a.name, harness.Number(float64(c.weights)), harness.Bytes(float64(c.bytes)), strconv.Itoa(c.count),
			harness.Number(1000*c.write), harness.Number(1000*c.check), harness.Number(percent)+"%")
		worst = max(worst, percent)
	}
	report.Tables = append(report.Tables, table)
	report.AtMost(goalPercent, worst, "checkpoints: percent of the time at the default interval, for the dearest algorithm")
	return report, nil
}

// A cost is that of one checkpoint.
type cost struct {
	weights, count int
	bytes          int64
	write, check   float64 // seconds
}

func (a algorithm) measure(ctx context.Context, env harness.Env, dir string) (cost, error) {
	args := func(checkEvery string, more ...string) []string {
		if a.forced {
			more = append(more, "--check-every", checkEvery)
		}
		problem := fmt.Sprintf("--algorithm %s --max-updates %d --l2 1e-4 --no-intercept --tol 1e-14 --threads 1", a.name, a.updates)
		return slices.Concat([]string{filepath.Join(dir, "data.svm")}, strings.Fields(problem), more)
	}
	without, err := fastest(ctx, env, args("1000"))
	if err != nil {
		return cost{}, err
	}
	with, err := fastest(ctx, env, args("1", "--checkpoint", dir, "--checkpoint-every", "1ns"))
	if err != nil {
		return cost{}, err
	}
	file, err := os.Stat(checkpoint.Path(dir))
	if err != nil {
		return cost{}, err
	}
	// Every check saves, but the first has the empty model, which costs nothing.
	c := cost{weights: with.Nonzeros, count: with.Checks - 1, bytes: file.Size()}
	c.write = with.Seconds.Checkpoints / float64(c.count)
	if !a.forced {
		return c, nil
	}
	extra := with.Checks - without.Checks
	if extra < 1 {
		return c, fmt.Errorf("%s made no more checks with checkpoints than without", a.name)
	}
	c.check = max(0, with.Seconds.Solve-with.Seconds.Checkpoints-without.Seconds.Solve) / float64(extra)
	return c, nil
}

func fastest(ctx context.Context, env harness.Env, args []string) (best harness.Summary, err error) {
	best.Seconds.Solve = math.Inf(1)
	for range max(env.Runs, 1) {
		s, err := env.Train(ctx, ranks, args...)
		if err != nil {
			return s, err
		}
		if s.Seconds.Solve < best.Seconds.Solve {
			best = s
		}
	}
	return best, nil
}
