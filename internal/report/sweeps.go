package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"proxfit/internal/trace"
)

var supportAxis = Axis{Label: "non-zero weights", FromZero: true, Whole: true, Format: Count}

func (r Run) swept() bool { return len(r.Path)+len(r.Curve) > 1 }

// problem is zero in a trace that does not say.
func (r Run) problem() trace.Problem {
	if len(r.Path) == 0 || r.Path[0].Problem == nil {
		return trace.Problem{}
	}
	return *r.Path[0].Problem
}

func (r Run) strengthAxis() Axis {
	if len(r.Path) > 0 && r.Path[0].L1 == 0 && r.Path[0].L2 != nil {
		return Axis{Label: "l2", Log: true, Falling: true}
	}
	return Axis{Label: "l1", Log: true, Falling: true}
}

// sweep returns the pictures of a path or a cross-validation, and then the model that it ends with.
func (r Run) sweep(named bool) []Section {
	pictures := Section{Title: "Path", Charts: Drawable(r.weightsChart(), r.errorChart())}
	summary := Section{Title: "The last model of the path"}
	if len(r.Curve) > 0 {
		pictures.Title, summary.Title = "Cross-validation", "The chosen model"
	}
	if p := r.problem(); p.Data != "" {
		fitted := fmt.Sprintf("%s: %s rows and %s features; the %s loss, with the penalty %s.", p.Data, humanize.Comma(p.Rows), humanize.Comma(int64(p.Features)), p.Loss, p.Penalty)
		if p.Target != "" {
			fitted += " The target is " + p.Target + "."
		}
		pictures.Text = []string{fitted}
	}
	if named || r.problem().Data == "" {
		pictures.Title, summary.Title = pictures.Title+": "+r.Name, summary.Title+": "+r.Name
	}
	if len(r.Path) == 0 {
		return []Section{pictures}
	}
	step := r.Path[r.chosen()]
	summary.Tables = []Table{r.modelTable(step)}
	if len(step.Weights) > 0 {
		summary.Tables = append(summary.Tables, r.weightsTable(step))
	}
	summary.Text = []string{fmt.Sprintf("The whole run took %s, on %s, with %s%s.", Seconds(r.Last().Seconds), english.Plural(r.Ranks, "rank", ""), r.Algorithm, r.extent())}
	if stopped := len(slices.DeleteFunc(slices.Clone(r.Path), func(s trace.Step) bool { return s.Status == "converged" })); stopped > 0 {
		summary.Text = append(summary.Text, fmt.Sprintf("%d of the path's %d fits did not converge.", stopped, len(r.Path)))
	}
	return []Section{pictures, summary}
}

// chosen returns the step that the trace marks, or else the best, or else the last.
func (r Run) chosen() int {
	for _, step := range []int{slices.IndexFunc(r.Path, func(s trace.Step) bool { return s.Chosen }), slices.IndexFunc(r.Curve, func(v trace.Validity) bool { return v.Best })} {
		if step >= 0 && step < len(r.Path) {
			return step
		}
	}
	return len(r.Path) - 1
}

// alongPath returns an empty chart with the supports along its top, and a rule at each choice.
func (r Run) alongPath(title string, y Axis) Chart {
	c := Chart{Title: title, X: r.strengthAxis(), Y: y, Wide: true, TopLabel: "non-zero weights"}
	for _, s := range r.Path {
		c.Top = append(c.Top, Mark{s.Strength(), Count(float64(s.Nonzeros))})
	}
	for _, v := range r.Curve {
		if choice := choiceName(v); choice != "" {
			c.Rules = append(c.Rules, Mark{v.Strength(), fmt.Sprintf("%s: %s = %s, %s non-zero", choice, c.X.Label, Rough(v.Strength()), humanize.Comma(int64(v.Nonzeros)))})
		}
	}
	return c
}

func choiceName(v trace.Validity) string {
	switch {
	case v.Best && v.OneSE:
		return "best and one-se"
	case v.Best:
		return "best"
	case v.OneSE:
		return "one-se"
	}
	return ""
}

// size returns a weight as the penalty saw it: if the features were standardised, times its feature's deviation.
func (r Run) size(s trace.Step, name string) float64 {
	return s.Weights[name] * cmp.Or(r.problem().Deviations[name], 1)
}

// bySize lists the weights of the path, the largest at some step first.
func (r Run) bySize(steps ...trace.Step) []string {
	peaks := map[string]float64{}
	for _, s := range steps {
		for name := range s.Weights {
			peaks[name] = max(peaks[name], math.Abs(r.size(s, name)))
		}
	}
	return slices.SortedFunc(maps.Keys(peaks), func(a, b string) int { return cmp.Or(cmp.Compare(peaks[b], peaks[a]), strings.Compare(a, b)) })
}

// weightsChart labels the weights that are largest in the chosen model, and then those that are elsewhere.
func (r Run) weightsChart() Chart {
	const labelled = 14
	names := r.bySize(r.Path...)
	if names == nil {
		c := r.alongPath("Support along the path", supportAxis)
		c.Series = []Series{{Points: mapped(r.Path, func(s trace.Step) Point { return Point{X: s.Strength(), Y: float64(s.Nonzeros)} })}}
		return c
	}
	c := r.alongPath("Coefficients along the path", Axis{Label: "coefficient"})
	if p := r.problem(); p.Entered > len(names) {
		c.Title += fmt.Sprintf(": the largest %d of %s", len(names), humanize.Comma(int64(p.Entered)))
	}
	if r.problem().Deviations != nil {
		c.Y.Label += " × its feature's standard deviation"
	}
	chosen := r.Path[r.chosen()]
	names = append(r.bySize(chosen), slices.DeleteFunc(names, func(name string) bool { return chosen.Weights[name] != 0 })...)
	for rank, name := range slices.Backward(names) { // the largest are drawn last, on top
		line := Series{Style: Faint, Points: mapped(r.Path, func(s trace.Step) Point { return Point{X: s.Strength(), Y: r.size(s, name)} })}
		if rank < labelled {
			line.Style, line.Label = rank, name
		}
		c.Series = append(c.Series, line)
	}
	return c
}

// heldOut returns the figure that chooses, with its standard error.
func heldOut(v trace.Validity) Point {
	p := Point{X: v.Strength(), Y: v.Loss, Error: v.StandardError, Marked: v.Best || v.OneSE}
	if v.Metric != nil && v.MetricError != nil {
		p.Y, p.Error = *v.Metric, *v.MetricError
	}
	return p
}

func (r Run) heldOutName() string {
	if len(r.Curve) > 0 && r.Curve[0].Metric != nil {
		return cmp.Or(r.problem().Metric, "metric")
	}
	return "loss"
}

func (r Run) errorChart() Chart {
	c := r.alongPath("Held-out "+r.heldOutName(), Axis{Label: "mean held-out " + r.heldOutName() + " ± one standard error"})
	c.Series = []Series{{Points: mapped(r.Curve, heldOut)}}
	return c
}

// comparison overlays the curves of several cross-validations.
func (runs Runs) comparison() Section {
	runs = slices.DeleteFunc(slices.Clone(runs), func(r Run) bool { return len(r.Curve) == 0 })
	if len(runs) < 2 {
		return Section{}
	}
	c := runs.overlay("Held-out loss against the support", supportAxis, Axis{Label: "mean held-out loss"}, func(r Run) []Point {
		return mapped(r.Curve, func(v trace.Validity) Point { return Point{X: float64(v.Nonzeros), Y: v.Loss, Marked: v.Best} })
	})
	c.Wide = true
	return Section{Title: "The cross-validations side by side", Charts: []Chart{c}}
}

func (r Run) modelTable(s trace.Step) Table {
	t := Table{Words: 2}
	t.Add("l1", Number(s.L1))
	if s.L2 != nil {
		t.Add("l2", Number(*s.L2))
	}
	if k := slices.IndexFunc(r.Curve, func(v trace.Validity) bool { return v.Strength() == s.Strength() }); k >= 0 {
		v := r.Curve[k]
		t.Add("choice", cmp.Or(choiceName(v), "none yet"))
		t.Add("held-out loss", Number(v.Loss)+" ± "+Rough(v.StandardError))
		if p := heldOut(v); v.Metric != nil {
			t.Add("held-out "+r.heldOutName(), Number(p.Y)+" ± "+Rough(p.Error))
		}
		if v.ErrorRate != nil {
			t.Add("held-out error rate", fmt.Sprintf("%.2f%%", 100**v.ErrorRate))
		}
	}
	t.Add("non-zero weights", humanize.Comma(int64(s.Nonzeros)))
	t.Add("objective", fmt.Sprintf("%.9g", s.Objective))
	if s.Gap != nil {
		t.Add("gap / objective", Rough(floored(s.Gap, s.Objective)))
	}
	t.Add("status", s.Status)
	return t
}

func (r Run) weightsTable(s trace.Step) Table {
	const most = 20
	names, standardized := r.bySize(s), r.problem().Deviations != nil
	t := Table{Words: 1, Head: []string{fmt.Sprintf("the largest %d", min(most, len(names))), "coefficient"}}
	if standardized {
		t.Head = append(t.Head, "× standard deviation")
	}
	for _, name := range names[:min(most, len(names))] {
		t.Add([]string{name, Number(s.Weights[name]), Number(r.size(s, name))}[:len(t.Head)]...)
	}
	return t
}
