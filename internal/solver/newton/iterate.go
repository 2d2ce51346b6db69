package newton

import (
	"math"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
)

// iterate is a point of the problem on the working set, as rank 0 knows it. The ridge term counts as
// smooth here. Vectors of k+1 entries end with the intercept's, which stays 0 if there is none.
type iterate struct {
	penalty  *objective.Penalty // on the working set, without the ridge term
	l2       float64
	x        []float64 // k+1
	gradient []float64 // k+1
	smooth   float64   // the loss and the ridge term

	// A change of weights d is best met by a change −centre·d of the intercept, so the
	// curvature that matters to a weight is that of its centred column.
	centre             []float64 // k
	interceptCurvature float64
	centred            []float64 // k: the gradient along the centred columns
	step               []float64 // k: 1/curvature

	work []float64 // k: scratch
}

func (it *iterate) size() int { return len(it.x) - 1 }

// ridged returns the entries of a vector that l2 acts on.
func (it *iterate) ridged(v []float64) []float64 { return v[it.penalty.Intercepts:it.size()] }

func (it *iterate) objective() float64 { return it.smooth + it.penalty.Value(it.x[:it.size()]) }

// set moves to x, where the loss and its gradient are as given.
func (it *iterate) set(x, gradient []float64, loss float64) {
	it.x, it.gradient = append(it.x[:0], x...), append(it.gradient[:0], gradient...)
	w := it.ridged(it.x)
	kernels.Axpy(it.ridged(it.gradient), it.l2, w)
	it.smooth = loss + it.l2/2*kernels.Dot(w, w)
}

// setCentre takes the Hessian's row for the intercept.
func (it *iterate) setCentre(interceptRow []float64) {
	means, total := splitLast(interceptRow)
	it.centre, it.interceptCurvature = resize(it.centre, len(means)), math.Inf(1)
	if total > 0 {
		kernels.Axpy(it.centre, 1/total, means)
		it.interceptCurvature = total
	}
}

// variance centres a diagonal entry of the Hessian, given its column's entry in the intercept's row. It adds
// a trace of the uncentred entry for what cancellation lost, and a relative ridge for collinear columns.
func (it *iterate) variance(j int, diagonal, sum float64) float64 {
	const cancellation, ridge = 1e-13, 1e-10
	variance := optim.Moments{Sum: sum, Squares: diagonal}.Centred(it.centre[j])*(1+ridge) + cancellation*diagonal + it.l2*optim.Indicator(j >= it.penalty.Intercepts)
	if variance == 0 {
		return 1 // the column is zero on every row whose loss has a derivative
	}
	return variance
}

// setSteps takes the centred curvatures.
func (it *iterate) setSteps(curvature func(j int) float64) {
	it.step = resize(it.step, it.size())
	for j := range it.step {
		it.step[j] = 1 / curvature(j)
	}
}

// recentre brings centred up to date.
func (it *iterate) recentre() {
	gradient, intercept := splitLast(it.gradient)
	it.centred = append(it.centred[:0], gradient...)
	kernels.Axpy(it.centred, -intercept, it.centre)
}

// proxGradient sets dst to the proximal-gradient step's weights, with the steps multiplied by length.
func (it *iterate) proxGradient(dst []float64, length float64) {
	steps := it.work
	for j, step := range it.step {
		steps[j] = length * step
		dst[j] = it.x[j] - steps[j]*it.centred[j]
	}
	it.penalty.Prox(dst, dst, steps)
}

// finish sets the intercept of a trial point from its weights, by a Newton step.
func (it *iterate) finish(trial []float64) {
	k := it.size()
	trial[k] = it.x[k] - it.gradient[k]/it.interceptCurvature
	for j, mean := range it.centre {
		trial[k] -= mean * (trial[j] - it.x[j])
	}
}

// penaltyChange returns penalty(trial) − penalty(x), without the cancellation that would hide a small step.
func (it *iterate) penaltyChange(trial []float64) float64 {
	p, change := it.penalty, 0.0
	if p.L1 == 0 {
		return 0
	}
	for b := range p.Blocks(it.size()) {
		before, after := p.Norm(it.x, b), p.Norm(trial, b)
		difference := after - before
		if p.Groups != nil && after+before > 0 {
			difference = 0
			for _, j := range p.Groups.Members(b) {
				difference += (trial[j] - it.x[j]) * (trial[j] + it.x[j]) / (after + before)
			}
		}
		change += p.Weight(b) * difference
	}
	return p.L1 * change
}

// errorEstimate is what the certificate would say if the working set held every feature: the
// relative gap, by its penalty's part, or the residual. It needs no pass over the rows.
func (it *iterate) errorEstimate() float64 {
	p, k := *it.penalty, it.size()
	w, gradient := it.x[:k], it.work
	p.L2 = it.l2
	copy(gradient, it.centred)
	kernels.Axpy(it.ridged(gradient), -it.l2, it.ridged(w))
	F := it.objective()

	// The largest squared Newton decrement of the intercept or of an unpenalised weight.
	decrement := it.gradient[k] * it.gradient[k] / it.interceptCurvature
	for j := 0; j < k && p.Ridge(j) == 0; j++ {
		if (p.L1 == 0 || p.Weight(p.BlockOf(j)) == 0) && !p.Bounds.Holds(j, w[j], gradient[j]) {
			decrement = max(decrement, gradient[j]*gradient[j]*it.step[j])
		}
	}
	if p.L2 > 0 {
		return (max(0, p.Value(w)+p.Conjugate(1, gradient, w)+kernels.Dot(it.ridged(gradient), it.ridged(w))) + decrement) / F
	}
	decrement = math.Sqrt(decrement / F)
	if p.L1 == 0 {
		return decrement
	}
	scale := p.DualScale(gradient, w)
	gap := p.Value(w) + p.Conjugate(scale, gradient, w) + scale*kernels.Dot(it.ridged(gradient), it.ridged(w)) + (1-scale)*(1-scale)*it.smooth
	const projected = 10 // the dual projection removes most of the decrement from the gap
	return max(math.Abs(gap)/F, decrement/projected)
}
