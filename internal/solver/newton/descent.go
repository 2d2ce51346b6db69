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
	measured  float64 // the objective when the curvatures were last taken
	changed   bool    // the working set, since the last run

	trial, move, change, slid []float64
}

const (
	// stepsPerRound bounds the time between two checks, and so between two checkpoints.
	stepsPerRound = 300
	// mostIdle is how many steps in a row may fail to set a record for the distance.
	mostIdle     = 50
	leastDamping = 1e-8
)

func newDescent(t *solver.Task, b *block) *descent {
	d := &descent{Task: t, block: b, quadratic: t.Loss == problem.Squared{}}
	if !d.quadratic {
		d.damping = 1e-4
	}
	d.explicit, d.limited = &explicit{iterate: &d.iterate, block: b, independence: 1}, &limited{iterate: &d.iterate, block: b}
	return d
}

// follow takes a change of working set: these positions were kept, and the rest is new.
func (d *descent) follow(kept []int32) {
	k := len(d.block.features)
	d.explicit.follow(kept)
	d.limited.follow(kept, k)
	d.trial, d.move, d.change, d.work = resize(d.trial, k+1), resize(d.move, k+1), resize(d.change, k+1), resize(d.work, k)
	d.changed = true
}

// start makes the point the iterate.
func (d *descent) start(point problem.Point) {
	d.penalty = d.Penalty.Restrict(d.block.features)
	d.l2, d.penalty.L2 = d.penalty.L2, 0
	for position, j := range d.block.features {
		d.trial[position] = point.At(j)
	}
	d.trial[len(d.block.features)] = point.Intercept
	if d.changed || !slices.Equal(d.trial, d.x) {
		gradient, loss := d.block.try(d.trial)
		d.set(d.trial, gradient, loss)
	}
	d.remodel(false)
}

// run steps until the distance is down to the target, or stepped returns false.
func (d *descent) run(target float64, outlook outlook, stepped func() bool) {
	little := d.littleGain(outlook)
	distance, first := d.distance(), d.objective()
	objective, least, idle := first, distance, 0
	for range stepsPerRound {
		distanceBefore, objectiveBefore := distance, objective
		fraction := d.descend(min(max(target/distance, 0.001), 0.1))
		if distance, objective, idle = d.distance(), d.objective(), idle+1; distance < least {
			least, idle = distance, 0
		}
		whole := fraction > 0.5
		spent := little > 0 && whole && objectiveBefore-objective < little*(first-objective)
		if !stepped() || distance <= target || spent || fraction == 0 || idle > mostIdle {
			return
		}
		if d.quadratic {
			d.remodel(false)
			continue
		}
		stepsLeft := math.Inf(1)
		if whole && distance < distanceBefore {
			wanted := target / distance
			if little > 0 {
				wanted = max(wanted, 0.01)
			}
			stepsLeft = math.Log(wanted) / math.Log(distance/distanceBefore)
		}
		d.adaptDamping(fraction)
		d.remodel(d.costs.worthMeasuring(d.model == d.explicit, stepsLeft, 1-objective/d.measured))
	}
}

// littleGain returns the share of a round's gain below which a step ends it. While features are
// missing, accuracy is wasted; but the explicit model's last few steps cost less than another round.
func (d *descent) littleGain(outlook outlook) float64 {
	if d.model == d.explicit {
		return [...]float64{growing: 0.05, settling: 0, complete: 0}[outlook]
	}
	// These steps are shorter, and stopping too soon makes false violators of all the common features.
	return [...]float64{growing: 0.005, settling: 0.001, complete: 0}[outlook]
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
		d.explicit.follow(nil)
		d.costs.sinceMeasuring, d.measured = 0, d.objective()
	}
	if anew || d.changed {
		next.measure()
	}
	d.model, d.changed = next, false
	d.recentre()
}

// adaptDamping trusts the curvatures less after a step that had to be cut, and more after a whole one.
func (d *descent) adaptDamping(fraction float64) {
	switch {
	case fraction < 0.25:
		d.damping = min(d.damping/fraction, 1e3)
	case fraction > 0.5:
		d.damping = max(d.damping/4, leastDamping)
	}
}

// descend takes one step, and returns the fraction of the model's proposal that it took.
func (d *descent) descend(accuracy float64) float64 {
	d.costs.count(d.model == d.explicit)
	d.model.propose(d.trial, accuracy)
	promised := d.promise()
	if !(promised < 0) {
		d.proxGradient(d.trial[:d.size()], 1)
		d.finish(d.trial)
		if promised = d.promise(); !(promised < 0) {
			return 0
		}
	}
	fraction := 1.0
	gradient, loss := d.block.try(d.trial)
	if vertex, ok := d.exactFraction(gradient, promised); ok {
		fraction = vertex
		gradient = d.slideGradient(gradient, fraction)
		loss = d.block.slide(fraction)
	} else if !d.acceptable(gradient, loss, promised) {
		fraction = d.search(gradient, promised)
		gradient, loss = d.block.retreat(fraction)
	}
	kernels.Scale(d.move, fraction)
	copy(d.change, d.gradient)
	d.set(d.block.x, gradient, loss)
	d.recentre()
	d.model.learn(d.move, floats.SubTo(d.change, d.gradient, d.change))
	d.Comm.Charge(mpi.Work{Flops: 200 * len(d.x)})
	return fraction
}

// promise sets move to the step to trial, and returns the objective's change along it, to first order.
func (d *descent) promise() float64 {
	floats.SubTo(d.move, d.trial, d.x)
	return kernels.Dot(d.gradient, d.move) + d.penaltyChange(d.trial)
}
