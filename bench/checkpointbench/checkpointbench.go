// Package checkpointbench measures what a checkpoint of a large dense model costs, against the default interval.
package checkpointbench

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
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
	name    string
	updates int
}

var algorithms = []algorithm{{"newton", 4}, {"dave", 8}, {"mspg", 3}, {"dvr", 6}}

// Run measures a model of a million weights. Its checkpoints go to the disk that holds env.Work.
func Run(ctx context.Context, env harness.Env) (harness.Report, error) {
	return run(ctx, env, synth.Spec{Kind: "classification", Rows: 10_000, Features: 1_000_000, RowNonZeros: 300, Seed: 1})
}

func run(ctx context.Context, env harness.Env, spec synth.Spec) (report harness.Report, err error) {
	if err := harness.Need("mpirun"); err != nil {
		return report, err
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
		Caption: fmt.Sprintf("Ridge logistic regression on %s generated rows of %s features, on %d ranks under mpirun. At the default interval "+
			"a checkpoint waits for a check that the run makes anyway, so it costs its write, flushed to disk. That is timed with one at every check.",
			harness.Number(float64(spec.Rows)), harness.Number(float64(spec.Features)), ranks),
		Header: []string{"algorithm", "weights", "file", "checkpoints", "write, ms", "share of " + fit.DefaultCheckpointEvery.String()},
	}
	worst := 0.0
	for _, a := range algorithms {
		c, err := a.measure(ctx, env, dir)
		if err != nil {
			return report, err
		}
		percent := 100 * c.write / fit.DefaultCheckpointEvery.Seconds()
		table.Add(a.name, harness.Number(float64(c.weights)), harness.Bytes(float64(c.bytes)), strconv.Itoa(c.count),
			harness.Number(1000*c.write), harness.Number(percent)+"%")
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
	write          float64 // seconds
}

func (a algorithm) measure(ctx context.Context, env harness.Env, dir string) (cost, error) {
	flags := fmt.Sprintf("--algorithm %s --max-updates %d --l2 1e-4 --no-intercept --tol 1e-14 --threads 1 --checkpoint-every 1ns", a.name, a.updates)
	s, err := env.Train(ctx, ranks, append(strings.Fields(flags), "--checkpoint", dir, filepath.Join(dir, "data.svm"))...)
	if err != nil {
		return cost{}, err
	}
	file, err := os.Stat(checkpoint.Path(dir))
	if err != nil {
		return cost{}, err
	}
	// Every check saves, but the first has the empty model, which costs nothing.
	count := s.Checks - 1
	return cost{weights: s.Nonzeros, count: count, bytes: file.Size(), write: s.Seconds.Checkpoints / float64(count)}, nil
}
