package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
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
	*optim.Problem
	params *Params
	eval   *evaluator
	iterate
	dense     *denseHessian
	lbfgs     *lbfgs
	model     model
	costs     costs
	quadratic bool
	damping   float64
	measured  float64 // the objective when the Hessian weights were last taken
	changed   bool    // the working set, since the last run

	trial, move, change, interpolated []float64
}

func newDescent(e *evaluator, params *Params) *descent {
	d := &descent{Problem: e.Problem, params: params, eval: e, costs: costs{CostParams: &params.Cost}, quadratic: e.Loss.Traits().Quadratic}
	if !d.quadratic {
		d.damping = params.Step.Damping
	}
	d.dense = &denseHessian{iterate: &d.iterate, eval: e, subproblem: subproblem{params: &params.Subproblem, comm: e.Comm, team: e.Team, independence: 1}}
	d.lbfgs = &lbfgs{iterate: &d.iterate, params: &params.LBFGS, eval: e}
	return d
}

// follow takes a change of working set: these positions were kept, and the rest is new.
func (d *descent) follow(kept []int32) {
	k := len(d.eval.features)
	d.dense.follow(kept)
	d.lbfgs.follow(kept, k)
	d.trial, d.move, d.change, d.work = resize(d.trial, k+1), resize(d.move, k+1), resize(d.change, k+1), resize(d.work, k)
	d.changed = true
}

// start makes the point the iterate.
func (d *descent) start(point objective.Point) {
	d.penalty = d.Penalty.Restrict(d.eval.features)
	d.l2, d.penalty.L2 = d.penalty.L2, 0
	for position, j := range d.eval.features {
		d.trial[position] = point.At(j)
	}
	d.trial[len(d.eval.features)] = point.Intercept
	if d.changed || !slices.Equal(d.trial, d.x) {
		gradient, loss := d.eval.evaluate(d.trial)
		d.set(d.trial, gradient, loss)
	}
	d.remodel(false)
}

// run steps until the error estimate is down to the target, or stepped returns false.
func (d *descent) run(target float64, phase phase, stepped func() bool) {
	p, minGain := &d.params.Step, d.minGain(phase)
	err, first := d.errorEstimate(), d.objective()
	F, least, idle := first, err, 0
	for range d.params.MaxSteps {
		errBefore, before := err, F
		fraction := d.descend(min(max(target/err, p.MinForcing), p.MaxForcing))
		err, F, idle = d.errorEstimate(), d.objective(), idle+1
		if err < least {
			least, idle = err, 0
		}
		full := fraction > p.FullStep
		small := minGain > 0 && full && before-F < minGain*(first-F)
		if !stepped() || err <= target || small || fraction == 0 || idle > d.params.MaxIdleSteps {
			return
		}
		if d.quadratic {
			d.remodel(false)
			continue
		}
		stepsLeft := math.Inf(1) // at the last step's linear rate
		if full && err < errBefore {
			wanted := target / err
			if minGain > 0 {
				wanted = max(wanted, d.params.WorkingSet.PartialTarget)
			}
			stepsLeft = math.Log(wanted) / math.Log(err/errBefore)
		}
		if fraction < p.ShortStep {
			d.damping = min(d.damping/fraction, p.MaxDamping)
		} else if full {
			d.damping = max(d.damping/p.DampingDecay, p.MinDamping)
		}
		d.remodel(d.costs.worthMeasuring(d.model == d.dense, stepsLeft, 1-F/d.measured))
	}
}

// minGain returns the share of a round's gain below which a step ends it. While features are missing,
// accuracy is wasted; but the dense model's last few steps cost less than another round. L-BFGS takes
// shorter steps, and stopping it too soon makes false violators of all the common features.
func (d *descent) minGain(phase phase) float64 {
	p := &d.params.WorkingSet
	if d.model == d.dense {
		return [...]float64{growing: p.DenseGain}[phase]
	}
	return [...]float64{growing: p.LBFGSGain, settling: p.SettlingGain}[phase]
}

// remodel chooses the model, and measures what it lacks.
func (d *descent) remodel(anew bool) {
	if d.changed {
		d.costs.estimate(d.eval)
	}
	var next model = d.lbfgs
	if d.costs.densePays(d.dense.known, d.dense.independence) {
		next = d.dense
	}
	// The diagonal is cheap enough to measure again for each working set.
	// A Hessian in blocks is sampled, so new columns would not fit the old.
	_, blocked := d.Loss.(objective.Blocked)
	anew = anew || next != d.model || d.changed && !d.quadratic && (next == d.lbfgs || blocked || d.dense.known < d.size()/2)
	if anew {
		d.eval.weigh(d.damping)
		d.dense.follow(nil)
		d.costs.age, d.measured = 0, d.objective()
	}
	if anew || d.changed {
		next.measure()
	}
	d.model, d.changed = next, false
	d.recentre()
}

// descend takes one step, and returns the fraction of the model's proposal that it took.
func (d *descent) descend(accuracy float64) float64 {
	d.costs.count(d.model == d.dense)
	d.model.propose(d.trial, accuracy)
	predicted := d.predictedDecrease()
	if !(predicted < 0) {
		d.proxGradient(d.trial[:d.size()], 1)
		d.finish(d.trial)
		predicted = d.predictedDecrease()
	}
	if !(predicted < 0) {
		return 0
	}
	fraction := 1.0
	gradient, loss := d.eval.evaluate(d.trial)
	if vertex, ok := d.exactFraction(gradient, predicted); ok {
		fraction = vertex
		gradient = d.gradientAt(gradient, fraction)
		loss = d.eval.rescale(fraction)
	} else if !d.acceptable(gradient, loss, predicted) {
		fraction = d.search(gradient, predicted)
		gradient, loss = d.eval.backtrack(fraction)
	}
	kernels.Scale(d.move, fraction)
	copy(d.change, d.gradient)
	d.set(d.eval.x, gradient, loss)
	d.recentre()
	d.model.learn(d.move, floats.SubTo(d.change, d.gradient, d.change))
	d.Comm.Charge(mpi.Work{Flops: 200 * len(d.x)})
	return fraction
}

// predictedDecrease sets move to the step to trial, and returns ∇f·move + r(trial) − r(x), which is negative for a descent step.
func (d *descent) predictedDecrease() float64 {
	floats.SubTo(d.move, d.trial, d.x)
	return kernels.Dot(d.gradient, d.move) + d.penaltyChange(d.trial)
}
