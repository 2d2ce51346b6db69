package mspg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// published is the paper's rule: every weight takes the step of its Theorem 1 at every clock.
// The intercept is the weight of a column of ones, which the first worker holds.
type published struct {
	*model
	exchange *exchange
	workers  []int
	eta      float64
	next     []float64
	movement float64
}

func newPublished(m *model, c *certifier, e *exchange) *published {
	p := &published{model: m, exchange: e, workers: m.workersWith(len(m.x)), next: make([]float64, len(m.x))}
	e.engage(p.workers)
	whole := p.lipschitz(func(product []float64) { m.Comm.Allreduce(mpi.Sum, product) })
	blocks := m.Sum(p.lipschitz(func([]float64) {}))
	if p.eta = 1 / (whole + 2*blocks*float64(e.staleness)); whole == 0 {
		p.eta = 1 // the loss is constant, and any step will do
	}
	c.fixedStep = p.eta
	return p
}

// lipschitz returns the constant of the loss's gradient in this rank's weights, or in all ranks'
// if combine adds up their products. It works on A·Aᵀ, whose vectors have an entry for each row.
func (p *published) lipschitz(combine func(product []float64)) float64 {
	root, scaled := make([]float64, len(p.Weight)), make([]float64, len(p.Weight))
	for i, weight := range p.Weight {
		root[i] = math.Sqrt(weight)
	}
	return p.Loss.Smoothness() * p.LargestEigenvalue(len(root), func(dst, v []float64) {
		kernels.Mul(scaled, root, v)
		p.a.MulTransVec(p.next, scaled, p.Team)
		p.a.MulVec(dst, p.next, p.Team)
		p.Charge(p.Matrix, 2)
		if p.exchange.movesIntercept() {
			floats.AddConst(floats.Sum(scaled), dst)
		}
		kernels.Mul(dst, dst, root)
		combine(dst)
	})
}

func (p *published) reset() {}

func (p *published) plan(solver.Certificate, bool) (workers []int, enough float64) {
	return p.workers, 0
}

func (p *published) describe(progress *trace.Progress) { progress.Step = p.eta }

func (p *published) round() outcome {
	p.exchange.run(p)
	squares := p.movement
	urgent := p.exchange.finish(&squares)
	p.refresh()
	return outcome{math.Sqrt(squares) / p.eta, urgent}
}

// step is lines 10 to 12 of Algorithm 1.
func (p *published) step(delta change, slope []float64) {
	p.a.MulTransVec(p.next, slope, p.Team)
	floats.AddScaledTo(p.next, p.x, -p.eta, p.next)
	for unit := range p.Penalty.Units(len(p.x)) {
		p.Penalty.ProxUnit(p.next, p.next, unit, p.eta)
	}
	p.x, p.next = p.next, p.x
	update := floats.SubTo(p.next, p.x, p.next)
	p.a.MulVec(delta.rows(), update, p.Team)
	p.Charge(p.Matrix, 2)

	shift := 0.0
	if p.exchange.movesIntercept() {
		shift = -p.eta * floats.Sum(slope)
	}
	p.offset += shift
	*delta.shift() = shift
	p.movement = kernels.Dot(update, update) + shift*shift
}
