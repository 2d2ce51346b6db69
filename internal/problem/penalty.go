package problem

import (
	"math"
	"slices"
)

// Penalty is Σ_u Shape(‖w_u‖; L1·weight_u) + (L2/2)‖w‖². A unit u is a group, or without
// groups a feature. Only a convex penalty takes unequal steps within a group.
type Penalty struct {
	Shape   Shape
	L1, L2  float64
	Groups  *Groups   // nil: each feature is its own unit
	Weights []float64 // by unit; nil: √size
}

// Convex reports whether the penalty is convex.
func (p *Penalty) Convex() bool { return p.Shape == Norm{} }

// plain reports the common case, the elastic net, which has faster loops.
func (p *Penalty) plain() bool { return p.Groups == nil && p.Weights == nil && p.Convex() }

// Units returns the number of units among the given number of features.
func (p *Penalty) Units(features int) int {
	if p.Groups == nil {
		return features
	}
	return p.Groups.Len()
}

// UnitOf returns the unit that holds a feature.
func (p *Penalty) UnitOf(feature int) int {
	if p.Groups == nil {
		return feature
	}
	return p.Groups.Of(feature)
}

// AppendMembers appends a unit's features to dst.
func (p *Penalty) AppendMembers(dst []int32, unit int) []int32 {
	if p.Groups == nil {
		return append(dst, int32(unit))
	}
	return append(dst, p.Groups.Members(unit)...)
}

// Weight returns the factor on L1 for a unit.
func (p *Penalty) Weight(unit int) float64 {
	switch {
	case p.Weights != nil:
		return p.Weights[unit]
	case p.Groups != nil:
		return math.Sqrt(float64(len(p.Groups.Members(unit))))
	}
	return 1
}

// Size returns ‖x_u‖.
func (p *Penalty) Size(x []float64, unit int) float64 {
	if p.Groups == nil {
		return math.Abs(x[unit])
	}
	squares := 0.0
	for _, j := range p.Groups.Members(unit) {
		squares += x[j] * x[j]
	}
	return math.Sqrt(squares)
}

// Value returns the penalty of w.
func (p *Penalty) Value(w []float64) float64 {
	sum := 0.0
	if p.plain() { // no vector kernel: ranks with different processors must agree to the bit
		for _, v := range w {
			sum += (p.L1 + p.L2/2*math.Abs(v)) * math.Abs(v)
		}
		return sum
	}
	for u := range p.Units(len(w)) {
		if t := p.Size(w, u); t != 0 {
			sum += p.Shape.Value(t, p.L1*p.Weight(u)) + p.L2/2*t*t
		}
	}
	return sum
}

// shrink is the prox of one unit's size, ridge term included.
func (p *Penalty) shrink(t float64, unit int, step float64) float64 {
	ridge := 1 / (1 + step*p.L2)
	return p.Shape.Shrink(t*ridge, p.L1*p.Weight(unit), step*ridge)
}

// ProxFeature returns the prox at x of step times the penalty on a feature that has no group.
func (p *Penalty) ProxFeature(x float64, feature int, step float64) float64 {
	if t := p.shrink(math.Abs(x), feature, step); t != 0 {
		return math.Copysign(t, x)
	}
	return 0
}

// ProxUnit sets one unit of dst to the prox at x of step times its penalty. dst may alias x.
func (p *Penalty) ProxUnit(dst, x []float64, unit int, step float64) {
	if p.Groups == nil {
		dst[unit] = p.ProxFeature(x[unit], unit, step)
		return
	}
	factor := 0.0
	if t := p.Size(x, unit); t != 0 {
		factor = p.shrink(t, unit, step) / t
	}
	for _, j := range p.Groups.Members(unit) {
		if factor == 0 {
			dst[j] = 0 // never −0, which is not free on the wire
		} else {
			dst[j] = factor * x[j]
		}
	}
}

// Prox sets dst to the w that minimises Value(w) + Σ (w_j − x_j)²/(2·step_j). dst may alias x.
func (p *Penalty) Prox(dst, x, step []float64) {
	switch {
	case p.Groups != nil:
		for u := range p.Groups.Len() {
			members := p.Groups.Members(u)
			if slices.ContainsFunc(members, func(j int32) bool { return step[j] != step[members[0]] }) {
				p.proxUneven(dst, x, u, step)
			} else if len(members) > 0 {
				p.ProxUnit(dst, x, u, step[members[0]])
			}
		}
	case p.plain():
		for j, v := range x {
			if excess := math.Abs(v) - step[j]*p.L1; excess <= 0 {
				dst[j] = 0
			} else {
				dst[j] = math.Copysign(excess, v) / (1 + step[j]*p.L2)
			}
		}
	default:
		for j, v := range x {
			dst[j] = p.ProxFeature(v, j, step[j])
		}
	}
}

// proxUneven is ProxUnit for a group whose members have different steps.
func (p *Penalty) proxUneven(dst, x []float64, unit int, step []float64) {
	members, hold := p.Groups.Members(unit), p.L1*p.Weight(unit)
	ridged := func(k int) (v, stiffness float64) {
		j := members[k]
		return x[j] / (1 + step[j]*p.L2), 1/step[j] + p.L2
	}
	t := 1.0 // without a hold, any size leaves v as it is
	if hold > 0 {
		t = ShrunkSize(len(members), hold, ridged)
	}
	for k, j := range members {
		if v, stiffness := ridged(k); t > 0 {
			dst[j] = v * stiffness * t / (stiffness*t + hold)
		} else {
			dst[j] = 0
		}
	}
}

// Restrict returns the penalty on the given features, which must be whole units.
func (p *Penalty) Restrict(features []int32) *Penalty {
	sub := &Penalty{Shape: p.Shape, L1: p.L1, L2: p.L2}
	if p.Groups == nil {
		if p.Weights != nil {
			sub.Weights = make([]float64, len(features))
			for k, j := range features {
				sub.Weights[k] = p.Weights[j]
			}
		}
		return sub
	}
	renumbered, of := map[int]int32{}, make([]int32, len(features))
	for k, j := range features {
		unit := p.Groups.Of(int(j))
		if _, seen := renumbered[unit]; !seen {
			renumbered[unit] = int32(len(sub.Weights))
			sub.Weights = append(sub.Weights, p.Weight(unit))
		}
		of[k] = renumbered[unit]
	}
	sub.Groups = NewGroups(of)
	return sub
}
