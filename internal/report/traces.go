package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"proxfit/internal/trace"
)

// A Run is a trace with the name that it has in legends.
type Run struct {
	Name string
	*trace.Trace
}

// A Measure is something that a check may record.
type Measure struct {
	Axis
	Of func(trace.Record) float64 // NaN where the check has none
}

// finestGap is where a gap of zero is drawn: the precision of the objective.
const finestGap = 1e-16

// The measures that charts are made of.
var (
	Time      = Measure{Axis{Label: "time since loading", Log: true, Format: Seconds}, func(r trace.Record) float64 { return r.Seconds }}
	Traffic   = Measure{Axis{Label: "bytes sent, all ranks", Log: true, Format: Bytes}, func(r trace.Record) float64 { return float64(r.Bytes) }}
	Gradients = counter("row gradients, all ranks", func(r trace.Record) int64 { return r.Gradients })
	Updates   = counter("updates", func(r trace.Record) int64 { return r.Updates })
	Pairs     = counter("(index, value) pairs, both ways", func(r trace.Record) int64 { return r.PairsUp + r.PairsDown })
	Gossips   = counter("gossip rounds", func(r trace.Record) int64 { return r.GossipRounds })
	Support   = counter("non-zero weights", func(r trace.Record) int64 { return int64(r.Nonzeros) })
	MaxDelay  = counter("longest delay so far, in updates", func(r trace.Record) int64 { return r.MaxDelay })
	TauTime   = counter("time, where a row gradient takes 1 and a gossip τ", func(r trace.Record) int64 { return int64(r.SimulatedTime) })
	Objective = Measure{Axis{Label: "objective"}, func(r trace.Record) float64 { return r.Objective }}
	Residual  = Measure{Axis{Label: "residual", Log: true}, func(r trace.Record) float64 { return floored(r.Residual, 1) }}
	Gap       = Measure{Axis{Label: "duality gap / objective", Log: true}, func(r trace.Record) float64 { return floored(r.Gap, r.Objective) }}

	meanDelay    = Measure{Axis{Label: "mean delay, in updates", Log: true}, func(r trace.Record) float64 { return r.MeanDelay }}
	disagreement = Measure{Axis{Label: "disagreement between nodes", Log: true}, func(r trace.Record) float64 { return r.Disagreement }}
)

// Suboptimality measures the objective against its known minimum.
func Suboptimality(least float64) Measure {
	return Measure{Axis{Label: "relative suboptimality", Log: true}, func(r trace.Record) float64 { return floored(new(r.Objective-least), least) }}
}

func counter(label string, of func(trace.Record) int64) Measure {
	return Measure{Axis{Label: label, Log: true, Whole: true, Format: Count}, func(r trace.Record) float64 { return float64(of(r)) }}
}

func floored(x *float64, unit float64) float64 {
	switch {
	case x == nil:
		return math.NaN()
	case *x == 0:
		return finestGap
	}
	return max(*x/math.Abs(unit), finestGap)
}

// Runs are drawn together, each in the style of its place.
type Runs []Run

// Chart plots y against x, with a line for each run.
func (runs Runs) Chart(title string, x, y Measure) Chart {
	if x.Label == Time.Label && !slices.ContainsFunc(runs, func(r Run) bool { return !r.Simulated }) {
		x.Label = "simulated " + x.Label
	}
	return runs.overlay(title, x.Axis, y.Axis, func(r Run) []Point {
		return mapped(r.Checks, func(check trace.Record) Point { return Point{X: x.Of(check), Y: y.Of(check)} })
	})
}

func (runs Runs) overlay(title string, x, y Axis, line func(Run) []Point) Chart {
	c := Chart{Title: title, X: x, Y: y}
	for place, r := range runs {
		c.Series = append(c.Series, Series{Name: r.Name, Style: place, Points: line(r)})
	}
	return c
}

func mapped[T any](items []T, point func(T) Point) []Point {
	line := make([]Point, len(items))
	for i, item := range items {
		line[i] = point(item)
	}
	return line
}

// Staleness plots how stale the steps of each run were.
func (runs Runs) Staleness() Chart {
	return runs.histogram("Staleness", func(r trace.Record) []int64 { return r.Staleness })
}

// ClockDifferences is Staleness against each other worker, and not the slowest.
func (runs Runs) ClockDifferences() Chart {
	return runs.histogram("Clock differences", func(r trace.Record) []int64 { return r.ClockDifferences })
}

func (runs Runs) histogram(title string, of func(trace.Record) []int64) Chart {
	x, y := Axis{Label: "clocks behind", Whole: true}, Axis{Label: "share of the steps", FromZero: true, Format: Percent}
	return runs.overlay(title, x, y, func(r Run) (line []Point) {
		histogram, steps := of(r.Last()), 0.0
		for _, n := range histogram {
			steps += float64(n)
		}
		for clocks, n := range histogram {
			line = append(line, Point{X: float64(clocks), Y: float64(n) / steps})
		}
		return line
	})
}

// Last returns the run's last check, or a zero one.
func (r Run) Last() trace.Record {
	if len(r.Checks) == 0 {
		return trace.Record{}
	}
	return r.Checks[len(r.Checks)-1]
}

// Spent returns the cost at which left came down to tol, or NaN if it did not. It interpolates between the checks on
// either side, as linear convergence would, so that their spacing does not count.
func (r Run) Spent(cost, left Measure, tol float64) float64 {
	switch first := slices.IndexFunc(r.Checks, func(check trace.Record) bool { return left.Of(check) <= tol }); first {
	case -1:
		return math.NaN()
	case 0:
		return cost.Of(r.Checks[0])
	default:
		before, after := r.Checks[first-1], r.Checks[first]
		part := math.Log(left.Of(before)/tol) / math.Log(left.Of(before)/left.Of(after))
		return cost.Of(before) + part*(cost.Of(after)-cost.Of(before))
	}
}

// TracePage shows each path and cross-validation by itself. It overlays the other runs, with each chart that one has data for.
func TracePage(title string, runs Runs) Page {
	page := Page{Title: title}
	runs = slices.Clone(runs)
	for i, r := range runs {
		if r.Simulated {
			runs[i].Name += " (simulated)"
			page.Warning = "Runs marked as simulated were timed on a virtual clock: their times are a model, not a measurement. Their answers and counts are exact."
		}
	}
	sweeps := slices.DeleteFunc(slices.Clone(runs), func(r Run) bool { return !r.swept() })
	for _, r := range sweeps {
		page.Sections = append(page.Sections, r.sweep(len(runs) > 1)...)
	}
	runs = slices.DeleteFunc(runs, Run.swept)
	if len(runs) > 0 {
		page.Sections = append(page.Sections, Section{Title: "Runs, at their last check", Tables: []Table{runs.table()}})
	}
	for _, s := range []Section{runs.convergence(), runs.asynchrony(), runs.gossip(), sweeps.comparison()} {
		s.Charts = Drawable(s.Charts...)
		if s.Charts != nil {
			page.Sections = append(page.Sections, s)
		}
	}
	return page
}

func (runs Runs) table() Table {
	t := Table{Words: 2, Head: []string{"run", "algorithm", "ranks", "checks", "time", "bytes", "gradients", "l1", "non-zeros", "objective", "gap / objective"}}
	for _, r := range runs {
		last, gap := r.Last(), "none"
		if last.Gap != nil {
			gap = Rough(Gap.Of(last))
		}
		t.Add(r.Name, r.Algorithm+r.extent(), strconv.Itoa(r.Ranks), humanize.Comma(int64(len(r.Checks))), Seconds(last.Seconds),
			Bytes(float64(last.Bytes)), Count(float64(last.Gradients)), Rough(last.L1), humanize.Comma(int64(last.Nonzeros)),
			fmt.Sprintf("%.9g", last.Objective), gap)
	}
	return t
}

// extent says what a run did beyond one uninterrupted solve.
func (r Run) extent() (text string) {
	const mostClasses = 5
	var classes []string
	for _, check := range r.Checks {
		if check.Class != "" && len(classes) <= mostClasses && !slices.Contains(classes, check.Class) {
			classes = append(classes, check.Class)
		}
	}
	if len(classes) > mostClasses {
		classes[mostClasses] = "…"
	}
	if classes != nil {
		text += "; classes " + strings.Join(classes, ", ")
	}
	if r.Resumes > 0 {
		text += fmt.Sprintf("; resumed %d×", r.Resumes)
	}
	return text
}

func (runs Runs) convergence() Section {
	s := Section{Title: "Convergence", Charts: []Chart{
		runs.Chart("Gap against time", Time, Gap),
		runs.Chart("Gap against bytes", Traffic, Gap),
		runs.Chart("Gap against computation", Gradients, Gap),
		runs.Chart("Residual against time, where no gap exists", Time, Residual),
		runs.Chart("Residual against bytes, where no gap exists", Traffic, Residual),
		runs.Chart("Objective", Time, Objective),
		runs.Chart("Size of the support", Time, Support),
	}}
	if slices.ContainsFunc(runs, func(r Run) bool { return r.Last().Class != "" }) {
		s.Text = append(s.Text, "Classes are solved in turn, and drawn as one line.")
	}
	return s
}

func (runs Runs) asynchrony() Section {
	return Section{Title: "Delays and staleness", Charts: []Chart{
		runs.Chart("Longest delay", Time, MaxDelay), runs.Chart("Mean delay", Time, meanDelay), runs.Staleness(), runs.ClockDifferences(),
	}}
}

func (runs Runs) gossip() Section {
	return Section{Title: "Gossip", Charts: []Chart{
		runs.Chart("Gap against gossip rounds", Gossips, Gap),
		runs.Chart("Disagreement", Gossips, disagreement),
		runs.Chart("Gap against modelled time", TauTime, Gap),
	}}
}
