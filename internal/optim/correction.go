package optim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Without l2, scaling the dual point into its domain costs the gradient's largest error, while F − min F is of the
// order of its square. A correction first moves the point, by the least change in the metric of the dual slack, so that
// the active blocks' gradients lie on their thresholds. That is the dual side of a Newton step on the support.
const (
	correctionRounds = 3    // each takes in the blocks that the last one pushed over their thresholds
	onThreshold      = 1e-6 // a gradient this close to its threshold keeps its block active
	accuracy         = 0.1  // of a correction's gradients, over tol times their thresholds
)

// correctedBound is collective. It returns a lower bound on min F from the last point checked, for about so many
// products with the active columns. Only the bound's tightness depends on the linear solve: it is certified like any other.
func (c *Certifier) correctedBound(F float64, iterations int) (bound float64) {
	if !c.dualPointIsProjected {
		return 0
	}
	trial := *c // the algorithm may still read the plain gradient
	trial.derivative, trial.gradient = slices.Clone(c.derivative), slices.Clone(c.gradient)
	for range correctionRounds {
		if !trial.newCorrection().solve(&iterations) || !c.unpenalised.project(trial.derivative, c.slack, c.shift) {
			break
		}
		trial.multiply()
		if !c.ByColumns {
			trial.reduceQuantised()
		}
		if D := trial.dual(); D > bound {
			bound = D
		}
		if F-bound <= c.Monitor.Tol*F {
			break
		}
	}
	return bound
}

// A correction solves Bᵀ·diag(slack)·B·δ = residual, where B has the active columns less their means, and subtracts
// slack·(B·δ) from the derivatives. With rows spread, every rank has all of a vector by feature.
type correction struct {
	*Certifier
	columns                 kernels.Products   // the active ones
	penalty                 *objective.Penalty // on those
	mean, step              []float64          // step is 1/diagonal, and 0 for a block that should leave the support
	residual, inverseLimits []float64          // the gradient less its target; 1/threshold
	normal                  []float64          // to each block's threshold, at its target
}

func (c *Certifier) newCorrection() *correction {
	var features []int32
	if p := c.Penalty; c.ByColumns || c.Root() {
		features = p.FeaturesOf(len(c.w), func(b int) bool {
			over := p.DualNorm(c.gradient, b) >= (1-onThreshold)*p.Threshold(b)
			if p.Bounds != nil && over && p.Bounds.Holds(b, c.w[b], c.gradient[b]) {
				return false // its gradient may be anything beyond the threshold
			}
			return over || p.Norm(c.w, b) > 0
		})
	}
	if !c.ByColumns {
		features = c.BcastFeatures(features)
	}
	k := len(features)
	r := &correction{Certifier: c, columns: c.Subset(features, new(kernels.Arena)), penalty: c.Penalty.Restrict(features)}
	sums := make([]float64, 3*k)
	r.mean, r.step, r.residual, r.inverseLimits = sums[:k], sums[k:2*k], sums[2*k:], make([]float64, k)
	c.Loss.DualSlack(c.slack, c.derivative, 0)
	r.columns.Moments(nil, r.mean, r.step, c.slack, c.Team)
	r.columns.MulTransVec(r.residual, c.derivative, c.Team)
	c.Charge(r.columns, 3)
	c.ReduceFeatures(sums)
	total := c.SumRows(floats.Sum(c.slack))
	for j, sum := range r.mean {
		r.mean[j] = Indicator(c.Intercept) * sum / total
		r.step[j] = Moments{Sum: sum, Squares: r.step[j]}.Centred(r.mean[j])
	}
	r.setTargets(objective.Pick(c.w, features))
	return r
}

// setTargets takes the diagonal in step and the gradient in residual. A block is active if a proximal-gradient
// step from w keeps it, and its target is the tangent to its threshold that faces away from that step's result.
func (r *correction) setTargets(w []float64) {
	p := r.penalty
	curvature, next := make([]float64, p.Blocks(len(w))), make([]float64, len(w))
	for j, diagonal := range r.step {
		curvature[p.BlockOf(j)] = max(curvature[p.BlockOf(j)], diagonal)
	}
	for j := range w {
		next[j] = curvature[p.BlockOf(j)]*w[j] - r.residual[j] // the gradient step, times the curvature
	}
	clear(r.step)
	r.normal = make([]float64, len(w))
	for j := range w {
		b := p.BlockOf(j)
		norm, threshold := p.Norm(next, b), p.Threshold(b)
		if norm < (1-onThreshold)*threshold || !(curvature[b] > 0) {
			continue
		}
		r.step[j] = 1 / curvature[b]
		if threshold > 0 {
			r.normal[j], r.inverseLimits[j] = next[j]/norm, 1/threshold
			r.residual[j] += threshold * r.normal[j]
		}
	}
	r.keepNormal(r.residual)
}

// keepNormal drops what lies along each penalised group's tangent, which changes its norm only to second order.
func (r *correction) keepNormal(x []float64) {
	p := r.penalty
	for b := 0; p.Groups != nil && b < p.Blocks(len(x)); b++ {
		length := 0.0
		for _, j := range p.Groups.Members(b) {
			length += r.normal[j] * x[j]
		}
		for _, j := range p.Groups.Members(b) {
			if p.Threshold(b) > 0 {
				x[j] = length * r.normal[j]
			}
		}
	}
}

// solve runs preconditioned conjugate gradients within a budget of iterations, and reports whether they converged.
func (r *correction) solve(budget *int) bool {
	const diverged = 1e4 // times the least error: collinear columns have targets that contradict each other
	a, k := r.columns, len(r.step)
	direction, product, scaled := make([]float64, k), make([]float64, k), make([]float64, k)
	before, least := math.Inf(1), math.Inf(1)
	for ; *budget > 0; *budget-- {
		err := r.Max(floats.Norm(floats.MulTo(scaled, r.residual, r.inverseLimits), math.Inf(1)))
		least = min(least, err)
		if !(err > accuracy*r.Monitor.Tol && err < diverged*least) {
			return err <= accuracy*r.Monitor.Tol
		}
		norm := r.dot(floats.MulTo(scaled, r.residual, r.step), r.residual)
		floats.AddScaledTo(direction, scaled, norm/before, direction)
		a.MulVec(r.shift, direction, r.Team)
		if r.ByColumns {
			r.Comm.Allreduce(mpi.Sum, r.shift)
		}
		floats.AddConst(-r.dot(r.mean, direction), r.shift)
		r.curve(r.shift, r.slack)
		a.MulTransVec(product, r.shift, r.Team)
		r.Charge(a, 2)
		r.ReduceFeatures(product)
		r.keepNormal(product)
		length := norm / r.dot(direction, product)
		kernels.Axpy(r.residual, -length, product)
		kernels.Axpy(r.derivative, -length, r.shift)
		before = norm
	}
	return false
}

func (r *correction) dot(x, y []float64) float64 {
	if r.ByColumns {
		return r.Sum(kernels.Dot(x, y))
	}
	return kernels.Dot(x, y)
}

// A lowerBound is the best that the corrections of one solve have proved of min F. All ranks have the same.
type lowerBound struct {
	value float64
	trend trend
	bar   float64 // a correction is due when the objective changes by less than this share between two checks
}

const (
	firstBar, barDecay = 100, 10 // times the tolerance; and the divisor after each correction
	// A correction may take so many iterations for each check so far, which keeps it a small part of a short solve.
	iterationsPerCheck, maxIterations = 20, 500
	minChecks                         = 4
)

// due reports whether the objective has settled enough for a correction to pay, or seems to have just come within tol.
func (b *lowerBound) due(cert Certificate, checks int, tol float64) bool {
	change, excess := b.trend.next(cert)
	if checks < minChecks || !(change < b.bar || excess < tol && tol < change) {
		return false
	}
	b.bar = min(b.bar, change) / barDecay
	return true
}

// A trend is the last check, with its plain gap.
type trend struct{ last Certificate }

// next returns the change in F since then, and an estimate of F − min F, both over F. If that is a multiple of the
// square of the gap, which has fallen by the factor r, it is change·r²/(1 − r²). The estimate is NaN unless both fell.
func (t *trend) next(cert Certificate) (change, excess float64) {
	change, r := (t.last.Objective-cert.Objective)/cert.Objective, cert.Gap/t.last.Gap
	t.last = cert
	if !(change > 0 && r < 1) {
		return math.Abs(change), math.NaN()
	}
	return change, change * r * r / (1 - r*r)
}

// corrects reports whether a check's dual point may be corrected.
func (p *Problem) corrects(cert Certificate) bool {
	return cert.HasGap && p.Penalty.L2 == 0 && !p.Owned && !p.Monitor.PlainDual
}

// tighten returns a certificate whose gap uses the bound.
func (b *lowerBound) tighten(cert Certificate) Certificate {
	if b.value > 0 {
		cert.Gap = min(cert.Gap, max(0, cert.Objective-b.value))
	}
	return cert
}
