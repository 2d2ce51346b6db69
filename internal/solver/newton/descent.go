package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
)

// model is an approximation of the Hessian on the working set.
type model interface {
	// follow takes a change of working set: these positions were kept, and the rest is new.
	follow(kept []int32, size int)
	// measure brings the model, and the iterate's centre and steps, up to date with the working set.
	measure()
	// propose sets trial to about the minimiser of the model, where the step's own error may be the given fraction.
	propose(trial []float64, accuracy float64)
	// learn takes a step, and the change of gradient along it.
	learn(step, change []float64)
}

// descent minimises the objective on the working set. It runs on rank 0.
type descent struct {
	*solver.Task
	block *block
	iterate
	explicit  *explicit
	limited   *limited
	model     model
	costs     costs
	quadratic bool
	damping   float64
	changed   bool // the working set, since the last run

	trial, move, change, scratch []float64
}

const (
	// stepsPerRound bounds the time between two checks, and so between two checkpoints.
	stepsPerRound = 300
	leastDamping  = 1e-8
)

func newDescent(t *solver.Task, b *block) *descent {
	d := &descent{Task: t, block: b, quadratic: t.Loss == problem.Squared{}}
	if !d.quadratic {
		d.damping = 1e-4
	}
	d.explicit, d.limited = &explicit{iterate: &d.iterate, block: b, independence: 1}, &limited{iterate: &d.iterate, block: b}
	return d
}

// follow takes a change of working set.
func (d *descent) follow(kept []int32) {
	k := len(d.block.features)
	d.explicit.follow(kept, k)
	d.limited.follow(kept, k)
	d.trial, d.move, d.change, d.scratch = resize(d.trial, k+1), resize(d.move, k+1), resize(d.change, k+1), resize(d.scratch, k)
	d.changed = true
}

// run steps from a point until its distance has fallen by the given factor, or stepped returns false.
func (d *descent) run(point problem.Point, reduction float64, outlook outlook, stepped func() bool) {
	d.start(point)
	d.remodel(false)
	distance := d.distance(d.scratch)
	target, least, idle := reduction*min(distance, 1), distance, 0
	// While features are missing, accuracy is wasted: the round ends with a step that adds little to its gain.
	little := [...]float64{growing: tune("g", 0.05), settling: tune("s", 0.001), complete: 0}[outlook]
	if outlook == settling && d.model == d.explicit {
		little = tune("se", 0)
	}
	first := d.objective()
	for last, n := first, 0; n < stepsPerRound; n++ {
		fraction := d.descend(min(max(target/distance, tune("acc", 0.01)), 0.1))
		objective := d.objective()
		if little > 0 && fraction == 1 && last-objective < little*(first-objective) {
			target = math.Inf(1)
		}
		last = objective
		d.recentre()
		before := distance
		if distance, idle = d.distance(d.scratch), idle+1; distance < least {
			least, idle = distance, 0
		}
		debugf("   step k=%d explicit=%v frac=%.3g dist=%.3g target=%.3g F=%.12g\n", d.size(), d.model == d.explicit, fraction, distance, target, d.smooth+d.penalty.Value(d.x[:d.size()]))
		if !stepped() || distance <= target || fraction == 0 || idle > 50 {
			return
		}
		d.adaptDamping(fraction)
		stepsLeft := math.Inf(1)
		if distance < before && fraction == 1 && little > 0 {
			stepsLeft = 2 * math.Log(0.1) / math.Log(distance/before)
		} else if distance < before && fraction == 1 {
			stepsLeft = math.Log(target/distance) / math.Log(distance/before)
		}
		d.remodel(!d.quadratic && d.costs.worthMeasuring(d.model == d.explicit, stepsLeft))
	}
}

// start makes the point the iterate. A path's next solve often begins where the last one ended.
func (d *descent) start(point problem.Point) {
	d.penalty = d.Penalty.Restrict(d.block.features)
	d.l2, d.penalty.L2 = d.penalty.L2, 0
	for position, j := range d.block.features {
		d.trial[position] = 0
		if i, found := slices.BinarySearch(point.Index, j); found {
			d.trial[position] = point.Value[i]
		}
	}
	d.trial[len(d.block.features)] = point.Intercept
	if d.changed || !slices.Equal(d.trial, d.x) {
		gradient, loss := d.block.try(d.trial)
		d.set(d.trial, gradient, loss)
	}
}

// remodel chooses the model, and measures what it lacks.
func (d *descent) remodel(anew bool) {
	if d.changed {
		d.costs.estimate(d.block, d.quadratic)
	}
	var next model = d.limited
	if d.costs.explicitPays(d.explicit.known, d.explicit.independence) {
		next = d.explicit
	}
	// The diagonal is cheap enough to measure again for each working set.
	anew = anew || next != d.model || d.changed && !d.quadratic && (next == d.limited || d.explicit.known < d.size()/2)
	if anew {
		d.block.bend(d.damping)
		d.explicit.follow(nil, d.size())
		d.costs.sinceMeasuring = 0
	}
	if anew || d.changed {
		debugf("   measure anew=%v known=%d explicit=%v ratio=%.3g\n", anew, d.explicit.known, next == d.explicit, d.costs.hessian)
		next.measure()
	}
	d.model, d.changed = next, false
	d.recentre()
}

// adaptDamping trusts the curvatures less after a step that had to be cut, and more after a whole one.
func (d *descent) adaptDamping(fraction float64) {
	switch {
	case d.quadratic:
	case fraction < 0.25:
		d.damping = min(d.damping/fraction, 1e3)
	case fraction == 1:
		d.damping = max(d.damping/4, leastDamping)
	}
}

// descend takes one step, and returns the fraction of the model's proposal that it took.
func (d *descent) descend(accuracy float64) float64 {
	d.costs.count(d.model == d.explicit)
	d.model.propose(d.trial, accuracy)
	promised := d.promise()
	if !(promised < 0) {
		d.proxGradient(d.trial[:d.size()], d.scratch, 1)
		d.finish(d.trial, 1)
		if promised = d.promise(); !(promised < 0) {
			return 0
		}
	}
	fraction := 1.0
	gradient, loss := d.block.try(d.trial)
	if !d.acceptable(gradient, loss, promised) {
		fraction = d.search(gradient, promised)
		gradient, loss = d.block.retreat(fraction)
		kernels.Scale(d.move, fraction)
	}
	copy(d.change, d.gradient)
	d.set(d.block.x, gradient, loss)
	d.model.learn(d.move, floats.SubTo(d.change, d.gradient, d.change))
	d.Comm.Charge(mpi.Work{Flops: 200 * len(d.x)})
	return fraction
}

// promise sets move to the step to trial, and returns the objective's change along it, to first order.
func (d *descent) promise() float64 {
	floats.SubTo(d.move, d.trial, d.x)
	return kernels.Dot(d.gradient, d.move) + d.penaltyChange(d.trial)
}
