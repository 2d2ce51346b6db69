package dvr

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
)

// msda is Algorithm 2 of Scaman, Bach, Bubeck, Lee and Massoulié, "Optimal Algorithms for Smooth and Strongly
// Convex Distributed Optimization in Networks": Nesterov's method on the dual, with Chebyshev's gossip.
// A node's f is its loss per unit of share, plus the ridge term.
type msda struct {
	primal                  // whose x is θ = ∇f*(dual)
	dual, y, next []float64 // the paper's x_t, y_t and y_t₊₁
	momentum      float64
	conjugate     *conjugateGradient
}

func newMSDA(n *node) algorithm {
	n.net.polynomial = n.net.polynomial.published()
	n.chooseVariables(false)
	l2 := n.Penalty.L2
	return &msda{
		primal: primal{node: n, x: n.vector(), mixed: n.vector()}, dual: n.vector(), y: n.vector(), next: n.vector(),
		momentum: steadyMomentum(n.net.polynomial.gap() * l2 / (l2 + n.Max(n.lipschitz()))), conjugate: newConjugateGradient(n),
	}
}

func (m *msda) begin(start objective.Point) {
	m.scaling.Variables(m.x, start)
	clear(m.y)
	if !cold(start) { // at an optimum, a node's dual variable is its gradient less the mean of all
		m.smooth.Gradient(m.y, m.x)
		copy(m.mixed, m.y)
		m.Comm.Allreduce(mpi.Sum, m.mixed)
		kernels.Scale(m.y, 1/m.share)
		kernels.Axpy(m.y, -1, m.mixed)
	}
	copy(m.dual, m.y)
}

func (m *msda) advance() bool {
	d := m.Features
	m.conjugate.solve(m.x[:d], m.dual[:d])                     // θ_t = ∇f*(x_t)
	m.net.mix(m.mixed, m.x)                                    // AcceleratedGossip(θ_t)
	floats.AddScaledTo(m.next, m.dual, -m.Penalty.L2, m.mixed) // y_t₊₁ = x_t − η·that
	floats.ScaleTo(m.dual, 1+m.momentum, m.next)               // x_t₊₁ = (1 + μ)·y_t₊₁ − μ·y_t
	kernels.Axpy(m.dual, -m.momentum, m.y)
	m.y, m.next = m.next, m.y
	m.Comm.Charge(mpi.Work{Dense: 3 * d})
	return true
}

func (*msda) adapt(check) {}

// conjugateGradient finds ∇f*(x), the θ at which ∇f(θ) = x, by Polak and Ribière's conjugate gradients.
type conjugateGradient struct {
	*node
	gradient, previous, direction []float64 // by feature
	z, along                      []float64 // the margins, and their change along the direction
	derivative, trial             []float64
}

func newConjugateGradient(n *node) *conjugateGradient {
	c := &conjugateGradient{node: n, gradient: n.vector()[1:], previous: n.vector()[1:], direction: n.vector()[1:]}
	n.RowVectors(&c.z, &c.along, &c.derivative, &c.trial)
	return c
}

// solve starts from theta, and overwrites it.
func (c *conjugateGradient) solve(theta, x []float64) {
	c.Matrix.MulVec(c.z, theta, c.Team)
	c.Loss.Derivatives(c.derivative, c.z, 0)
	clear(c.direction)
	for k, before := 0, math.Inf(1); k < c.params.MaxDualIterations; k++ {
		c.gradient, c.previous = c.previous, c.gradient
		c.Matrix.MulTransVec(c.gradient, c.derivative, c.Team)
		kernels.Scale(c.gradient, 1/c.share)
		size := kernels.Dot(c.gradient, c.gradient) + kernels.Dot(x, x)
		kernels.Axpy(c.gradient, c.Penalty.L2, theta)
		kernels.Axpy(c.gradient, -1, x)
		c.countSteps(len(c.live))
		c.Charge(c.Matrix, 2)
		c.Comm.Charge(mpi.Work{Dense: 12 * len(x)})

		squares := kernels.Dot(c.gradient, c.gradient)
		if !(squares > c.params.DualAccuracy*c.params.DualAccuracy*size) {
			return
		}
		kernels.Scale(c.direction, max(0, (squares-kernels.Dot(c.gradient, c.previous))/before))
		kernels.Axpy(c.direction, -1, c.gradient)
		kernels.Axpy(theta, c.search(), c.direction)
		before = squares
	}
}

// search returns a step near the minimum along the direction, and moves the margins and derivatives by it.
// It compares slopes, since at this accuracy the objective is flat to rounding.
func (c *conjugateGradient) search() float64 {
	const overshoot = 0.1 // the slope allowed beyond the minimum, as a share of that at the start
	c.Matrix.MulVec(c.along, c.direction, c.Team)
	c.Loss.HessianWeights(c.trial, c.derivative, 0)
	kernels.Mul(c.trial, c.trial, c.along)
	slope, ridge := kernels.Dot(c.gradient, c.direction), c.Penalty.L2*kernels.Dot(c.direction, c.direction)
	step, start := -slope/(ridge+kernels.Dot(c.trial, c.along)/c.share), kernels.Dot(c.derivative, c.along)
	for {
		c.Loss.Derivatives(c.derivative, floats.AddScaledTo(c.trial, c.z, step, c.along), 0)
		ratio := (ridge*step + (kernels.Dot(c.derivative, c.along)-start)/c.share) / -slope // 1 at the minimum
		if !(ratio > 1+overshoot) {
			c.z, c.trial = c.trial, c.z
			return step
		}
		step /= ratio
	}
}
