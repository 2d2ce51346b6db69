package dvr

import (
	"math"

	"proxfit/internal/problem"
)

// rowStep is a local step on one row, which moves the row's margin toward its margin at θ. As the slope
// changes, that aim comes the other way. The paper's step is short enough never to pass it, whatever
// the loss's curvature. This one goes on to where the two meet, which gains the most in the dual.
type rowStep struct {
	loss          problem.Loss
	target        float64
	coupling      float64
	margin, slope float64 // before the step; the slope is unweighted
}

// toward returns the new margin and its slope. It searches by false position (the Illinois variant),
// which is exact at once for the squared loss, and for any other near the optimum.
func (r rowStep) toward(aim float64) (margin, slope float64) {
	const trials, enough = 30, 0.2
	distance, farSlope := aim-r.margin, r.loss.Slope(aim, r.target)
	if !(distance*r.coupling*(farSlope-r.slope) > 0) { // the loss is straight here, or rounding hides its bend
		return aim, farSlope
	}
	// Places are fractions of the distance. An error is how far past the aim a place turns out to be.
	near, nearError := 0.0, -1.0
	far, farError := 1.0, r.coupling*(farSlope-r.slope)/distance
	margin, slope = r.margin, r.slope
	for trial, last := 0, 0.0; trial < trials; trial++ {
		place := (near*farError - far*nearError) / (farError - nearError)
		z := r.margin + place*distance
		s := r.loss.Slope(z, r.target)
		recoil := r.coupling * (s - r.slope) / distance
		err := place - 1 + recoil
		switch {
		case math.Abs(err) <= enough*recoil || z == margin || z == aim:
			return z, s
		case err < 0:
			if near, nearError, margin, slope = place, err, z, s; last < 0 {
				farError /= 2
			}
		default:
			if far, farError = place, err; last > 0 {
				nearError /= 2
			}
		}
		last = err
	}
	return margin, slope
}
