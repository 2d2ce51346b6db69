// Package mspg implements msPG, from Zhou, Yu, Dai, Liang and Xing, "On Convergence of Model Parallel
// Proximal Gradient Algorithm for Stale Synchronous Parallel System".
//
// Worker i holds some columns A_i and their weights x_i. At each clock it takes a proximal-gradient
// step on x_i and pushes the change in A_i·x_i. The server adds the changes up and sends the sum
// back. A worker always sees its own changes, and the others' at most s clocks late.
//
// reference.go is the paper's algorithm, and tuned.go the default's step. Clocks are run in rounds. Between
// two rounds nothing is in flight, so there the default reviews its step. The paper's runs on from one check to the next.
package mspg

import (
	"math"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/trace"
)

// Methods are the algorithms of this package.
var Methods = []optim.Method{optim.Define(optim.Method{
	Name:      "mspg",
	Summary:   "stale synchronous proximal gradient on column blocks; for very wide models and nonconvex penalties",
	Layout:    optim.ColumnsOnWorkers,
	Penalties: []string{"l1", "group", "none", "l0", "group-l0", "mcp", "scad"},
	Vectors:   8,
	Null:      null,
}, Defaults, func(p *optim.Problem, params *Params) (optim.Solve, error) {
	const maxEntry = 1e150 // steps come from the squares
	if params.AsPublished && math.IsInf(p.Loss.Traits().Smoothness, 1) {
		return nil, fault.Inputf("the published step of mspg needs a loss of bounded curvature; leave out `AsPublished`")
	}
	if !params.AsPublished && (params.Step != 0 || params.StepStaleness != nil) {
		return nil, fault.Inputf("`Step` and `StepStaleness` set the paper's fixed step; add `AsPublished`")
	}
	if params.Step != 0 && params.StepStaleness != nil {
		return nil, fault.Inputf("`Step` and `StepStaleness` both set the step; give one")
	}
	m := newModel(p, params)
	if largest := p.Max(m.a.largestEntry()); largest > maxEntry {
		return nil, fault.Inputf("a feature has the value ±%g, whose square may overflow; rescale the data", largest)
	}
	return newSolver(m).solve, nil
})}

// A rule says which steps the workers take: the paper's, or the default's.
type rule interface {
	// reset begins a solve.
	reset()
	// plan follows a check. It returns the ranks that have steps to take, and the step length at
	// which a new plan is wanted. It is collective.
	plan(cert optim.Certificate, stalled bool) (workers []int, enough float64)
	// round is collective. The next check is planned in so many clocks.
	round(untilCheck int64) outcome
	// describe adds what the trace should know. It is collective.
	describe(*trace.Progress)
}

// An outcome is what all ranks know of a round.
type outcome struct {
	stepLength float64 // of the last step, as a gradient in units of the margins
	urgent     bool    // a limit, an interruption or a checkpoint wants a check
}

// A solver is one rank's part in a series of solves.
type solver struct {
	*model
	checker  *checker
	exchange *exchange
	rule     rule
}

func newSolver(m *model) *solver {
	s := &solver{model: m, checker: newChecker(m), exchange: newExchange(m)}
	if m.params.AsPublished {
		s.rule = newPublished(m, s.checker, s.exchange)
	} else {
		s.rule = newTuned(m, s.checker, s.exchange)
	}
	return s
}

func (s *solver) solve(start objective.Point) optim.Result {
	stop, schedule := s.NewCriterion(), s.NewSchedule(s.params.Schedule, s.params.CheckEvery)
	stop.Patience, schedule.Extrapolate = s.params.Patience, s.params.AsPublished // whose rounds end only at checks
	s.set(start)
	s.rule.reset()
	s.exchange.reset(stop)
	for {
		cert := s.checker.check()
		progress := trace.Progress{Updates: s.exchange.clock, Staleness: s.exchange.histogram(func(w *worker) []float64 { return w.stale })}
		s.rule.describe(&progress)
		if stop.Check(s.point(), cert, progress) {
			return stop.Best()
		}
		schedule.Checked(s.exchange.clock, cert, stop.Stalled())
		workers, enough := s.rule.plan(cert, stop.Stalled())
		s.exchange.engage(workers)
		for due := false; !due; {
			r := s.rule.round(schedule.Next() - s.exchange.clock)
			due = schedule.Due(s.exchange.clock, r.stepLength) || r.urgent || r.stepLength <= enough && s.params.CheckEvery == 0
		}
	}
}
