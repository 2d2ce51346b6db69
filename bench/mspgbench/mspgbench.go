// Package mspgbench measures msPG: each rank's memory on a very wide problem, the default step
// against the published one, and what staleness buys on a simulated cluster with jitter.
package mspgbench

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"proxfit/bench/harness"
)

// Run takes a few minutes, 2 GB of memory, and as much in env.Work.
func Run(ctx context.Context, env harness.Env) (harness.Report, error) {
	return suite{env, 1}.run(ctx)
}

type suite struct {
	harness.Env
	shrink int // divides the sizes, for tests
}

func (s suite) run(ctx context.Context) (report harness.Report, err error) {
	for _, measure := range []func(context.Context, *harness.Report) error{s.memory, s.clocks, s.jitter} {
		if err := measure(ctx, &report); err != nil {
			return report, err
		}
	}
	return report, nil
}

// generate returns a file that gen has made with these words, in this run or an earlier one.
func (s suite) generate(ctx context.Context, format string, args ...any) (string, error) {
	words := strings.Fields(fmt.Sprintf(format, args...))
	path := filepath.Join(s.Work, strings.ReplaceAll(strings.Join(words, "-"), "--", "")+".svm")
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	_, err := harness.Run(ctx, slices.Concat([]string{s.Binary, "gen", "-o", path}, words)...)
	return path, err
}

// fit runs mspg in one process, on the squared loss without an intercept.
func (s suite) fit(ctx context.Context, data, flags string) (harness.Summary, error) {
	return s.Train(ctx, 0, append(strings.Fields("--algorithm mspg --no-intercept --threads 1 "+flags), data)...)
}

// converge is fit for a run that must not stop at a limit.
func (s suite) converge(ctx context.Context, data, flags string) (harness.Summary, error) {
	summary, err := s.fit(ctx, data, flags)
	if err == nil && !summary.Converged() {
		err = fmt.Errorf("mspg %s on %s ended with the status %q", flags, data, summary.Status)
	}
	return summary, err
}

func (s suite) clocks(ctx context.Context, report *harness.Report) error {
	const patience, goal = 30, 10
	table := harness.Table{
		Caption: fmt.Sprintf("Clocks to a gap of 1e-4 of the objective: the lasso at `--l1-frac 0.1` on the paper's two designs, with 4 workers "+
			"and `--staleness 10`. The published step is stopped after %d times the default's clocks.", patience),
		Header: []string{"data", "exchange", "default", "as published", "its relative gap then", "ratio"},
	}
	least := float64(patience)
	for _, design := range []string{
		fmt.Sprintf("mspg-groups --rows %d --features %d", 1000/s.shrink, 2000/s.shrink/20*20),
		fmt.Sprintf("mspg-lasso --rows %d --features %d", 2000/s.shrink, 20000/s.shrink),
	} {
		data, err := s.generate(ctx, "%s", design)
		if err != nil {
			return err
		}
		for _, exchange := range []string{"eager", "forced"} {
			flags := "--simulate 5 --staleness 10 --l1-frac 0.1 --tol 1e-4 --exchange " + exchange
			bold, err := s.converge(ctx, data, flags)
			if err != nil {
				return err
			}
			published, err := s.fit(ctx, data, fmt.Sprintf("%s --as-published --max-updates %d", flags, patience*bold.Updates))
			if err != nil {
				return err
			}
			ratio, over := float64(published.Updates)/float64(bold.Updates), "over "
			if least = min(least, ratio); published.Converged() {
				over = ""
			}
			table.Add("`"+design+"`", exchange, count(bold.Updates), over+count(published.Updates),
				harness.Number(*published.Gap/published.Objective), over+harness.Number(ratio))
		}
	}
	report.Tables = append(report.Tables, table)
	report.AtLeast(goal, least, "mspg: times fewer clocks than the published step at s = 10, at least")
	return nil
}

func (s suite) jitter(ctx context.Context, report *harness.Report) error {
	design := fmt.Sprintf("mspg-lasso --rows %d --features %d --row-nonzeros %d --support %d", 4000/s.shrink, 100000/s.shrink, 500/s.shrink, 200/s.shrink)
	data, err := s.generate(ctx, "%s", design)
	if err != nil {
		return err
	}
	table := harness.Table{
		Caption: fmt.Sprintf("Simulated: time to a gap of 1e-4 of the objective with 100 workers, on `%s` at `--l1-frac 0.1`. With `--jitter 1` "+
			"each computation takes twice as long on average. With `--random-delay 20ms` one step in ten is also followed by a pause.", design),
		Header: []string{"disturbance", "s", "simulated seconds", "against s = 0", "clocks", "ms per clock", "mean staleness"},
	}
	for _, disturbance := range []string{"--jitter 1", "--jitter 1 --random-delay 20ms"} {
		var synchronous float64
		for _, staleness := range []int{0, 1, 3, 5, 7} {
			run, err := s.converge(ctx, data, fmt.Sprintf("--simulate 101 --l1-frac 0.1 --tol 1e-4 --staleness %d %s", staleness, disturbance))
			if err != nil {
				return err
			}
			seconds := run.Seconds.Solve
			if staleness == 0 {
				synchronous = seconds
			}
			table.Add("`"+disturbance+"`", strconv.Itoa(staleness), harness.Number(seconds), harness.Number(seconds/synchronous),
				count(run.Updates), harness.Number(1000*seconds/float64(run.Updates)), harness.Number(mean(run.Staleness)))
		}
	}
	report.Tables = append(report.Tables, table)
	return nil
}

// mean returns the mean of a histogram.
func mean(counts []int64) float64 {
	var sum, total int64
	for value, n := range counts {
		sum, total = sum+int64(value)*n, total+n
	}
	return float64(sum) / float64(total)
}

func count[T int | int64](n T) string { return humanize.Comma(int64(n)) }
