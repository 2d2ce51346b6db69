package mspg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/optim"
	"proxfit/internal/trace"
	"proxfit/kernels"
)

// tuned is the default rule: sweeps over a working set, with steps as long as a guard allows,
// and momentum from one round to the next.
type tuned struct {
	*sweeper
	checker  *checker
	exchange *exchange
	guard    *guard
	pace     pace
	set      *optim.WorkingSet

	kept       []float64 // the weights that a failed round returns to
	keptOffset float64
	momentum   float64 // to be added before the next round
	planned    bool    // plan has made the next round's start
	jumped     bool    // and blocks have jumped on the way to it
	measured   bool    // the sweeper's curvatures belong to its working set

	// At the start of the round.
	origin                      []float64 // the working set's weights
	rowDerivative, rowCurvature []float64

	// In the round so far.
	steps      int
	busyWorker float64 // 1 if this one has hardly waited
	predicted  float64 // the decrease in the loss, by the derivatives that each step saw
	residual   float64 // the squared step of the last sweep that saw true margins
}

func newTuned(m *model, c *checker, e *exchange) *tuned {
	rows := len(m.margins)
	return &tuned{
		sweeper: newSweeper(m, c.scales), checker: c, exchange: e, set: m.NewWorkingSet(),
		guard: &guard{Params: m.params, damping: 1, floor: m.params.InitialFloor * c.scales.bound, safeFloor: m.Loss.Traits().Smoothness},
		kept:  make([]float64, len(m.x)), rowDerivative: make([]float64, rows), rowCurvature: make([]float64, rows),
	}
}

func (t *tuned) reset() {
	copy(t.kept, t.x)
	t.keptOffset, t.momentum, t.guard.streak = t.offset, 0, 0
	t.choose(nil)
}

func (t *tuned) describe(progress *trace.Progress) {
	progress.Step, progress.WorkingSet = 1/t.guard.damping, int(t.Sum(float64(len(t.columns))))
}

func (t *tuned) round(int64) outcome {
	if !t.planned {
		t.extrapolate()
		t.refreshFrom(t.columns)
	}
	r, result := t.reviewRound()
	if t.planned && t.jumped && math.IsInf(t.Loss.Traits().Smoothness, 1) && t.guard.exceeds(r.before) {
		t.scales.bound *= 2 // the jumps raised the objective
	}
	keep, momentum := t.guard.accept(r)
	t.momentum, t.planned = momentum, false
	if !keep {
		for _, j := range t.columns {
			t.x[j] = t.kept[j]
		}
		t.offset, result.stepLength = t.keptOffset, math.MaxFloat64
	}
	return result
}

// reviewRound runs a round. The server knows the loss, and the workers the rest.
func (t *tuned) reviewRound() (review, outcome) {
	working := t.exchange.working()
	if working || t.Root() {
		t.linearise()
	}
	r, squares := review{before: t.penalty()}, 0.0
	t.pace.began, t.pace.idle, t.busyWorker = t.Comm.Now(), t.idleTime(), 0
	t.exchange.run(t, t.roundLength())
	r.after = t.penalty()
	if working {
		r.predicted, r.alignment, squares = t.predicted+r.before-r.after, t.alignment(), t.residual
	}
	if t.Root() {
		loss, curvature := t.lossAfter()
		r.before, r.after, r.curvature = r.before+t.loss, r.after+loss, curvature
	}
	urgent := t.exchange.finish(&r.before, &r.after, &r.predicted, &r.alignment, &r.curvature, &squares, &t.busyWorker)
	t.pace.adapt(t.busyWorker)
	return r, outcome{math.Sqrt(squares), urgent}
}

// linearise prepares a round's sweeps.
func (t *tuned) linearise() {
	weight := t.RowWeights()
	t.loss = t.evaluate(t.rowDerivative, t.margins)
	t.Loss.HessianWeights(t.rowCurvature, t.rowDerivative, 0)
	for i, h := range t.rowCurvature {
		h = max(h, t.guard.floor*weight[i])
		t.rowCurvature[i], t.measured = h, t.measured && math.Abs(h-t.curvature[i]) <= t.params.Drift*h
	}
	t.charge(0, 4*len(t.rowCurvature))
	if !t.measured {
		t.measure(t.rowCurvature)
	}
	t.measured, t.damping, t.predicted, t.steps = true, t.guard.damping, 0, 0
	t.origin = t.origin[:0]
	for _, j := range t.columns {
		t.origin = append(t.origin, t.x[j])
	}
}

func (t *tuned) step(delta change, derivative []float64) {
	t.begin(delta, derivative)
	derivativeSum := t.derivativeSum
	if t.exchange.movesIntercept() {
		t.stepIntercept()
	}
	t.stepBlocks(t.steps%t.pace.parts, t.pace.parts)
	t.end()
	t.steps, t.busyWorker = t.steps+1, t.busy()
	// Only the first step of a round sees true margins, unless no other worker changes them.
	if t.steps == 1 || len(t.exchange.workers) == 1 {
		t.residual = float64(t.pace.parts) * t.squaredStep
	}
	t.predicted -= kernels.Dot(derivative, delta.rows()) + derivativeSum*(*delta.shift())
}

// lossAfter returns, on the server, the loss at the end of a round, and the round's review.curvature.
func (t *tuned) lossAfter() (loss, curvature float64) {
	moved := t.derivative
	clear(moved)
	t.exchange.sum.addTo(moved)
	linear := kernels.Dot(t.rowDerivative, moved)
	kernels.Mul(t.rowCurvature, t.curvature, moved)
	quadratic := kernels.Dot(t.rowCurvature, moved) / 2
	floats.Add(moved, t.margins)
	loss = t.evaluate(moved, moved)
	const measurable = 100 * optim.ObjectiveNoise // a ratio needs two good digits
	if quadratic <= measurable*t.loss {
		return loss, 1
	}
	return loss, (loss - t.loss - linear) / quadratic
}

// penalty returns the penalty on this rank's weights.
func (t *tuned) penalty() float64 {
	sum := 0.0
	for _, b := range t.blocks {
		sum += t.blockPenalty(int(b.id))
	}
	return sum
}

// alignment returns this rank's term of review.alignment.
func (t *tuned) alignment() float64 {
	sum := 0.0
	for place, j := range t.columns {
		sum += (t.squares[place] + t.Penalty.L2) * (t.x[j] - t.origin[place]) * (t.x[j] - t.kept[j])
	}
	return sum
}

// extrapolate keeps the present point, and moves on from it by the momentum.
// No block leaves zero or passes through it this way, since there the penalty has a kink.
func (t *tuned) extrapolate() {
	t.offset, t.keptOffset = t.offset+t.momentum*(t.offset-t.keptOffset), t.offset
	for _, b := range t.blocks {
		id := int(b.id)
		zero := t.Penalty.Norm(t.x, id) == 0
		kinked := b.hi-b.lo == 1 && t.Penalty.Threshold(id) > 0
		for place := b.lo; place < b.hi; place++ {
			j := t.columns[place]
			x := t.x[j]
			next := x + t.momentum*(x-t.kept[j])
			if zero || kinked && next*x < 0 {
				t.offset += next * t.means[place]
				next = 0
			}
			t.x[j], t.kept[j] = next, x
		}
	}
}
