package mspg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/trace"
	"proxfit/kernels"
)

// guarded is the default rule: sweeps over a working set, with steps as long as a guard allows,
// and momentum from one round to the next.
type guarded struct {
	*sweeper
	certifier *certifier
	exchange  *exchange
	guard     *guard

	kept       []float64 // the weights that a failed round returns to
	keptOffset float64
	momentum   float64 // to be added before the next round
	planned    bool    // plan has made the next round's start
	leapt      bool    // and units have leapt on the way to it
	measured   bool    // the sweeper's curvatures belong to its working set

	// At the start of the round.
	origin                 []float64 // the working set's weights
	rowSlope, rowCurvature []float64

	// In the round so far.
	steps    int
	promised float64 // the fall in the loss, by the slopes that each step saw
	residual float64 // the movement of the last sweep that saw true margins
}

func newGuarded(m *model, c *certifier, e *exchange) *guarded {
	rows := len(m.margins)
	return &guarded{
		sweeper: newSweeper(m, c.scales), certifier: c, exchange: e, guard: newGuard(m.Loss.Smoothness(), c.scales.bound),
		kept: make([]float64, len(m.x)), rowSlope: make([]float64, rows), rowCurvature: make([]float64, rows),
	}
}

func (g *guarded) reset() {
	copy(g.kept, g.x)
	g.keptOffset, g.momentum, g.guard.streak = g.offset, 0, 0
	g.choose(nil)
}

func (g *guarded) describe(progress *trace.Progress) {
	progress.Step, progress.WorkingSet = 1/g.guard.damping, int(g.Sum(float64(len(g.columns))))
}

func (g *guarded) round() outcome {
	if !g.planned {
		g.extrapolate()
		g.refreshFrom(g.columns)
	}
	r, result := g.reviewRound()
	if g.planned && g.leapt && math.IsInf(g.Loss.Smoothness(), 1) && g.guard.exceeds(r.before) {
		g.scales.bound *= 2 // the leaps went uphill
	}
	keep, momentum := g.guard.judge(r)
	if g.momentum, g.planned = momentum, false; !keep {
		for _, j := range g.columns {
			g.x[j] = g.kept[j]
		}
		g.offset, result.movement = g.keptOffset, math.MaxFloat64
	}
	return result
}

// reviewRound runs a round. The server knows the loss, and the workers the rest.
func (g *guarded) reviewRound() (review, outcome) {
	working := g.exchange.working()
	if working || g.Root() {
		g.linearise()
	}
	r, squares := review{before: g.penalty()}, 0.0
	g.exchange.run(g)
	if r.after = g.penalty(); working {
		r.promised, r.agreement, squares = g.promised+r.before-r.after, g.agreement(), g.residual
	}
	if g.Root() {
		loss, bend := g.lossAfter()
		r.before, r.after, r.bend = r.before+g.loss, r.after+loss, bend
	}
	urgent := g.exchange.finish(&r.before, &r.after, &r.promised, &r.agreement, &r.bend, &squares)
	return r, outcome{math.Sqrt(squares), urgent}
}

// linearise prepares a round's sweeps.
func (g *guarded) linearise() {
	// Curvatures that have moved by less than this share are not worth a pass over the working set.
	const drift = 0.1
	g.loss = g.evaluate(g.rowSlope, g.margins)
	g.Loss.Curvatures(g.rowCurvature, g.rowSlope, g.Target, g.Weight)
	for i, h := range g.rowCurvature {
		h = max(h, g.guard.floor*g.Weight[i])
		g.rowCurvature[i], g.measured = h, g.measured && math.Abs(h-g.curvature[i]) <= drift*h
	}
	g.charge(0, 4*len(g.rowCurvature))
	if !g.measured {
		g.measure(g.rowCurvature)
	}
	g.measured, g.damping, g.promised, g.steps = true, g.guard.damping, 0, 0
	g.origin = g.origin[:0]
	for _, j := range g.columns {
		g.origin = append(g.origin, g.x[j])
	}
}

func (g *guarded) step(delta change, slope []float64) {
	g.begin(delta, slope)
	slopeSum := g.slopeSum
	if g.exchange.movesIntercept() {
		g.stepIntercept()
	}
	g.stepUnits()
	g.end()
	// Only the first step of a round sees true margins, unless no other worker changes them.
	if g.steps++; g.steps == 1 || len(g.exchange.workers) == 1 {
		g.residual = g.movement
	}
	g.promised -= kernels.Dot(slope, delta.rows()) + slopeSum*(*delta.shift())
}

// lossAfter returns, on the server, the loss at the end of a round, and the round's review.bend.
func (g *guarded) lossAfter() (loss, bend float64) {
	moved := g.slope
	clear(moved)
	g.exchange.sum.addTo(moved)
	linear := kernels.Dot(g.rowSlope, moved)
	kernels.Mul(g.rowCurvature, g.curvature, moved)
	quadratic := kernels.Dot(g.rowCurvature, moved) / 2
	floats.Add(moved, g.margins)
	if loss = g.evaluate(moved, moved); quadratic <= 100*rounding*g.loss {
		return loss, 1
	}
	return loss, (loss - g.loss - linear) / quadratic
}

// penalty returns the penalty on this rank's weights.
func (g *guarded) penalty() float64 {
	sum := 0.0
	for _, u := range g.units {
		sum += g.unitPenalty(int(u.id))
	}
	return sum
}

// agreement returns this rank's term of review.agreement.
func (g *guarded) agreement() float64 {
	sum := 0.0
	for place, j := range g.columns {
		sum += (g.squares[place] + g.Penalty.L2) * (g.x[j] - g.origin[place]) * (g.x[j] - g.kept[j])
	}
	return sum
}

// extrapolate keeps the present point, and moves on from it by the momentum.
// No unit leaves zero or passes through it this way, since there the penalty has a kink.
func (g *guarded) extrapolate() {
	g.offset, g.keptOffset = g.offset+g.momentum*(g.offset-g.keptOffset), g.offset
	for _, u := range g.units {
		id := int(u.id)
		resting := g.Penalty.Size(g.x, id) == 0
		kinked := u.hi-u.lo == 1 && g.Penalty.L1*g.Penalty.Weight(id) > 0
		for place := u.lo; place < u.hi; place++ {
			j := g.columns[place]
			x := g.x[j]
			next := x + g.momentum*(x-g.kept[j])
			if resting || kinked && next*x < 0 {
				g.offset += next * g.means[place]
				next = 0
			}
			g.x[j], g.kept[j] = next, x
		}
	}
}
