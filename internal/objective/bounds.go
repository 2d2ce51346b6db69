package objective

import "math"

// Bounds confines each weight to an interval that holds 0. Nil leaves all of them free.
type Bounds []Interval

// Interval is closed, and its ends may be infinite.
type Interval struct{ Lower, Upper float64 }

// Free is the interval of a weight without bounds.
var Free = Interval{math.Inf(-1), math.Inf(1)}

// Toward returns a weight's upper bound for a positive direction, and otherwise its lower one.
func (b Bounds) Toward(feature int, direction float64) float64 {
	interval := Free
	if b != nil {
		interval = b[feature]
	}
	if direction > 0 {
		return interval.Upper
	}
	return interval.Lower
}

// Clamp returns the value nearest to v that a weight may have.
func (b Bounds) Clamp(feature int, v float64) float64 {
	if b == nil {
		return v
	}
	return min(max(v, b[feature].Lower), b[feature].Upper)
}

// Confine clamps each weight. Entries beyond the weights, such as an intercept, stay as they are.
func (b Bounds) Confine(w []float64) {
	for j := range b {
		w[j] = b.Clamp(j, w[j])
	}
}

// Reached reports whether a weight with the value v is at either of its bounds.
func (b Bounds) Reached(feature int, v float64) bool {
	return b != nil && (v <= b[feature].Lower || v >= b[feature].Upper)
}

// Holds reports whether a bound keeps a weight with the value v from descending its gradient g. It is false if g is NaN.
func (b Bounds) Holds(feature int, v, g float64) bool {
	return b != nil && (g > 0 && v == b[feature].Lower || g < 0 && v == b[feature].Upper)
}

// Restrict returns the bounds of some features.
func (b Bounds) Restrict(features []int32) Bounds {
	if b == nil {
		return nil
	}
	part := make(Bounds, len(features))
	for k, j := range features {
		part[k] = b[j]
	}
	return part
}
