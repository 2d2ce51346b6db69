// Package spy implements Spy, Reconditioned-Spy and Catalyst-Spy, from Grishchenko, Iutzeler, Malick
// and Amini, "Distributed Learning with Sparse Communications by Identification".
//
// Spy is DAve-PG (see package hub) in which a worker updates only a mask: the support, and some other
// features drawn at random. The other two run it on F + (ρ/2)‖x − y‖², and move the centre y after each
// inner solve. The coordinator folds that term into its prox. A step is then the paper's, of length
// γ/(1 + γρ), and the workers need to know neither ρ nor y's values.
package spy

import (
	"proxfit/internal/fault"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
	"proxfit/internal/trace"
)

type variant int

const (
	plain variant = iota
	reconditioned
	catalyst
)

// The values of --masks and --inner-stop that are not the default.
const (
	uniformMasks = "uniform"
	slowedMasks  = "slowed"

	epochBudget      = "c1"
	absoluteAccuracy = "c2"
	relativeAccuracy = "c3"
)

// Methods are the algorithms of this package.
var Methods = []solver.Method{
	method("spy", "dave with sparse messages: the support and a few random features", plain, "masks"),
	method("reconditioned-spy", "spy inside a proximal-point loop, which makes sparse masks safe", reconditioned, "inner-stop", "rho"),
	method("catalyst-spy", "reconditioned-spy with momentum; the fewest bytes on hard problems", catalyst, "inner-stop", "rho"),
}

func method(name, summary string, v variant, flags ...string) solver.Method {
	return solver.Method{
		Name: name, Summary: summary, Layout: solver.RowsOnWorkers, Vectors: 24,
		Penalties: []string{"l1", "group", "none"}, NeedsSmoothness: true,
		Flags:  append(flags, "explore", "warm-start", "as-published", "check-every"),
		Refuse: func(t *solver.Task) error { return v.refuse(t.Options) },
		New: solver.WithCoordinator(func(t *solver.Task) solver.Solve {
			return (&run{task: t, variant: v}).solve
		}),
	}
}

func (v variant) refuse(o solver.Options) error {
	switch {
	case v == catalyst && o.InnerStop == epochBudget:
		return fault.Inputf("catalyst-spy has no rule c1; use --inner-stop epoch, c2 or c3")
	case o.Rho != nil && *o.Rho == 0 && (o.InnerStop == epochBudget || probes(o)):
		return fault.Inputf("--inner-stop %s needs a positive --rho", o.InnerStop)
	}
	return nil
}

// probes reports whether the inner stopping rule needs exact gradients.
func probes(o solver.Options) bool {
	return o.InnerStop == absoluteAccuracy || o.InnerStop == relativeAccuracy
}

// A run is a method at work on a task.
type run struct {
	task    *solver.Task
	variant variant
	whole   *hub.Steps // for all features; made when first needed, as they cost dense messages

	referee *solver.Referee // these two are of the current solve
	tally   *hub.Tally
}

func (r *run) solve(start problem.Point) solver.Result {
	t := r.task
	r.referee, r.tally = t.NewReferee(), hub.NewTally(t.Comm)
	judge := hub.NewJudge(t, r.referee)
	list := &shortlist{task: t, referee: r.referee, judge: judge, latest: judge(start, trace.Progress{})}
	for !list.latest.Final {
		l1 := firstL1(t, list.latest)
		if part := list.renew(); part != nil {
			r.iterate(part, r.newSteps(part), list.judgePart, list.narrow(list.latest), l1)
			continue
		}
		if r.whole == nil {
			r.whole = r.newSteps(t)
		}
		r.iterate(t, r.whole, judge, list.latest, l1)
		break
	}
	return r.referee.Result()
}

func (r *run) newSteps(t *solver.Task) *hub.Steps {
	// So many setbacks bring ρ to its published value, and open the masks wide.
	const retreats = 8
	kind := hub.Kind{Opening: 2, Boldness: 2.3, Retreats: retreats}
	if r.variant == catalyst {
		kind.Boldness = 1.3 // with momentum, an overshoot grows from 4/3 on
	}
	return hub.NewSteps(t, kind)
}

// iterate runs Spy on the task or on a part of it, until a final check.
func (r *run) iterate(t *solver.Task, steps *hub.Steps, judge hub.Judge, start hub.Check, l1 float64) {
	masks := newMasks(t, r.variant, steps)
	if t.Root() {
		base := hub.NewCoordinator(steps, r.referee, r.tally)
		hub.Iterate(steps, r.referee, judge, newCoordinator(base, r.variant, masks, start, l1), start)
	} else {
		hub.Iterate(steps, r.referee, judge, newWorker(t, steps, masks), start)
	}
}
