package problem

import (
	"cmp"
	"math"
)

// Shape is a penalty on the size t ≥ 0 of one weight or one group, at strength λ.
type Shape interface {
	Value(t, lambda float64) float64
	// Slope is Value's derivative in t, from the right. Shapes are concave, so none lies above its tangents.
	Slope(t, lambda float64) float64
	// Shrink returns the u ≥ 0 that minimises step·Value(u, λ) + ½(u − t)².
	Shrink(t, lambda, step float64) float64
}

// PenaltyKind is a line of the table of penalties.
type PenaltyKind struct {
	Name    string
	Grouped bool
	Convex  bool
	// New makes the shape. Only mcp and scad read concavity, and take 0 for their usual value.
	New func(concavity float64) Shape
}

// Penalties lists every penalty. "none" is l1 at strength 0.
var Penalties = []PenaltyKind{
	{"l1", false, true, func(float64) Shape { return Norm{} }},
	{"group", true, true, func(float64) Shape { return Norm{} }},
	{"none", false, true, func(float64) Shape { return Norm{} }},
	{"l0", false, false, func(float64) Shape { return Count{} }},
	{"group-l0", true, false, func(float64) Shape { return Count{} }},
	{"mcp", false, false, func(c float64) Shape { return MCP{Gamma: cmp.Or(c, 3)} }},
	{"scad", false, false, func(c float64) Shape { return SCAD{A: cmp.Or(c, 3.7)} }},
}

// Norm is λ·t: the lasso, or the group lasso.
type Norm struct{}

func (Norm) Value(t, lambda float64) float64 { return lambda * t }

func (Norm) Slope(_, lambda float64) float64 { return lambda }

func (Norm) Shrink(t, lambda, step float64) float64 { return max(0, t-step*lambda) }

// Count is λ for each weight or group that is not zero.
type Count struct{}

func (Count) Value(t, lambda float64) float64 {
	if t == 0 {
		return 0
	}
	return lambda
}

func (Count) Slope(t, lambda float64) float64 {
	if t == 0 && lambda > 0 {
		return math.Inf(1)
	}
	return 0
}

func (Count) Shrink(t, lambda, step float64) float64 {
	if t*t > 2*step*lambda {
		return t
	}
	return 0
}

// MCP is the minimax concave penalty: λ·t − t²/(2γ) up to t = γ·λ, and constant beyond. γ > 0.
type MCP struct{ Gamma float64 }

func (s MCP) Value(t, lambda float64) float64 {
	t = min(t, s.Gamma*lambda)
	return t * (lambda - t/(2*s.Gamma))
}

func (s MCP) Slope(t, lambda float64) float64 { return max(0, lambda-t/s.Gamma) }

func (s MCP) Shrink(t, lambda, step float64) float64 {
	knee, inside := s.Gamma*lambda, 0.0
	if step < s.Gamma { // otherwise the curved piece is concave, and least at an end
		inside = min(max(0, (t-step*lambda)/(1-step/s.Gamma)), knee)
	}
	return cheaper(s, t, lambda, step, inside, max(t, knee))
}

// SCAD is the smoothly clipped absolute deviation: λ·t up to t = λ, constant from t = a·λ,
// and a parabola between. a > 2.
type SCAD struct{ A float64 }

func (s SCAD) Value(t, lambda float64) float64 {
	t = min(t, s.A*lambda)
	bend := max(0, t-lambda)
	return lambda*t - bend*bend/(2*(s.A-1))
}

func (s SCAD) Slope(t, lambda float64) float64 {
	return min(max(0, (s.A*lambda-t)/(s.A-1)), lambda)
}

func (s SCAD) Shrink(t, lambda, step float64) float64 {
	knee := s.A * lambda
	best := min(max(0, t-step*lambda), lambda)
	if step < s.A-1 {
		between := ((s.A-1)*t - step*knee) / (s.A - 1 - step)
		best = cheaper(s, t, lambda, step, best, min(max(between, lambda), knee))
	}
	return cheaper(s, t, lambda, step, best, max(t, knee))
}

// cheaper returns the better of two candidates for Shrink, and u on a tie.
func cheaper[S Shape](s S, t, lambda, step, u, v float64) float64 {
	if step*(s.Value(v, lambda)-s.Value(u, lambda))+(v-u)*((v+u)/2-t) < 0 {
		return v
	}
	return u
}
