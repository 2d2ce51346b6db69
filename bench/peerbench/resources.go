package peerbench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"proxfit/bench/harness"
)

// Loading times the reading of each workload, and weighs the whole process.
func Loading(ctx context.Context, env harness.Env) (harness.Report, error) {
	var report harness.Report
	if err := harness.Need(liblinearTrain); err != nil {
		return report, err
	}
	table := harness.Table{
		Caption: "Seconds to load the text, and peak resident memory of a fit at the smaller l1.",
		Header:  []string{"workload", "proxfit", "LIBLINEAR", "proxfit's peak", "LIBLINEAR's peak"},
	}
	err := eachDataset(env, func(d *dataset) error {
		frac := d.L1Fracs[len(d.L1Fracs)-1]
		ours, peak, err := measure(ctx, env, d.args("--l1-frac", harness.Float(frac)))
		if err != nil {
			return err
		}
		theirs, err := d.liblinearLoad(ctx)
		if err != nil {
			return err
		}
		report.AtLeast(6, theirs.whole/ours.Seconds.Load, "loading "+d.Name+": LIBLINEAR ÷ proxfit")
		theirPeak := "–"
		if d.Loss == "logistic" {
			bytes, err := harness.PeakBytes(ctx, (&problem{dataset: d, l1s: []float64{ours.L1}}).liblinearCommand(0.01)...)
			if err != nil {
				return err
			}
			if theirPeak = harness.Bytes(bytes); d.Name == "text" {
				report.AtMost(0.6, peak/bytes, "peak memory on text: proxfit ÷ LIBLINEAR")
			}
		}
		table.Add(d.Name, harness.Number(ours.Seconds.Load), harness.Number(theirs.whole), harness.Bytes(peak), theirPeak)
		return nil
	})
	report.Tables = append(report.Tables, table)
	return report, err
}

// measure returns the least times of a few fits, and the peak memory of another.
func measure(ctx context.Context, env harness.Env, args []string) (best harness.Summary, peak float64, err error) {
	if peak, err = harness.PeakBytes(ctx, append([]string{env.Binary, "train", "--quiet"}, args...)...); err != nil {
		return best, 0, err
	}
	load, solve, whole := math.Inf(1), math.Inf(1), math.Inf(1)
	for range 3 {
		if best, err = env.Train(ctx, 0, args...); err != nil {
			return best, 0, err
		}
		load, solve, whole = min(load, best.Seconds.Load), min(solve, best.Seconds.Solve), min(whole, best.Whole)
	}
	best.Seconds.Load, best.Seconds.Solve, best.Whole = load, solve, whole
	return best, peak, nil
}

// Growth fits the text workload, and the same with ten times the rows.
func Growth(ctx context.Context, env harness.Env) (report harness.Report, err error) {
	table := harness.Table{
		Caption: "`proxfit gen text --rows N`, fitted at `--l1-frac 0.01` with no intercept.",
		Header:  []string{"rows", "load", "solve", "whole process", "peak memory"},
	}
	path := filepath.Join(env.Work, "growth.svm")
	defer func() { err = errors.Join(err, os.RemoveAll(path)) }()
	var seconds, peaks []float64
	for _, rows := range []int{200_000, 2_000_000} {
		if _, err := harness.Run(ctx, env.Binary, "gen", "text", "--rows", strconv.Itoa(rows), "-o", path); err != nil {
			return report, err
		}
		s, peak, err := measure(ctx, env, []string{path, "--no-intercept", "--l1-frac", "0.01"})
		if err != nil {
			return report, err
		}
		table.Add(harness.Number(float64(rows)), harness.Number(s.Seconds.Load), harness.Number(s.Seconds.Solve), harness.Number(s.Whole), harness.Bytes(peak))
		seconds, peaks = append(seconds, s.Whole), append(peaks, peak)
	}
	report.Tables = append(report.Tables, table)
	report.AtMost(12, seconds[1]/seconds[0], "time at ten times the rows")
	report.AtMost(12, peaks[1]/peaks[0], "memory at ten times the rows")
	return report, nil
}

// Traffic compares newton's bytes with dave's.
func Traffic(ctx context.Context, env harness.Env) (harness.Report, error) {
	var report harness.Report
	path, err := env.Dataset("madelon-std.svm.gz")
	if err != nil {
		return report, err
	}
	table := harness.Table{
		Caption: "madelon-std, `--l1 0.03 --l2 0.001 --no-intercept --simulate 11`: all bytes after loading.",
		Header:  []string{"algorithm", "bytes", "messages"},
	}
	var bytes []float64
	for _, algorithm := range []string{"newton", "dave"} {
		s, err := env.Train(ctx, 0, path, "--algorithm", algorithm, "--l1", "0.03", "--l2", "0.001", "--no-intercept", "--simulate", "11")
		if err != nil {
			return report, err
		}
		if !s.Converged() {
			return report, fmt.Errorf("%s ended with status %q", algorithm, s.Status)
		}
		bytes = append(bytes, float64(s.Bytes))
		table.Add(algorithm, harness.Number(float64(s.Bytes)), harness.Number(float64(s.Messages)))
	}
	report.Tables = append(report.Tables, table)
	report.AtLeast(100, bytes[1]/bytes[0], "bytes: dave ÷ newton")
	return report, nil
}
