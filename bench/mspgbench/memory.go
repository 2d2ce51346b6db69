package mspgbench

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"proxfit/bench/harness"
)

func (s suite) memory(ctx context.Context, report *harness.Report) error {
	const perColumn = 10
	rows, wide := 100_000/s.shrink, 10_000_000/s.shrink
	table := harness.Table{
		Caption: fmt.Sprintf("Peak resident memory of each rank under mpirun, by GNU time, from loading to writing the model: the lasso "+
			"at `--l1-frac 0.1` on `gen mspg-lasso` with %s rows and %d non-zeros in each column.", count(rows), perColumn),
		Header: []string{"features", "non-zeros", "workers", "rank 0", "largest worker", "weights in the model"},
	}
	var server, worker []float64
	for _, run := range []struct{ features, workers int }{{wide, 1}, {wide, 4}, {wide / 10, 4}} {
		data, err := s.generate(ctx, "mspg-lasso --rows %d --features %d --row-nonzeros %d --support %d",
			rows, run.features, perColumn*run.features/rows, rows/10)
		if err != nil {
			return err
		}
		peaks, summary, err := s.peaks(ctx, run.workers+1, data)
		if err != nil {
			return err
		}
		server, worker = append(server, peaks[0]), append(worker, slices.Max(peaks[1:]))
		table.Add(count(run.features), "about "+count(perColumn*run.features), strconv.Itoa(run.workers),
			harness.Bytes(peaks[0]), harness.Bytes(slices.Max(peaks[1:])), count(summary.Nonzeros))
	}
	report.Tables = append(report.Tables, table)
	report.AtMost(0.35, worker[1]/worker[0], "mspg: peak memory of each of 4 workers, against a single worker's")
	// The collector's timing alone moves a peak of this size by a few megabytes.
	report.AtMost(1.2, server[1]/server[2], "mspg: rank 0's peak memory at ten times the features")
	return nil
}

// peaks fits the data under mpirun, and returns each rank's largest resident set in bytes.
func (s suite) peaks(ctx context.Context, ranks int, data string) (peaks []float64, summary harness.Summary, err error) {
	if err := harness.Need("mpirun", "time"); err != nil {
		return nil, summary, err
	}
	dir, err := os.MkdirTemp(s.Work, "peaks")
	if err != nil {
		return nil, summary, err
	}
	defer os.RemoveAll(dir)
	process, err := harness.Run(ctx, slices.Concat(harness.Mpirun(ranks),
		[]string{"sh", "-c", `exec time -f %M -o "$0/$OMPI_COMM_WORLD_RANK" "$@"`, dir, s.Binary, "train", data, "-o", filepath.Join(dir, "model")},
		strings.Fields("--algorithm mspg --no-intercept --l1-frac 0.1 --threads 1 --json --quiet"))...)
	if err != nil {
		return nil, summary, err
	}
	for rank := range ranks {
		text, err := os.ReadFile(filepath.Join(dir, strconv.Itoa(rank)))
		if err != nil {
			return nil, summary, err
		}
		kibibytes, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
		if err != nil {
			return nil, summary, err
		}
		peaks = append(peaks, 1024*kibibytes)
	}
	return peaks, summary, json.Unmarshal([]byte(process.Stdout), &summary)
}
