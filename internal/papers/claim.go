package papers

import (
	"fmt"
	"math"
	"slices"

	"proxfit/internal/report"
	"proxfit/internal/trace"
)

// A claim is a paper's sentence, read as bounds on the ratio of two runs' costs.
type claim struct {
	text     string
	cost     cost
	of, over string // names of runs
	bounds   interval
}

// A cost is what a run had spent on reaching the tolerance or, if it is final, a figure of its last check.
type cost struct {
	name  string
	of    func(trace.Record) float64
	final bool
}

var (
	seconds   = cost{name: "time", of: report.Time.Of}
	updates   = cost{name: "updates", of: report.Updates.Of}
	pairs     = cost{name: "pairs sent", of: report.Pairs.Of}
	gradients = cost{name: "row gradients", of: report.Gradients.Of}
	gossips   = cost{name: "gossip rounds", of: report.Gossips.Of}
	tauTime   = cost{name: "modelled time", of: report.TauTime.Of}
	support   = cost{name: "support", of: report.Support.Of, final: true}
)

type interval struct{ lo, hi float64 }

// How the papers' words are read. A difference under a tenth is no difference.
var (
	less     = interval{0, 0.9}
	more     = interval{1.1, math.Inf(1)}
	same     = interval{0.9, 1.1}
	alike    = interval{0.5, 2}
	muchLess = interval{0, 0.5}
)

func (i interval) String() string {
	switch {
	case i.lo == i.hi:
		return report.Rough(i.lo)
	case i.lo == 0 && math.IsInf(i.hi, 1):
		return "unknown"
	case i.lo == 0:
		return "≤ " + report.Rough(i.hi)
	case math.IsInf(i.hi, 1):
		return "≥ " + report.Rough(i.lo)
	}
	return report.Rough(i.lo) + " to " + report.Rough(i.hi)
}

// The verdicts.
const (
	reproduced    = "reproduced"
	notReproduced = "not reproduced"
	undecided     = "undecided" // a run stopped before the tolerance
)

// A Finding is the test of a claim.
type Finding struct {
	Claim   string   `json:"claim"`
	Test    string   `json:"test"`
	Needs   string   `json:"needs"`
	Least   float64  `json:"ratio_at_least"`
	Most    *float64 `json:"ratio_at_most"` // nil if there is no bound
	Verdict string   `json:"verdict"`

	ratio interval
}

func (c claim) test(runs report.Runs, tol float64) Finding {
	spent := func(name string) interval {
		run := runs[slices.IndexFunc(runs, func(r report.Run) bool { return r.Name == name })]
		return c.cost.spent(run, tol)
	}
	a, b := spent(c.of), spent(c.over)
	ratio := interval{a.lo / b.hi, a.hi / b.lo}
	if b.lo == 0 {
		ratio = interval{0, math.Inf(1)}
	}
	f := Finding{
		Claim: c.text, Test: fmt.Sprintf("%s: %s / %s", c.cost.name, c.of, c.over), Needs: c.bounds.String(),
		Least: ratio.lo, Verdict: undecided, ratio: ratio,
	}
	if !math.IsInf(ratio.hi, 1) {
		f.Most = &ratio.hi
	}
	if ratio.lo >= c.bounds.lo && ratio.hi <= c.bounds.hi {
		f.Verdict = reproduced
	} else if ratio.hi < c.bounds.lo || ratio.lo > c.bounds.hi {
		f.Verdict = notReproduced
	}
	return f
}

// spent interpolates between the checks on either side of tol, as linear convergence would, so that
// their spacing does not count. For a run that stopped before tol, there is only a lower bound.
func (c cost) spent(run report.Run, tol float64) interval {
	at := c.of(run.Last())
	first := slices.IndexFunc(run.Checks, func(r trace.Record) bool { return remaining(r) <= tol })
	switch {
	case first < 0 && c.final:
		return interval{0, math.Inf(1)}
	case first < 0:
		return interval{at, math.Inf(1)}
	case c.final:
	case first == 0:
		at = c.of(run.Checks[0])
	default:
		before, after := run.Checks[first-1], run.Checks[first]
		part := math.Log(remaining(before)/tol) / math.Log(remaining(before)/remaining(after))
		at = c.of(before) + part*(c.of(after)-c.of(before))
	}
	return interval{at, at}
}

// remaining is what train compares with its tolerance.
func remaining(r trace.Record) float64 {
	if r.Gap == nil {
		return report.Residual.Of(r)
	}
	return report.Gap.Of(r)
}
