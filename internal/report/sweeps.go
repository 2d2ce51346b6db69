package report

import (
	"math"
	"strconv"

	"proxfit/internal/trace"
)

var (
	strengthAxis = Axis{Label: "l1, or l2 for ridge", Log: true, Falling: true}
	supportAxis  = Axis{Label: "non-zero weights", FromZero: true, Whole: true, Format: Count}
)

func (r Run) swept() bool { return len(r.Path)+len(r.Curve) > 1 }

// endsOfSolves keeps the last check of each solve: hundreds of falling gaps would fill a chart.
func endsOfSolves(t trace.Trace) *trace.Trace {
	all := t.Checks
	t.Checks = nil
	for i, c := range all {
		if i == len(all)-1 || c.L1 != all[i+1].L1 || c.Fold != all[i+1].Fold || c.Class != all[i+1].Class {
			t.Checks = append(t.Checks, c)
		}
	}
	return &t
}

func (runs Runs) path() Section {
	along := func(y func(trace.Step) float64) func(Run) []Point {
		return func(r Run) []Point {
			return mapped(r.Path, func(s trace.Step) Point { return Point{X: s.Strength(), Y: y(s)} })
		}
	}
	return Section{Title: "Path", Charts: []Chart{
		runs.overlay("Support along the path", strengthAxis, supportAxis, along(func(s trace.Step) float64 { return float64(s.Nonzeros) })),
		runs.overlay("Objective along the path", strengthAxis, Objective.Axis, along(func(s trace.Step) float64 { return s.Objective })),
		runs.overlay("Final gap along the path", strengthAxis, Gap.Axis, along(func(s trace.Step) float64 { return floored(s.Gap, s.Objective) })),
	}}
}

func (runs Runs) validation() Section {
	along := func(point func(trace.Validity) Point) func(Run) []Point {
		return func(r Run) []Point {
			return mapped(r.Curve, func(v trace.Validity) Point {
				p := point(v)
				p.Marked = v.Best || v.OneSE
				return p
			})
		}
	}
	loss := Axis{Label: "mean held-out loss"}
	return Section{
		Title:  "Cross-validation",
		Text:   []string{"Bars are one standard error. Rings mark the best l1, and the largest within one standard error of it."},
		Tables: []Table{runs.choices()},
		Charts: []Chart{
			runs.overlay("Held-out loss", strengthAxis, loss, along(func(v trace.Validity) Point {
				return Point{X: v.Strength(), Y: v.Loss, Error: v.StandardError}
			})),
			runs.overlay("Held-out loss against the support", supportAxis, loss, along(func(v trace.Validity) Point {
				return Point{X: float64(v.Nonzeros), Y: v.Loss}
			})),
			runs.overlay("Held-out metric", strengthAxis, Axis{Label: "mean of the metric that chooses"}, along(func(v trace.Validity) Point {
				if v.Metric == nil || v.MetricError == nil {
					return Point{Y: math.NaN()}
				}
				return Point{X: v.Strength(), Y: *v.Metric, Error: *v.MetricError}
			})),
			runs.overlay("Held-out error rate", strengthAxis, Axis{Label: "share of rows misclassified"}, along(func(v trace.Validity) Point {
				if v.ErrorRate == nil {
					return Point{Y: math.NaN()}
				}
				return Point{X: v.Strength(), Y: *v.ErrorRate}
			})),
		},
	}
}

func (runs Runs) choices() Table {
	t := Table{Words: 2, Head: []string{"run", "choice", "strength", "non-zeros", "held-out loss", "standard error"}}
	for _, r := range runs {
		for _, v := range r.Curve {
			figures := []string{Number(v.Strength()), strconv.Itoa(v.Nonzeros), Number(v.Loss), Rough(v.StandardError)}
			if v.OneSE {
				t.Rows = append(t.Rows, append([]string{r.Name, "within one standard error"}, figures...))
			}
			if v.Best {
				t.Rows = append(t.Rows, append([]string{r.Name, "best"}, figures...))
			}
		}
	}
	return t
}
