package papers

import (
	"math"
	"slices"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/internal/trace"
)

// A claim is a paper's sentence, read as bounds on the ratio of two runs' costs.
type claim struct {
	text     string
	cost     cost
	of, over string // names of runs; without the second, the cost is a ratio itself
	bounds   experiment.Interval
}

// A goal is the accuracy at which runs are compared.
type goal struct {
	left report.Measure
	tol  float64
}

func (g goal) met(r trace.Record) bool { return g.left.Of(r) <= g.tol }

// A cost is a figure of a run. Where the run stopped short of the goal, only a bound may be known.
type cost struct {
	name string
	of   func(report.Run, goal) experiment.Interval
}

var (
	seconds   = spent("time", report.Time)
	updates   = spent("updates", report.Updates)
	pairs     = spent("pairs sent", report.Pairs)
	gradients = spent("row gradients", report.Gradients)
	gossips   = spent("gossip rounds", report.Gossips)
	tauTime   = spent("modelled time", report.TauTime)
)

// spent is what a run took to reach the goal.
func spent(name string, m report.Measure) cost {
	return cost{name, func(run report.Run, g goal) experiment.Interval {
		if at := run.Spent(m, g.left, g.tol); !math.IsNaN(at) {
			return experiment.Exactly(at)
		}
		return experiment.AtLeast(m.Of(run.Last()))
	}}
}

// between is what a run spent between two accuracies.
func (c cost) between(coarse, fine float64) cost {
	return cost{c.name + " from " + report.Number(coarse) + " to " + report.Number(fine), func(run report.Run, g goal) experiment.Interval {
		before, after := c.of(run, goal{g.left, coarse}), c.of(run, goal{g.left, fine})
		return experiment.Between(max(0, after.Lo-before.Hi), after.Hi-before.Lo)
	}}
}

// until is what a run took to reach another accuracy than the goal's.
func (c cost) until(tol float64) cost {
	return cost{c.name + " to " + report.Number(tol), func(run report.Run, g goal) experiment.Interval { return c.of(run, goal{g.left, tol}) }}
}

// atEnd is a figure of a run, wherever that ended.
func atEnd(name string, of func(report.Run) float64) cost {
	return cost{name, func(run report.Run, _ goal) experiment.Interval { return experiment.Exactly(of(run)) }}
}

// How the papers' words are read. A difference under a tenth is no difference.
var (
	less     = experiment.AtMost(0.9)
	more     = experiment.AtLeast(1.1)
	same     = experiment.Between(less.Hi, more.Lo)
	notLess  = experiment.AtLeast(less.Hi)
	notMore  = experiment.AtMost(more.Lo)
	alike    = experiment.Between(0.5, 2)
	muchLess = experiment.AtMost(0.5)
)

var verdicts = map[experiment.Verdict]string{
	experiment.Met:       "reproduced",
	experiment.Missed:    "not reproduced",
	experiment.Undecided: "undecided", // a run stopped before the tolerance
}

// A Finding is the test of a claim.
type Finding struct {
	Claim   string   `json:"claim"`
	Test    string   `json:"test"`
	Needs   string   `json:"needs"`
	Least   float64  `json:"ratio_at_least"`
	Most    *float64 `json:"ratio_at_most"` // nil if there is no bound
	Verdict string   `json:"verdict"`

	ratio experiment.Interval
}

func (c claim) test(runs report.Runs, g goal) Finding {
	costOf := func(name string) experiment.Interval {
		return c.cost.of(runs[slices.IndexFunc(runs, func(r report.Run) bool { return r.Name == name })], g)
	}
	ratio, test := costOf(c.of), c.cost.name+": "+c.of
	if c.over != "" {
		ratio, test = ratio.Over(costOf(c.over)), test+" / "+c.over
	}
	f := Finding{Claim: c.text, Test: test, Needs: c.bounds.String(), Least: ratio.Lo, Verdict: verdicts[ratio.Against(c.bounds)], ratio: ratio}
	if !math.IsInf(ratio.Hi, 1) {
		f.Most = &ratio.Hi
	}
	return f
}
