// Package spybench measures the methods that have a coordinator: the bytes that Spy saves, and what a
// slow worker costs.
package spybench

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"proxfit/bench/harness"
)

// A problem is one of the Spy paper's.
type problem struct {
	name, path string
	penalty    string
	workers    int
	goal       float64 // how many times fewer bytes than dave
}

var spies = []string{"spy", "reconditioned-spy", "catalyst-spy"}

// mostRounds bounds each worker's updates, as some published settings would take hours.
const mostRounds = 20_000

// Run takes under a minute.
func Run(ctx context.Context, env harness.Env) (harness.Report, error) {
	var report harness.Report
	lasso := problem{"lasso", filepath.Join(env.Work, "spy-lasso.svm"), "--l1 0.3", 5, 5}
	madelon := problem{"madelon-std", "", "--l1 0.03 --l2 0.001", 10, 10}
	news := problem{"news20-binary", "", "--l1 0.0005 --l2 0.0001", 20, 10}
	var err error
	for _, p := range []*problem{&madelon, &news} {
		if p.path, err = env.Dataset(p.name + ".svm.gz"); err != nil {
			return report, err
		}
	}
	if _, err := harness.Run(ctx, env.Binary, "gen", "spy-lasso", "-o", lasso.path); err != nil {
		return report, err
	}
	b := &bench{ctx: ctx, env: env, report: &report}
	b.bytes(lasso, madelon, news)
	b.wallTime(news)
	b.straggler(lasso, madelon, news)
	return report, b.err
}

// A bench fills in a report. After an error it runs nothing more.
type bench struct {
	ctx    context.Context
	env    harness.Env
	report *harness.Report
	err    error
}

func (b *bench) train(p problem, format string, args ...any) (s harness.Summary) {
	if b.err == nil {
		flags := strings.Fields(p.penalty + " " + fmt.Sprintf(format, args...))
		limit := strconv.Itoa(mostRounds * p.workers)
		s, b.err = b.env.Train(b.ctx, 0, append(flags, p.path, "--no-intercept", "--max-updates", limit)...)
	}
	return s
}

// ratio compares a run's cost with a baseline's. It is NaN, which meets no target, unless both converged.
func ratio(baseline, run harness.Summary, cost func(harness.Summary) float64) float64 {
	if !baseline.Converged() || !run.Converged() {
		return math.NaN()
	}
	return cost(baseline) / cost(run)
}

func bytesSent(s harness.Summary) float64 { return float64(s.Bytes) }

func solveTime(s harness.Summary) float64 { return s.Seconds.Solve }

// cell marks the cost of a run that reached its limit as a lower bound.
func cell(s harness.Summary, cost string) string {
	if s.Converged() {
		return cost
	}
	return "over " + cost
}

func (b *bench) bytes(problems ...problem) {
	settings := slices.Concat([]string{"dave"}, spies)
	for _, algorithm := range slices.Clone(settings) {
		settings = append(settings, algorithm+" --as-published")
	}
	settings = append(settings, "spy --masks uniform", "spy --masks slowed")
	table := harness.Table{
		Caption: "All bytes after loading, with set-up and certificates, to a gap of 1e-6, and in brackets how many times fewer " +
			"than `dave` at its defaults. Simulated ranks, no intercept. The published variants explore three times the " +
			"optimal support, as the paper advises, and uniform masks hold a tenth of the features.",
		Header: []string{"`--algorithm`"},
	}
	for _, setting := range settings {
		table.Add("`" + setting + "`")
	}
	for _, p := range problems {
		table.Header = append(table.Header, fmt.Sprintf("%s, `%s`, %d workers", p.name, p.penalty, p.workers))
		var dave harness.Summary
		for k, setting := range settings {
			s := b.train(p, "--simulate %d --algorithm %s %s", p.workers+1, setting, explore(setting, dave))
			if k == 0 {
				dave = s
			}
			saving := ratio(dave, s, bytesSent)
			table.Rows[k] = append(table.Rows[k], fmt.Sprintf("%s (%s)", cell(s, harness.Bytes(bytesSent(s))), harness.Number(saving)))
			if slices.Contains(spies, setting) {
				b.report.AtLeast(p.goal, saving, fmt.Sprintf("bytes on %s, `dave` over `%s`", p.name, setting))
			}
		}
	}
	b.report.Tables = append(b.report.Tables, table)
}

// explore returns the flag that sets the paper's c, for the settings that need one.
func explore(setting string, optimum harness.Summary) string {
	switch {
	case strings.HasSuffix(setting, "spy --as-published"):
		return "--explore " + strconv.Itoa(3*optimum.Nonzeros)
	case strings.HasSuffix(setting, "uniform"):
		return "--explore " + strconv.Itoa(optimum.Features/10)
	}
	return ""
}

func (b *bench) wallTime(p problem) {
	table := harness.Table{
		Caption: fmt.Sprintf("Wall time of the solve on %s, the best of several runs. The %d ranks are in one process and "+
			"share the machine's cores, so this compares total work and says nothing of scaling.", p.name, p.workers+1),
		Header: []string{"`--algorithm`", "seconds"},
	}
	var dave harness.Summary
	for k, algorithm := range slices.Concat([]string{"dave"}, spies) {
		var best harness.Summary
		for run := range max(b.env.Runs, 1) {
			if s := b.train(p, "--ranks %d --algorithm %s", p.workers+1, algorithm); run == 0 || solveTime(s) < solveTime(best) {
				best = s
			}
		}
		if table.Add("`"+algorithm+"`", cell(best, harness.Number(solveTime(best)))); k == 0 {
			dave = best
		} else {
			b.report.AtLeast(1, ratio(dave, best, solveTime), fmt.Sprintf("wall time on %s, `dave` over `%s`", p.name, algorithm))
		}
	}
	b.report.Tables = append(b.report.Tables, table)
}

func (b *bench) straggler(problems ...problem) {
	algorithms := []string{"dave", "pg", "piag", "catalyst-spy"}
	table := harness.Table{
		Caption: "Simulated milliseconds to a gap of 1e-6 on 20 workers, of which one is ten times slower, and in brackets " +
			"with none slower. Set-up and checks are included, and wait for every worker.",
		Header: []string{"problem"},
	}
	for _, algorithm := range algorithms {
		table.Header = append(table.Header, "`"+algorithm+"`")
	}
	for _, p := range problems {
		row := []string{p.name}
		for _, algorithm := range algorithms {
			milliseconds := func(slowdown int) string {
				s := b.train(p, "--simulate 21 --straggler 1:%d --algorithm %s", slowdown, algorithm)
				return cell(s, harness.Number(1000*solveTime(s)))
			}
			row = append(row, fmt.Sprintf("%s (%s)", milliseconds(10), milliseconds(1)))
		}
		table.Add(row...)
	}
	b.report.Tables = append(b.report.Tables, table)
}
