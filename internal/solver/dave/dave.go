// Package dave implements DAve-RPG, from Mishchenko, Iutzeler, Malick and Amini, "A Delay-tolerant
// Proximal-Gradient Algorithm for Distributed Learning", and that paper's two baselines.
//
// Package hub describes the averaging. Here every change is sent whole. In pg the coordinator waits
// for all workers before it answers any. In piag it keeps the sum of their gradients instead of x̄,
// and takes a short step along it after each update.
package dave

import (
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
	"proxfit/internal/trace"
)

type variant int

const (
	averaged variant = iota
	synchronous
	incremental
)

var kinds = [...]hub.Kind{
	averaged:    {Opening: 8, Boldness: 2.4},
	synchronous: {Opening: 8, Boldness: 2.4, Synchronous: true},
	incremental: {Opening: 8, Boldness: 8, Synchronous: true, GradientsOnly: true},
}

// Methods are the algorithms of this package.
var Methods = []solver.Method{
	method("dave", "asynchronous averaged proximal gradient; never waits for a slow worker", averaged, "repeats"),
	method("pg", "baseline: synchronous proximal gradient", synchronous),
	method("piag", "baseline: proximal incremental aggregated gradient", incremental),
}

func method(name, summary string, v variant, flags ...string) solver.Method {
	return solver.Method{
		Name: name, Summary: summary, Layout: solver.RowsOnWorkers, Vectors: 20,
		Penalties: []string{"l1", "group", "none"}, NeedsSmoothness: true,
		Flags: append(flags, "as-published", "check-every"),
		New: solver.WithCoordinator(func(t *solver.Task) solver.Solve {
			steps := hub.NewSteps(t, kinds[v])
			return func(start problem.Point) solver.Result { return solve(t, v, steps, start) }
		}),
	}
}

func solve(t *solver.Task, v variant, steps *hub.Steps, start problem.Point) solver.Result {
	referee := t.NewReferee()
	judge := hub.NewJudge(t, referee)
	switch check := judge(start, trace.Progress{}); {
	case check.Final:
	case t.Root():
		hub.Iterate(steps, referee, judge, newCoordinator(t, v, steps, referee), check)
	default:
		hub.Iterate(steps, referee, judge, newWorker(t, steps), check)
	}
	return referee.Result()
}
