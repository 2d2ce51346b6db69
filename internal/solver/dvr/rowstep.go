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

// trial is a place, as a fraction of the way to the aim, and by how much of the way it then passes the aim.
type trial struct{ place, excess float64 }

// secant returns the place where the line through two trials has no excess.
func (a trial) secant(b trial) float64 {
	return (a.place*b.excess - b.place*a.excess) / (b.excess - a.excess)
}

// toward returns the new margin and its slope. It searches by secants, of which the first is exact
// for the squared loss, and nearly so for any other close to the optimum.
func (r rowStep) toward(aim float64) (margin, slope float64) {
	const trials, enough = 60, 0.2
	way, farSlope := aim-r.margin, r.loss.Slope(aim, r.target)
	near, far := trial{0, -1}, trial{1, r.coupling * (farSlope - r.slope) / way}
	if !(far.excess > 0) { // the loss is straight here, or rounding hides its bend
		return aim, farSlope
	}
	margin, slope = r.margin, r.slope // at near, which is always safe
	place := near.secant(far)
	for range trials {
		z := r.margin + place*way
		s := r.loss.Slope(z, r.target)
		recoil := r.coupling * (s - r.slope) / way
		latest := trial{place, place - 1 + recoil}
		switch {
		case math.Abs(latest.excess) <= enough*recoil || z == margin || z == aim:
			return z, s
		case latest.excess < 0:
			place, near, margin, slope = near.secant(latest), latest, z, s
		default:
			place, far = far.secant(latest), latest
		}
		if !(near.place < place && place < far.place) {
			place = (near.place + far.place) / 2
		}
	}
	return margin, slope
}
