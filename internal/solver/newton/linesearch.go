package newton

import (
	"math"

	"proxfit/kernels"
)

const (
	// armijo is the share of its promise that a step must keep.
	armijo = 1e-3
	// visible is the least relative change of the objective that rounding does not blur.
	visible = 1e-11
	// parabolic is the relative size of a step's second-order term below which the third-order one is negligible.
	parabolic = 1e-5
)

// bending returns the smooth part's mean curvature along move, from the loss's gradient at its end.
func (d *descent) bending(gradient []float64) float64 {
	w := d.trial[:d.size()]
	return kernels.Dot(gradient, d.move) + d.l2*kernels.Dot(w, d.move[:len(w)]) - kernels.Dot(d.gradient, d.move)
}

// objectiveChange returns the change from x to a point with the given loss.
func (d *descent) objectiveChange(point []float64, loss float64) float64 {
	w := point[:d.size()]
	return loss + d.l2/2*kernels.Dot(w, w) - d.smooth + d.penaltyChange(point)
}

// acceptable applies Armijo's rule to the whole step. A small gap takes steps whose gain the
// objective cannot show, and those are judged by the gradients at their ends.
func (d *descent) acceptable(gradient []float64, loss, promised float64) bool {
	change := d.objectiveChange(d.trial, loss)
	if math.Abs(change) < visible*d.smooth {
		change = promised + d.bending(gradient)/2
	}
	return change <= armijo*promised
}

// exactFraction returns the best multiple of the step, if the loss is as good as quadratic along it
// and the whole step is well off. The gradient there then needs no pass over the block.
func (d *descent) exactFraction(gradient []float64, promised float64) (float64, bool) {
	bending := d.bending(gradient)
	if !(bending > 0) || !d.quadratic && !(bending < parabolic*d.smooth) {
		return 0, false
	}
	vertex := -promised / bending
	if vertex < 0.5 {
		return vertex, true
	}
	if math.Abs(vertex-1) < 0.1 || d.penalty.Groups != nil || vertex > 3 {
		return 0, false
	}
	// Off the whole step, a weight that it zeroes would not be zero, and one may cross zero.
	for j := 0; j < d.size() && d.penalty.L1 > 0; j++ {
		if v := d.x[j]; v != 0 && (d.trial[j]*v <= 0 || (v+vertex*d.move[j])*v <= 0) {
			return 0, false
		}
	}
	return vertex, true
}

// slideGradient returns the loss's gradient at a multiple of the step, given that at its end.
func (d *descent) slideGradient(gradient []float64, fraction float64) []float64 {
	d.slid = append(d.slid[:0], d.gradient...)
	kernels.Axpy(d.slid[:d.size()], -d.l2, d.x[:d.size()])
	interpolate(d.slid, d.slid, gradient, fraction)
	return d.slid
}

// search returns a fraction of the step that Armijo's rule accepts, or 0.
func (d *descent) search(gradient []float64, promised float64) float64 {
	const shortest = 1e-30
	fraction := 0.5
	if vertex := -promised / d.bending(gradient); vertex > 0 && vertex < 1 {
		fraction = min(max(2*vertex, 0.01), 0.7)
	}
	for fraction > shortest {
		var fractions [searchWidth]float64
		for i := range fractions {
			fractions[i], fraction = fraction, fraction/2.5
		}
		best, lowest := 0.0, 0.0
		for i, loss := range d.block.search(&fractions) {
			interpolate(d.change, d.x, d.trial, fractions[i])
			if change := d.objectiveChange(d.change, loss); change < lowest && change <= armijo*fractions[i]*promised {
				best, lowest = fractions[i], change
			}
		}
		if best > 0 {
			return best
		}
	}
	return 0
}
