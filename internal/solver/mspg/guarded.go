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
	measured   bool      // the sweeper's curvatures belong to its working set

	promised           float64
	rowSlope, rowCurve []float64 // at the start of the round
	ids                []int32
	totals             [totalsLength]float64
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
		kept: make([]float64, len(m.x)), rowSlope: make([]float64, rows), rowCurve: make([]float64, rows),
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
		t[totalPromised], t[totalAgreement], t[totalMovement] = g.promised+penalty-after, g.agreement(), g.movement
	}
	urgent := g.exchange.finish(t[:])

	if g.planned && math.IsInf(g.Loss.Smoothness(), 1) && !g.convex() && !(t[totalBefore] <= g.guard.objective*(1+rounding)) {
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
	loss := g.Eval(g.rowSlope, g.margins)
	g.Loss.Curvatures(g.rowCurve, g.rowSlope, g.Target, g.Weight)
	for i, h := range g.rowCurve {
		h = max(h, g.guard.floor*g.Weight[i])
		g.rowCurve[i], g.measured = h, g.measured && math.Abs(h-g.curvature[i]) <= drift*h
	}
	g.charge(0, 4*len(g.rowCurve))
	if !g.measured {
		g.measure(g.rowCurve)
	}
	g.measured, g.damping, g.promised, g.noise = true, g.guard.damping, 0, noise*loss
	g.origin = g.origin[:0]
	for _, j := range g.columns {
		g.origin = append(g.origin, g.x[j])
	}
	return loss
}

func (g *guarded) step(delta change, slope []float64) {
	g.begin(slope)
	slopeSum := g.slopeSum
	if g.exchange.movesIntercept() {
		g.stepIntercept()
	}
	g.stepUnits()
	g.end(delta, slope)
	g.promised -= kernels.Dot(slope, delta.rows()) + slopeSum**delta.shift()
}

// lossAfter returns, on the server, the loss at the end of a round, and the round's review.bend.
func (g *guarded) lossAfter(before float64) (loss, bend float64) {
	moved := g.slope
	clear(moved)
	g.exchange.sum.addTo(moved)
	linear := kernels.Dot(g.rowSlope, moved)
	kernels.Mul(g.rowCurve, g.curvature, moved)
	quadratic := kernels.Dot(g.rowCurve, moved) / 2
	floats.Add(moved, g.margins)
	if loss = g.Eval(moved, moved); quadratic <= 100*rounding*before {
		return loss, 1
	}
	return loss, (loss - before - linear) / quadratic
}

// penalty returns the penalty on this rank's weights.
func (g *guarded) penalty() float64 {
	p, sum := g.Penalty, 0.0
	for _, u := range g.units {
		if size := p.Size(g.x, int(u.id)); size != 0 {
			sum += p.Shape.Value(size, p.L1*p.Weight(int(u.id))) + p.L2/2*size*size
		}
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
