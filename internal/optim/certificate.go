package optim

import (
	"math"

	"proxfit/internal/objective"
)

// Certificate is what a check proves about a point.
type Certificate struct {
	Objective float64
	Nonzeros  int
	HasGap    bool
	Gap       float64 // bounds Objective − min F
	// Residual stands in where no gap exists: the longest proximal-gradient step of any
	// feature, measured by its effect on the margins, and divided by √Objective.
	Residual float64
	// Baseline is the objective of the zero model.
	Baseline float64
	// Separated is set when F(t·w, t·b) falls for ever as t grows.
	Separated bool
}

// Perfect reports whether the fit looks exact. No objective is negative, so it is then optimal, though no residual says so.
// Like a residual, this is only what sends a point to Newton's method to be confirmed.
func (c Certificate) Perfect() bool {
	const share = 1e-20
	return c.Objective <= share*c.Baseline
}

// Error returns the figure that the tolerance bounds.
func (c Certificate) Error() float64 {
	switch {
	case !objective.Finite(c.Objective):
		return math.Inf(1)
	case c.HasGap && c.Gap != 0:
		return c.Gap / c.Objective
	case c.HasGap || c.Perfect():
		return 0
	}
	return c.Residual
}

// Meets reports whether the point is good enough.
func (c Certificate) Meets(tol float64) bool { return c.Error() <= tol }
