package dvr

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
)

// acceleratedExtra is Algorithm 2 of Li and Lin, "Revisiting EXTRA for Smooth Distributed Optimization", with the
// parameters of their experiments: Catalyst, with EXTRA on F + (τ/2)‖x − y‖². Their 1 − σ₂(W) is the spectral gap.
type acceleratedExtra struct {
	*batch
	outer       outerLoop
	L, proximal float64   // the latter is τ
	previous    []float64 // x at the last outer step
	taken, left int       // outer steps so far, and inner steps until the next
}

func newAcceleratedExtra(n *node) algorithm {
	a := &acceleratedExtra{batch: newBatch(n, false), outer: outerLoop{node: n, accelerated: true}, previous: n.vector()}
	a.L = cmp.Or(n.Max(n.lipschitz()), 1)
	a.proximal = a.L * n.net.polynomial.gap()
	length := n.params.ExtraStep / (a.L + a.proximal)
	a.setStep(length)
	a.centre, a.proximalStep = n.vector(), length*a.proximal
	return a
}

func (a *acceleratedExtra) begin(start objective.Point) {
	a.scaling.Variables(a.centre, start)
	copy(a.previous, a.centre)
	a.batch.begin(start)
	a.outer.begin()
	a.taken = 0
	a.left = a.innerSteps()
}

func (a *acceleratedExtra) advance() bool {
	if a.left == 0 { // y ← x + momentum·(x − previous)
		momentum := a.momentum()
		floats.ScaleTo(a.centre, 1+momentum, a.x)
		kernels.Axpy(a.centre, -momentum, a.previous)
		copy(a.previous, a.x)
		if !a.params.AsPublished { // from x, the few inner steps would lose a part of the momentum
			copy(a.x, a.centre)
		}
		a.taken++
		a.left = a.innerSteps()
	}
	a.batch.advance()
	a.left--
	return a.left == 0
}

// knowsMu reports whether l2 stands for the strong convexity μ. Otherwise the momentum is measured, as for Catalyst DVR.
func (a *acceleratedExtra) knowsMu() bool { return a.params.AsPublished && a.stronglyConvex() }

func (a *acceleratedExtra) momentum() float64 {
	if mu := a.Penalty.L2; a.knowsMu() {
		return steadyMomentum(mu / (mu + a.proximal))
	}
	return a.outer.momentum()
}

// innerSteps is T_k = log(L/(μ·gap))/(5·gap), or log((k + 1)/gap)/(2·gap) without a μ.
func (a *acceleratedExtra) innerSteps() int {
	gap := a.net.polynomial.gap()
	steps := math.Log(float64(a.taken+1)/gap) / (2 * gap)
	if mu := a.Penalty.L2; a.knowsMu() {
		steps = math.Log((a.L+mu)/(mu*gap)) / (5 * gap)
	}
	return max(1, int(math.Ceil(steps)))
}

func (a *acceleratedExtra) adapt(c check) {
	for j, scale := range a.scale {
		a.mixed[j] = a.proximal / scale
	}
	a.outer.observe(c.x, a.mixed)
}
