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
	origin     []float64 // the working set's weights at the start of the round
	momentum   float64   // to be added before the next round
	planned    bool      // plan has made the next round's start
	leapt      bool      // and units have leapt in it
	measured   bool      // the sweeper's curvatures belong to its working set

	promised               float64
	rowSlope, rowCurvature []float64 // at the start of the round
	steps                  int
	residual               float64
	totals                 [totalsLength]float64
}

// The entries of guarded.totals.
const (
	totalBefore = iota
	totalAfter
	totalPromised
	totalAgreement
	totalBend
	totalMovement
	totalsLength = iota + 2
)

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
	t := &g.totals
	clear(t[:])
	if g.Root() || g.exchange.working() {
		t[totalBefore] = g.linearise()
	}
	penalty := g.penalty()
	g.exchange.run(g)
	if g.Root() {
		t[totalAfter], t[totalBend] = g.lossAfter(t[totalBefore])
	} else {
		t[totalBefore] = 0
	}
	after := g.penalty()
	t[totalBefore] += penalty
	t[totalAfter] += after
	if g.exchange.working() {
		t[totalPromised], t[totalAgreement], t[totalMovement] = g.promised+penalty-after, g.agreement(), g.residual
	}
	urgent := g.exchange.finish(t[:])

	if g.planned && g.leapt && math.IsInf(g.Loss.Smoothness(), 1) && !(t[totalBefore] <= g.guard.objective*(1+rounding)) {
		g.scales.bound *= 2 // the turns went uphill
	}
	keep, momentum := g.guard.judge(review{t[totalBefore], t[totalAfter], t[totalPromised], t[totalAgreement], t[totalBend]})
	if g.momentum, g.planned = momentum, false; keep {
		return outcome{math.Sqrt(t[totalMovement]), urgent}
	}
	for _, j := range g.columns {
		g.x[j] = g.kept[j]
	}
	g.offset = g.keptOffset
	return outcome{math.MaxFloat64, urgent}
}

// linearise prepares a round's sweeps, and returns the loss at its start.
func (g *guarded) linearise() float64 {
	// Curvatures that have moved by less than this share are not worth a pass over the working set.
	const drift = 0.1
	loss := g.evaluate(g.rowSlope, g.margins)
	g.Loss.Curvatures(g.rowCurvature, g.rowSlope, g.Target, g.Weight)
	for i, h := range g.rowCurvature {
		h = max(h, g.guard.floor*g.Weight[i])
		g.rowCurvature[i], g.measured = h, g.measured && math.Abs(h-g.curvature[i]) <= drift*h
	}
	g.charge(0, 4*len(g.rowCurvature))
	if !g.measured {
		g.measure(g.rowCurvature)
	}
	g.measured, g.damping, g.promised, g.loss, g.steps = true, g.guard.damping, 0, loss, 0
	g.origin = g.origin[:0]
	for _, j := range g.columns {
		g.origin = append(g.origin, g.x[j])
	}
	return loss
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
	g.promised -= kernels.Dot(slope, delta.rows()) + slopeSum**delta.shift()
}

// lossAfter returns, on the server, the loss at the end of a round, and the round's review.bend.
func (g *guarded) lossAfter(before float64) (loss, bend float64) {
	moved := g.slope
	clear(moved)
	g.exchange.sum.addTo(moved)
	linear := kernels.Dot(g.rowSlope, moved)
	kernels.Mul(g.rowCurvature, g.curvature, moved)
	quadratic := kernels.Dot(g.rowCurvature, moved) / 2
	floats.Add(moved, g.margins)
	if loss = g.evaluate(moved, moved); quadratic <= 100*rounding*before {
		return loss, 1
	}
	return loss, (loss - before - linear) / quadratic
}

// penalty returns the penalty on this rank's weights.
func (g *guarded) penalty() float64 {
	sum := 0.0
	for _, u := range g.units {
		sum += g.unitPenalty(int(u.id))
	}
	return sum
}

func (g *guarded) agreement() float64 {
	sum := 0.0
	for _, u := range g.units {
		for place := u.lo; place < u.hi; place++ {
			j := g.columns[place]
			sum += (u.curvature + g.Penalty.L2) * (g.x[j] - g.origin[place]) * (g.x[j] - g.kept[j])
		}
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
