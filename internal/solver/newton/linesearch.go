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

// search returns a fraction of the step that Armijo's rule accepts, or 0.
func (d *descent) search(gradient []float64, promised float64) float64 {
	const shortest = 1e-30
	fraction := 0.5
	if vertex := -promised / d.bending(gradient); vertex > 0 && vertex < 1 {
		if d.quadratic || -promised < visible*d.smooth {
			return vertex
		}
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
