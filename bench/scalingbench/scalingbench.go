// Package scalingbench measures newton's strong scaling on real and on simulated ranks, and finds where
// each algorithm's rank 0 saturates.
package scalingbench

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
	"proxfit/internal/report"
	"proxfit/internal/scaling"
)

const speedupGoal, efficiencyGoal = 1.7, 0.7

// Rows of generated text, which has a little over 88 non-zeros in each.
const textRows, largeRows, surveyRows = 200_000, 3_400_000, 20_000

// Run takes about two minutes, 5 GB of env.Work and as much memory.
func Run(ctx context.Context, env harness.Env) (harness.Report, error) {
	return run(ctx, env, 1, "1,4,16,64,256")
}

// run divides the numbers of rows by shrink.
func run(ctx context.Context, env harness.Env, shrink int, surveyRanks string) (harness.Report, error) {
	s := suite{ctx: ctx, env: env, shrink: shrink, surveyRanks: surveyRanks}
	for _, part := range []func() error{s.twoRanks, s.check, s.large, s.saturation} {
		if err := part(); err != nil {
			return s.Report, err
		}
	}
	return s.Report, nil
}

type suite struct {
	harness.Report
	ctx         context.Context
	env         harness.Env
	shrink      int
	surveyRanks string
}

func (s *suite) twoRanks() error {
	for _, fraction := range []string{"0.1", "0.01"} {
		study, err := s.sweep("text", textRows, 50_000, "--algorithm newton --ranks 1,2 --repeat 9 --l1-frac "+fraction)
		if err != nil {
			return err
		}
		series := study.Series[0]
		if series.Runs[1].Oversubscribed {
			return fmt.Errorf("a second core is %w", harness.ErrUnavailable)
		}
		s.add("`newton` on `text` at `--l1-frac "+fraction+"`, under `mpirun` with one thread a rank; the fastest of 9 runs.", series.Table())
		s.AtLeast(speedupGoal, series.Runs[1].Speedup, "newton on 2 ranks against 1, loading and solving: text "+fraction)
	}
	return nil
}

func (s *suite) check() error {
	study, err := s.sweep("text", textRows, 50_000, "--algorithm newton --simulate 1 --repeat 9")
	if err == nil {
		s.add("The simulation, with costs measured on this machine, against the fastest of 9 real runs on `text`.", study.CheckTable())
	}
	return err
}

func (s *suite) large() error {
	study, err := s.sweep("text-large", largeRows, 50_000,
		"--algorithm newton --simulate --ranks 1,64 --no-check --latency 5us --bandwidth 25Gbit/s")
	if err != nil {
		return err
	}
	series := study.Series[0]
	size := report.Count(float64(series.Runs[0].Entries)) + " non-zeros"
	s.add("**Simulated:** `newton` on generated text of "+size+", with this machine's measured compute rates and a network of 5 µs and 25 Gbit/s.", series.Table())
	s.AtLeast(efficiencyGoal, series.Runs[1].Efficiency, "simulated efficiency at 64 ranks, loading and solving: "+size)
	return nil
}

func (s *suite) saturation() error {
	const flags = "--l1-frac 0.1 --l2 1e-4 --tol 1e-3 --simulate --no-calibrate --compare newton,dave,catalyst-spy,mspg,catalyst-dvr"
	study, err := s.sweep("text-small", surveyRows, 5000, flags+" --ranks "+s.surveyRanks)
	if err != nil {
		return err
	}
	table := harness.Table{
		Caption: "**Simulated:** where rank 0 saturates, on generated text of 5,000 features and " +
			report.Count(float64(study.Series[0].Runs[0].Entries)) + " non-zeros (`" + flags + "`). " +
			"Cells are the speed-up, and how much of the solve rank 0 is busy. More rows move the point up.",
		Header: slices.Concat([]string{"ranks"}, strings.Split(s.surveyRanks, ","), []string{"saturates at"}),
	}
	for _, series := range study.Series {
		row, point := []string{"`" + series.Algorithm + "`"}, "–"
		for _, r := range series.Runs {
			row = append(row, fmt.Sprintf("%.1f× (%s)", r.Speedup, report.Percent(r.Rank0Load())))
		}
		if series.SaturatesAt != nil {
			point = strconv.Itoa(*series.SaturatesAt)
		}
		table.Add(append(row, point)...)
	}
	s.Tables = append(s.Tables, table)
	return nil
}

func (s *suite) add(caption string, t report.Table) {
	s.Tables = append(s.Tables, harness.Table{Caption: caption, Header: t.Head, Rows: t.Rows})
}

// sweep runs bench scaling on generated text, which it makes unless an earlier run has.
func (s *suite) sweep(name string, rows, features int, flags string) (study scaling.Study, err error) {
	path := filepath.Join(s.env.Work, name+".svm")
	if _, err := os.Stat(path); err != nil {
		if err := os.MkdirAll(s.env.Work, 0o750); err != nil {
			return study, err
		}
		_, err := harness.Run(s.ctx, s.env.Binary, "gen", "text", "-o", path, fmt.Sprint("--rows=", rows/s.shrink), fmt.Sprint("--features=", features/s.shrink))
		if err != nil {
			return study, err
		}
	}
	launcher := slices.Delete(harness.Mpirun(0), 1, 3) // the sweep adds its own -n N
	argv := []string{s.env.Binary, "bench", "scaling", path, "--json", "--quiet", "--no-intercept", "--launcher", strings.Join(launcher, " ")}
	p, err := harness.Run(s.ctx, append(argv, strings.Fields(flags)...)...)
	if err != nil {
		return study, err
	}
	return study, json.Unmarshal([]byte(p.Stdout), &study)
}
