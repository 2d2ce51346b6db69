package harness

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// Report is what a suite measured.
type Report struct {
	Tables  []Table
	Targets []Target
}

// Table is a table of formatted cells. Its caption gives the method.
type Table struct {
	Caption string
	Header  []string
	Rows    [][]string
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Target is a measured ratio and the one we aim for.
type Target struct {
	What        string
	Value, Goal float64
	AtMost      bool
}

// AtLeast adds a target that the value should reach.
func (r *Report) AtLeast(goal, value float64, what string) {
	r.Targets = append(r.Targets, Target{what, value, goal, false})
}

// AtMost adds a target that the value should not exceed.
func (r *Report) AtMost(goal, value float64, what string) {
	r.Targets = append(r.Targets, Target{what, value, goal, true})
}

// Met reports whether the target is met.
func (t Target) Met() bool {
	if t.AtMost {
		return t.Value <= t.Goal
	}
	return t.Value >= t.Goal
}

// Markdown lays out the tables, and then the targets.
func (r *Report) Markdown() string {
	targets := Table{Header: []string{"target", "goal", "measured", ""}}
	for _, t := range r.Targets {
		bound, verdict := "≥ ", "**missed**"
		if t.AtMost {
			bound = "≤ "
		}
		if t.Met() {
			verdict = "met"
		}
		targets.Add(t.What, bound+Float(t.Goal), Number(t.Value), verdict)
	}
	var parts []string
	for _, t := range append(slices.Clip(r.Tables), targets) {
		if t.Caption != "" {
			parts = append(parts, t.Caption+"\n")
		}
		if len(t.Rows) > 0 {
			parts = append(parts, t.markdown())
		}
	}
	return strings.Join(parts, "\n")
}

func (t *Table) markdown() string {
	var b strings.Builder
	fmt.Fprintf(&b, "| %s |\n|%s\n", strings.Join(t.Header, " | "), strings.Repeat("---|", len(t.Header)))
	for _, row := range t.Rows {
		fmt.Fprintf(&b, "| %s |\n", strings.Join(row, " | "))
	}
	return b.String()
}

// Number formats a measurement to three digits, or as a dash if it is NaN.
func Number(x float64) string {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return "–"
	case size >= 999.5 && size < 1e15:
		return humanize.Comma(int64(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

// Bytes formats a size in decimal units.
func Bytes(n float64) string {
	value, prefix := humanize.ComputeSI(n)
	return Number(value) + " " + prefix + "B"
}
