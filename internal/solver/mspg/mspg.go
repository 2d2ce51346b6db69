// Package mspg implements msPG, from Zhou, Yu, Dai, Liang and Xing, "On Convergence of Model Parallel
// Proximal Gradient Algorithm for Stale Synchronous Parallel System".
//
// Worker i holds some columns A_i and their weights x_i. At each clock it takes a proximal-gradient
// step on x_i and pushes the change in A_i·x_i. The server adds the changes up and sends the sum
// back. A worker always sees its own changes, and the others' at most s clocks late.
//
// Clocks are run in rounds. Between two rounds nothing is in flight, so there the step can be
// judged, and now and then the model certified.
package mspg

import (
	"math"

	"proxfit/internal/fault"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// Methods are the algorithms of this package.
var Methods = []solver.Method{{
	Name:      "mspg",
	Summary:   "stale synchronous proximal gradient on column blocks; for very wide models and nonconvex penalties",
	Layout:    solver.ColumnsOnWorkers,
	Penalties: []string{"l1", "group", "none", "l0", "group-l0", "mcp", "scad"},
	Flags:     []string{"staleness", "exchange", "as-published", "check-every"},
	Vectors:   8,
	Refuse:    refuse,
	New:       func(t *solver.Task) solver.Solve { return newDriver(t).solve },
}}

func refuse(t *solver.Task) error {
	if t.Options.AsPublished && math.IsInf(t.Loss.Smoothness(), 1) {
		return fault.Inputf("the published step of mspg needs a loss of bounded curvature; leave out --as-published")
	}
	const largest = 1e150 // steps come from the squares
	a := newColumns(t.Matrix)
	size := []float64{a.largestEntry()}
	if t.Comm.Allreduce(mpi.Max, size); size[0] > largest {
		return fault.Inputf("a feature has the value ±%g, whose square may overflow; rescale the data", size[0])
	}
	return nil
}

// A rule says which steps the workers take: the paper's, or the default's.
type rule interface {
	// reset begins a solve.
	reset()
	// plan follows a check. It returns the ranks that have steps to take, and the movement at
	// which a new plan is wanted. It is collective.
	plan(cert solver.Certificate, setback bool) (workers []int, enough float64)
	// round is collective.
	round() outcome
	// describe adds what the trace should know. It is collective.
	describe(*trace.Progress)
}

// An outcome is what all ranks know of a round.
type outcome struct {
	movement float64 // the length of the last step, as a gradient in units of the margins
	urgent   bool    // a limit, a signal or a checkpoint wants a check
}

// A driver is one rank's part in a series of solves.
type driver struct {
	*model
	certifier *certifier
	exchange  *exchange
	rule      rule
}

func newDriver(t *solver.Task) *driver {
	m := newModel(t)
	d := &driver{model: m, certifier: newCertifier(m), exchange: newExchange(m)}
	if t.Options.AsPublished {
		d.rule = newPublished(m, d.certifier, d.exchange)
	} else {
		d.rule = newGuarded(m, d.certifier, d.exchange)
	}
	return d
}

func (d *driver) solve(start problem.Point) solver.Result {
	referee, schedule := d.NewReferee(), d.NewSchedule()
	d.begin(start, referee)
	for {
		cert, separated := d.certifier.check()
		progress := trace.Progress{Updates: d.exchange.clock, Staleness: d.exchange.histogram()}
		d.rule.describe(&progress)
		if referee.Judge(d.point(), cert, progress) {
			result := referee.Result()
			result.Separated = result.Separated || separated && result.Status == solver.Converged
			return result
		}
		schedule.Checked(d.exchange.clock, cert, referee.Setback())
		d.advance(schedule, cert, referee.Setback())
	}
}

func (d *driver) begin(start problem.Point, referee *solver.Referee) {
	d.set(start)
	d.rule.reset()
	d.exchange.reset(referee)
}

// advance runs rounds until the next check.
func (d *driver) advance(schedule *solver.Schedule, cert solver.Certificate, setback bool) {
	workers, enough := d.rule.plan(cert, setback)
	d.exchange.engage(workers)
	for {
		r := d.rule.round()
		if schedule.Due(d.exchange.clock, r.movement) || r.urgent || r.movement <= enough && d.Options.CheckEvery == 0 {
			return
		}
	}
}
