package newton

import (
	"math"

	"proxfit/kernels"
)

// resolution is the least relative change of the objective that is more than rounding.
const resolution = 1e-11

// curvature returns the smooth part's mean curvature along move, from the loss's gradient at its end.
func (d *descent) curvature(gradient []float64) float64 {
	return kernels.Dot(gradient, d.move) + d.l2*kernels.Dot(d.ridged(d.trial), d.ridged(d.move)) - kernels.Dot(d.gradient, d.move)
}

// objectiveChange returns the change from x to a point with the given loss.
func (d *descent) objectiveChange(point []float64, loss float64) float64 {
	w := d.ridged(point)
	return loss + d.l2/2*kernels.Dot(w, w) - d.smooth + d.penaltyChange(point)
}

// acceptable applies Armijo's rule to the whole step. A small gap takes steps whose gain the
// objective cannot show, and those are judged by the gradients at their ends.
func (d *descent) acceptable(gradient []float64, loss, predicted float64) bool {
	change := d.objectiveChange(d.trial, loss)
	if math.Abs(change) < resolution*d.smooth {
		change = predicted + d.curvature(gradient)/2
	}
	return change <= d.params.Step.Armijo*predicted
}

// exactFraction returns the best multiple of the step, if the loss is as good as quadratic along it
// and the whole step is far from it. The gradient there then needs no pass over the matrix.
func (d *descent) exactFraction(gradient []float64, predicted float64) (float64, bool) {
	p, curvature := &d.params.Step, d.curvature(gradient)
	if !(curvature > 0) || !d.quadratic && !(curvature < p.Quadratic*d.smooth) {
		return 0, false
	}
	vertex := -predicted / curvature
	if vertex < p.FullStep {
		return vertex, true
	}
	if math.Abs(vertex-1) < p.NearOne || d.penalty.Groups != nil || vertex > p.MaxLength {
		return 0, false
	}
	// Off the whole step, a weight that it zeroes would not be zero, and one may cross zero.
	for j := 0; j < d.size() && d.penalty.L1 > 0; j++ {
		if v := d.x[j]; v != 0 && (d.trial[j]*v <= 0 || (v+vertex*d.move[j])*v <= 0) {
			return 0, false
		}
	}
	for j := range d.penalty.Bounds { // and likewise for a bound
		if b := d.penalty.Bounds; d.move[j] != 0 && (b.Reached(j, d.trial[j]) || b.Reached(j, d.x[j]+vertex*d.move[j])) {
			return 0, false
		}
	}
	return vertex, true
}

// gradientAt returns the loss's gradient at a multiple of the step, given that at its end.
func (d *descent) gradientAt(gradient []float64, fraction float64) []float64 {
	d.interpolated = append(d.interpolated[:0], d.gradient...)
	kernels.Axpy(d.ridged(d.interpolated), -d.l2, d.ridged(d.x))
	interpolate(d.interpolated, d.interpolated, gradient, fraction)
	return d.interpolated
}

// search returns a fraction of the step that Armijo's rule accepts, or 0.
func (d *descent) search(gradient []float64, predicted float64) float64 {
	const shortest = 1e-30
	p, fraction := &d.params.Step, 0.5
	if vertex := -predicted / d.curvature(gradient); vertex > 0 && vertex < 1 {
		fraction = min(max(2*vertex, p.MinFirst), p.MaxFirst)
	}
	for fraction > shortest {
		var fractions [searchWidth]float64
		for i := range fractions {
			fractions[i], fraction = fraction, fraction/p.Backtrack
		}
		best, lowest := 0.0, 0.0
		for i, loss := range d.eval.search(&fractions) {
			interpolate(d.change, d.x, d.trial, fractions[i])
			if change := d.objectiveChange(d.change, loss); change < lowest && change <= d.params.Step.Armijo*fractions[i]*predicted {
				best, lowest = fractions[i], change
			}
		}
		if best > 0 {
			return best
		}
	}
	return 0
}
