// Package dave implements DAve-RPG, from Mishchenko, Iutzeler, Malick and Amini, "A Delay-tolerant
// Proximal-Gradient Algorithm for Distributed Learning", and that paper's two baselines.
//
// Worker i keeps x_i = z − γ_i·∇f_i(z), for the last model z that it heard of. The coordinator keeps
// the weighted average x̄ of the x_i by adding their changes as they come, and the model is prox(x̄).
// In pg the coordinator waits for all workers before it answers any. In piag it keeps the sum of
// their gradients instead, and takes a short step along it after each update.
package dave

import (
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
)

type variant int

const (
	averaged variant = iota
	synchronous
	incremental
)

// Methods are the algorithms of this package.
var Methods = []solver.Method{
	method("dave", "asynchronous averaged proximal gradient; never waits for a slow worker", averaged, "repeats"),
	method("pg", "baseline: synchronous proximal gradient", synchronous),
	method("piag", "baseline: proximal incremental aggregated gradient", incremental),
}

func method(name, summary string, v variant, flags ...string) solver.Method {
	return solver.Method{
		Name: name, Summary: summary, Layout: solver.RowsOnWorkers, Vectors: 14,
		Penalties: []string{"l1", "group", "none"}, NeedsSmoothness: true,
		Flags: append(flags, "as-published", "check-every"),
		New: solver.WithCoordinator(func(t *solver.Task) solver.Solve {
			steps := newSteps(t, v)
			return func(start problem.Point) solver.Result { return solve(t, steps, start) }
		}),
	}
}

const (
	tagModel  = iota // down: the model, or x̄ where workers repeat
	tagCheck         // down: join a check
	tagChange        // up: the change in a worker's term of x̄
)

// role is what the coordinator and a worker do differently.
type role interface {
	// begin starts every x_i from a point.
	begin(problem.Point)
	// advance makes updates until the next check, and returns the coordinator's model.
	advance() (problem.Point, trace.Progress)
	// checked follows each check that does not end the solve.
	checked(solver.Certificate)
	// halt leaves no message in flight.
	halt()
}

// checksPerRefresh bounds the drift of x̄, which is a long sum of differences.
const checksPerRefresh = 50

func solve(t *solver.Task, steps *steps, start problem.Point) solver.Result {
	referee, certifier := t.NewReferee(), t.Certifier()
	steps.reset()
	if referee.Judge(start, certifier.Certify(start), trace.Progress{}) {
		return referee.Result()
	}
	var me role
	if t.Root() {
		me = newCoordinator(t, steps, referee)
	} else {
		me = newWorker(t, steps)
	}
	me.begin(start)
	for checks := 1; ; checks++ {
		point, progress := me.advance()
		point = t.Share(point)
		cert := certifier.Certify(point)
		if referee.Judge(point, cert, progress) {
			me.halt()
			return referee.Result()
		}
		me.checked(cert)
		if referee.Setback() && steps.shorten() {
			me.halt()
			me.begin(referee.Result().Point)
		} else if checks%checksPerRefresh == 0 && !t.Options.AsPublished {
			me.halt()
			me.begin(point)
		}
	}
}
