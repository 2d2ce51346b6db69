package glm

import (
	"math"
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
)

// A Bound confines one feature's weight, in the data's units. Lower ≤ 0 ≤ Upper, and either may be infinite.
type Bound struct {
	Feature      int // from 0
	Lower, Upper float64
}

// Check returns an ErrInput unless the interval holds 0.
func (b Bound) Check() error {
	switch {
	case b.Lower > b.Upper:
		return fault.Inputf("the bounds are crossed: the lower one, %g, is above the upper one, %g", b.Lower, b.Upper)
	case !(b.Lower <= 0 && b.Upper >= 0):
		return fault.Inputf("the bounds %g and %g leave out 0, where every fit starts; move the weight's least size into an offset", b.Lower, b.Upper)
	}
	return nil
}

func (o *Objective) bounded() bool { return o.NonNegative || o.Bounds != nil }

// setBounds gives each of this rank's columns its interval. Only the layout byRows takes bounds.
func (r *run) setBounds() error {
	if !r.bounded() {
		return nil
	}
	rows, widest := r.layout.(*byRows), objective.Free
	if r.NonNegative {
		widest.Lower = 0
	}
	r.bounds = slices.Repeat(objective.Bounds{widest}, rows.Features)
	for _, b := range r.Bounds {
		if b.Feature < 0 || b.Feature >= rows.declared {
			return fault.Inputf("`Bounds` has feature %d, but the features are 0 to %d", b.Feature, rows.declared-1)
		}
		if err := b.Check(); err != nil {
			return fault.Inputf("`Bounds` of feature %d: %w", b.Feature, err)
		}
		if column, occurs := rows.column(b.Feature); occurs {
			interval := &r.bounds[column]
			interval.Lower, interval.Upper = max(interval.Lower, b.Lower+0), min(interval.Upper, b.Upper+0) // never −0
		}
	}
	for column, weight := range r.penalty.Weights {
		if weight == 0 && r.bounds[column] != objective.Free {
			return fault.Inputf("%s has bounds, so it cannot have 0 in `PenaltyWeights`; give it a small factor", r.nameFeature(rows.feature(column)))
		}
	}
	r.penalty.Bounds = r.bounds
	return nil
}

// scaleBounds gives the penalty the bounds in the solver's units.
func (r *run) scaleBounds() {
	r.penalty.Bounds = slices.Clone(r.bounds)
	for j, b := range r.bounds {
		if r.scale[j] != 0 {
			r.penalty.Bounds[j] = objective.Interval{Lower: b.Lower / r.scale[j], Upper: b.Upper / r.scale[j]}
		}
	}
}

// carryBounds takes a point, and its conversion to other units. A weight that was at a bound is put exactly on it.
func carryBounds(before, after objective.Point, from, to objective.Bounds) objective.Point {
	if from == nil {
		return after
	}
	after.Value = slices.Clone(after.Value)
	for k, j := range after.Index {
		if v := before.At(j); from.Reached(int(j), v) {
			after.Value[k] = math.Copysign(math.Inf(1), v)
		}
		after.Value[k] = to.Clamp(int(j), after.Value[k])
	}
	return after
}

// unscaled returns a solver's point by the data's features and in their units, with the intercept as it was.
func (r *run) unscaled(local objective.Point) objective.Point {
	return r.layout.toGlobal(carryBounds(local, r.scale.toData(local), r.penalty.Bounds, r.bounds))
}
