package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Smooth is the loss on this rank's rows, as a function of x = (w, b + Centre·w). The last
// entry of x stays 0 without an intercept. No method communicates, and Gradient does not allocate.
type Smooth struct {
	task   *Task
	metric *Metric
	link   kernels.Link
	offset float64
	sums   []paddedSum // by thread
}

type paddedSum struct {
	value float64
	_     [56]byte // a cache line each
}

// NewSmooth returns the local loss in a metric's variables.
func (t *Task) NewSmooth(metric *Metric) *Smooth {
	s := &Smooth{task: t, metric: metric, sums: make([]paddedSum, t.Team.Size())}
	s.link = func(thread, first int, z []float64) {
		if t.Intercept {
			floats.AddConst(s.offset, z)
		}
		t.Loss.Slopes(z, z, t.Target[first:first+len(z)], t.Weight[first:first+len(z)])
		s.sums[thread].value += floats.Sum(z)
	}
	return s
}

// Gradient sets dst to the gradient at x. The ranks' gradients add up to the whole loss's.
func (s *Smooth) Gradient(dst, x []float64) {
	s.pass(dst, x, s.link)
	s.task.CountGradients(len(s.task.Target))
}

func (s *Smooth) pass(dst, x []float64, link kernels.Link) {
	t, d := s.task, s.task.Features
	s.offset = s.metric.Intercept(x)
	clear(s.sums)
	t.Matrix.Gradient(dst[:d], x[:d], link, t.Team)
	t.Charge(t.Matrix, 2)
	if dst[d] = 0; t.Intercept {
		for i := range s.sums {
			dst[d] += s.sums[i].value
		}
	}
	if s.metric.Centre != nil {
		kernels.Axpy(dst[:d], -dst[d], s.metric.Centre)
	}
}

// Lipschitz returns the constant of Gradient, in the norm in which the metric's steps are equal.
func (s *Smooth) Lipschitz() float64 {
	t, d := s.task, s.task.Features
	weigh := func(thread, first int, z []float64) {
		for i := range z {
			z[i] = (z[i] + s.offset) * t.Weight[first+i]
		}
		s.sums[thread].value += floats.Sum(z)
	}
	root, scaled := make([]float64, d+1), make([]float64, d+1)
	for j, step := range s.metric.Step {
		root[j] = math.Sqrt(step)
	}
	if t.Intercept {
		root[d] = 1
	}
	return t.Loss.Smoothness() * t.LargestEigenvalue(d+1, func(dst, x []float64) {
		s.pass(dst, floats.MulTo(scaled, root, x), weigh)
		floats.Mul(dst, root)
	})
}

// LargestEigenvalue estimates, from a little above, the largest eigenvalue of the positive
// semidefinite n×n matrix that apply multiplies by. Every rank starts from the same vector.
func (t *Task) LargestEigenvalue(n int, apply func(dst, x []float64)) float64 {
	// Power iteration creeps up from below, slowest where it is nearly right.
	const fewest, most, settled, margin = 8, 100, 1e-3, 1.03
	x, next, random := make([]float64, n), make([]float64, n), t.Random(0)
	for j := range x {
		x[j] = random.Float64() - 0.25
	}
	estimate := math.Sqrt(kernels.Dot(x, x))
	for k := 0; k < most && estimate > 0; k++ {
		kernels.Scale(x, 1/estimate)
		apply(next, x)
		t.Comm.Charge(mpi.Work{Dense: 4 * n})
		previous := estimate
		x, next, estimate = next, x, floats.Norm(next, 2)
		if k >= fewest && estimate-previous <= settled*estimate {
			break
		}
	}
	return margin * estimate
}

// Intercept returns b for x = (w, b + Centre·w).
func (m *Metric) Intercept(x []float64) float64 {
	d := len(m.Step)
	if m.Centre == nil {
		return x[d]
	}
	return x[d] - kernels.Dot(m.Centre, x[:d])
}

// Point returns the model that x stands for.
func (m *Metric) Point(x []float64) problem.Point {
	return problem.NewPoint(x[:len(m.Step)], m.Intercept(x))
}

// Variables is the inverse of Point.
func (m *Metric) Variables(dst []float64, point problem.Point) {
	d := len(m.Step)
	point.Scatter(dst[:d])
	if dst[d] = point.Intercept; m.Centre != nil {
		dst[d] += kernels.Dot(m.Centre, dst[:d])
	}
}
