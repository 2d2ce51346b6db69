package main

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/kernels"
)

// results is what a suite measured.
type results struct {
	tables  []*table
	targets []target
}

// A table's caption gives the method.
type table struct {
	caption string
	report.Table
}

// A target is a measured ratio and the bounds that we aim for.
type target struct {
	what  string
	goal  experiment.Interval
	ratio float64
}

// table adds a table for the caller to fill.
func (r *results) table(caption string, head ...string) *table {
	t := &table{caption, report.Table{Head: head}}
	r.tables = append(r.tables, t)
	return t
}

func (r *results) atLeast(goal, ratio float64, what string) {
	r.targets = append(r.targets, target{what, experiment.AtLeast(goal), ratio})
}

func (r *results) atMost(goal, ratio float64, what string) {
	r.targets = append(r.targets, target{what, experiment.AtMost(goal), ratio})
}

// markdown lays out the tables, and then the targets.
func (r *results) markdown() string {
	var parts []string
	for _, t := range r.tables {
		parts = append(parts, t.caption+"\n", t.Markdown())
	}
	targets := report.Table{Head: []string{"target", "goal", "measured", ""}}
	for _, t := range r.targets {
		verdict := "**missed**"
		if experiment.Exactly(t.ratio).Against(t.goal) == experiment.Met {
			verdict = "met"
		}
		targets.Add(t.what, t.goal.String(), number(t.ratio), verdict)
	}
	if targets.Rows != nil {
		parts = append(parts, targets.Markdown())
	}
	return strings.Join(parts, "\n")
}

// absent is the cell of what was not measured.
const absent = "–"

// number formats a measurement to three digits, but keeps all before the point. NaN is absent.
func number[T int | int64 | float64](value T) string {
	switch x := float64(value); {
	case math.IsNaN(x):
		return absent
	case math.Abs(x) >= 999.5 && math.Abs(x) < 1e15:
		return humanize.Comma(int64(math.Round(x)))
	default:
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
}

// overIf marks the cell of a run that stopped at a limit as a lower bound.
func overIf(stopped bool, cell string) string {
	if stopped && cell != absent {
		return "over " + cell
	}
	return cell
}

func code(text string) string { return "`" + text + "`" }

// updatePage replaces what stands between a suite's two marks.
func updatePage(path, suite, tables string) {
	if path == "" {
		return
	}
	check(experiment.UpdatePage(path, suite, fmt.Sprintf("%s\n`make bench BENCHFLAGS=%s` on %s.\n", tables, suite, machine())))
}

func machine() string {
	cpu := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	if _, rest, found := strings.Cut(string(info), "model name\t: "); found {
		cpu, _, _ = strings.Cut(rest, "\n")
	}
	return fmt.Sprintf("%d cores of %s, %s kernels", runtime.NumCPU(), cpu, kernels.ISA())
}
