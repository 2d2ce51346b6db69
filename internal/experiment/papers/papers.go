// Package papers reruns the main experiments of the four papers on a simulated clock, and tests their
// claims. An experiment is some command lines of train, so that anyone can repeat a part of it.
package papers

import (
	"proxfit/internal/report"
	"proxfit/internal/synth"
	"proxfit/internal/trace"
)

// Version is the version of a Result's JSON.
const Version = 1

// A Paper is named after its algorithm.
type Paper struct {
	Name, Title string
	experiments func(full bool) []protocol
}

// All lists the papers.
var All = []Paper{dave, spy, mspg, dvr}

// sized chooses between the paper's own value and one for a quick run.
func sized[T any](full bool, paper, quick T) T {
	if full {
		return paper
	}
	return quick
}

// A protocol describes one experiment.
type protocol struct {
	title     string
	ours      bool // it is not in the paper, but shows when one of its claims holds
	data      synth.Spec
	problem   string         // the flags that set the objective
	nonconvex bool           // there is no optimum to compare with, so the residual is the measure
	tol       float64        // of the relative suboptimality
	limit     int            // updates
	limits    map[string]int // lower ones, for the runs of which a bound will do
	flags     string         // of all its runs
	runs      []variant
	claims    []claim
	charts    func(runs report.Runs, left report.Measure) []report.Chart
}

// A variant is a run. Its flags may be several choices between bars, which are tried in turn until one does worse.
type variant struct{ name, flags string }

// A Result is all that the experiments showed.
type Result struct {
	Version     int       `json:"version"`
	Simulated   bool      `json:"simulated"` // always
	Full        bool      `json:"full"`
	Data        []string  `json:"data,omitempty"` // if it was given
	Experiments []Outcome `json:"experiments"`
}

// An Outcome is what one experiment showed.
type Outcome struct {
	Paper    string    `json:"paper"`
	Title    string    `json:"title"`
	InPaper  bool      `json:"in_paper"`          // or else it shows when a claim holds
	Optimum  *float64  `json:"optimum,omitempty"` // of a convex problem
	Commands []string  `json:"commands"`          // the last is that of all its runs
	Runs     []Run     `json:"runs"`
	Findings []Finding `json:"claims"`

	setting string // for the manual
	goal    goal
	charts  []report.Chart
}

// A Run is one fit of an experiment.
type Run struct {
	Name    string       `json:"name"`
	Flags   string       `json:"flags"`
	Reached bool         `json:"reached"` // the tolerance
	Last    trace.Record `json:"last_check"`
}
