// Package papers reruns the main experiments of the four papers on a simulated clock, and tests their
// claims. An experiment is some command lines of train, so that anyone can repeat a part of it.
package papers

import (
	"cmp"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"proxfit/internal/fault"
	"proxfit/internal/report"
	"proxfit/internal/synth"
	"proxfit/internal/trace"
)

// Version is the version of a Result's JSON.
const Version = 1

// A Paper is named after its algorithm.
type Paper struct {
	Name, Title string
	experiments []experiment
}

// All lists the papers.
var All = []Paper{dave, spy, mspg, dvr}

type experiment struct {
	title  string
	data   synth.Spec
	tol    float64
	limit  int    // updates
	flags  string // of all its runs
	runs   []variant
	claims []claim
	charts func(report.Runs) []report.Chart
}

type variant struct{ name, flags string }

// A Trainer runs train with some flags on some data. It is called from several goroutines.
type Trainer func(data, flags []string) (*trace.Trace, error)

// A Lab is what experiments need.
type Lab struct {
	Train   Trainer
	Data    []string // if empty, each experiment generates its own, in the folder
	Scratch string
	Seed    uint64
	Limit   int // updates in a run; 0 leaves it to the experiment
	Began   func(experiment string)
}

// A Result is all that the experiments showed.
type Result struct {
	Version     int       `json:"version"`
	Simulated   bool      `json:"simulated"`      // always
	Data        []string  `json:"data,omitempty"` // if it was given
	Experiments []Outcome `json:"experiments"`
}

// An Outcome is what one experiment showed.
type Outcome struct {
	Paper    string    `json:"paper"`
	Title    string    `json:"title"`
	Commands []string  `json:"commands"` // the last is that of all its runs
	Runs     []Run     `json:"runs"`
	Findings []Finding `json:"claims"`

	charts []report.Chart
}

// A Run is one fit of an experiment.
type Run struct {
	Name    string       `json:"name"`
	Flags   string       `json:"flags"`
	Reached bool         `json:"reached"` // the tolerance
	Last    trace.Record `json:"last_check"`
}

// Reproduce makes the papers' experiments. After an error, it returns those so far.
func (l Lab) Reproduce(papers []Paper) (Result, error) {
	result := Result{Version: Version, Simulated: true, Data: l.Data}
	for _, paper := range papers {
		for _, e := range paper.experiments {
			l.Began(paper.Name + ": " + e.title)
			outcome, err := l.perform(e)
			if err != nil {
				return result, fmt.Errorf("%s: %s: %w", paper.Name, e.title, err)
			}
			outcome.Paper = paper.Name
			result.Experiments = append(result.Experiments, outcome)
		}
	}
	return result, nil
}

func (l Lab) perform(e experiment) (o Outcome, err error) {
	o.Title = e.title
	if len(l.Data) == 0 {
		l.Data = []string{filepath.Join(l.Scratch, "data.svm")}
		if o.Commands, err = l.generate(e.data); err != nil {
			return o, err
		}
	}
	common := fmt.Sprintf("%s --no-intercept --tol %s --max-updates %d --seed %d",
		e.flags, report.Number(e.tol), cmp.Or(l.Limit, e.limit), l.Seed)
	o.Commands = append(o.Commands, "proxfit train DATA "+common+" FLAGS")
	runs, err := l.trainAll(common, e.runs)
	if err != nil {
		return o, err
	}
	for i, r := range runs {
		o.Runs = append(o.Runs, Run{r.Name, e.runs[i].flags, remaining(r.Last()) <= e.tol, r.Last()})
	}
	for _, c := range e.claims {
		o.Findings = append(o.Findings, c.test(runs, e.tol))
	}
	o.charts = report.Drawable(e.charts(runs)...)
	return o, nil
}

// generate writes the lab's data, and returns the command that does the same.
func (l Lab) generate(spec synth.Spec) ([]string, error) {
	spec.Seed = l.Seed
	data, err := synth.New(spec)
	if err != nil {
		return nil, err
	}
	command := fmt.Sprintf("proxfit gen %s -o DATA --rows %d --features %d --seed %d", data.Kind, data.Rows, data.Features, l.Seed)
	if spec.RowNonZeros > 0 {
		command += fmt.Sprint(" --row-nonzeros ", spec.RowNonZeros)
	}
	return []string{command}, data.Save(l.Data[0])
}

// trainAll makes runs side by side, since each simulation keeps only one core busy.
func (l Lab) trainAll(common string, variants []variant) (report.Runs, error) {
	const mostAtOnce = 4 // each holds all the data
	runs, failures := make(report.Runs, len(variants)), make([]error, len(variants))
	slots := make(chan struct{}, min(runtime.GOMAXPROCS(0), mostAtOnce))
	var running sync.WaitGroup
	for i, v := range variants {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			runs[i].Name = v.name
			runs[i].Trace, failures[i] = l.Train(l.Data, strings.Fields(common+" "+v.flags))
		})
	}
	running.Wait()
	if err := cmp.Or(failures...); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(runs, func(r report.Run) bool { return r.Last().Class != "" }) {
		return nil, fault.Inputf("the papers fit one model, but the data has more than two classes")
	}
	return runs, nil
}
