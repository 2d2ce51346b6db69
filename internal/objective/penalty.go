package objective

import (
	"math"
	"slices"
)

// Penalty is Σ_b Scalar(‖w_b‖; L1·weight_b) + (L2/2)‖w‖². A block b is a group, or without
// groups a feature. Only a convex penalty takes unequal steps within a group.
type Penalty struct {
	Scalar  ScalarPenalty
	L1, L2  float64
	Groups  *Groups   // nil: each feature is its own block
	Weights []float64 // by block; nil: √size
	Bounds  Bounds    // only for a convex penalty without groups; Value takes them as met
	// Intercepts is the number of leading features that are free of L2 too. Each is a block of weight 0.
	Intercepts int
}

// Convex reports whether the penalty is convex.
func (p *Penalty) Convex() bool { return p.Scalar == L1{} }

// elasticNet reports the common case, which has faster loops.
func (p *Penalty) elasticNet() bool {
	return p.Groups == nil && p.Weights == nil && p.Bounds == nil && p.Convex()
}

// Blocks returns the number of blocks among the given number of features.
func (p *Penalty) Blocks(features int) int {
	if p.Groups == nil {
		return features
	}
	return p.Groups.Len()
}

// BlockOf returns the block that holds a feature.
func (p *Penalty) BlockOf(feature int) int {
	if p.Groups == nil {
		return feature
	}
	return p.Groups.Of(feature)
}

// AppendMembers appends a block's features to dst.
func (p *Penalty) AppendMembers(dst []int32, block int) []int32 {
	if p.Groups == nil {
		return append(dst, int32(block))
	}
	return append(dst, p.Groups.Members(block)...)
}

// Weight returns the factor on L1 for a block.
func (p *Penalty) Weight(block int) float64 {
	switch {
	case p.Weights != nil:
		return p.Weights[block]
	case p.Groups != nil:
		return math.Sqrt(float64(len(p.Groups.Members(block))))
	}
	return 1
}

// Ridge returns the L2 that acts on a feature, or on a block.
func (p *Penalty) Ridge(feature int) float64 {
	if feature < p.Intercepts {
		return 0
	}
	return p.L2
}

// Threshold returns L1 times a block's weight.
func (p *Penalty) Threshold(block int) float64 { return p.L1 * p.Weight(block) }

// FeaturesOf returns, of so many features, the ascending members of the chosen blocks.
func (p *Penalty) FeaturesOf(features int, chosen func(block int) bool) []int32 {
	var members []int32
	for b := range p.Blocks(features) {
		if chosen(b) {
			members = p.AppendMembers(members, b)
		}
	}
	slices.Sort(members)
	return members
}

// Norm returns ‖x_b‖.
func (p *Penalty) Norm(x []float64, block int) float64 {
	if p.Groups == nil {
		return math.Abs(x[block])
	}
	squares := 0.0
	for _, j := range p.Groups.Members(block) {
		squares += x[j] * x[j]
	}
	return math.Sqrt(squares)
}

// Value returns the penalty of w.
func (p *Penalty) Value(w []float64) float64 {
	sum := 0.0
	if p.elasticNet() { // no vector kernel: ranks with different processors must agree to the bit
		for _, v := range w {
			sum += (p.L1 + p.L2/2*math.Abs(v)) * math.Abs(v)
		}
		return sum
	}
	for b := range p.Blocks(len(w)) {
		if t := p.Norm(w, b); t != 0 {
			sum += p.Scalar.Value(t, p.Threshold(b)) + p.Ridge(b)/2*t*t
		}
	}
	return sum
}

// proxNorm is the prox of one block's norm, ridge term included.
func (p *Penalty) proxNorm(t float64, block int, step float64) float64 {
	ridge := 1 / (1 + step*p.Ridge(block))
	return p.Scalar.Prox(t*ridge, p.Threshold(block), step*ridge)
}

// ProxFeature returns the prox at x of step times the penalty on a feature that has no group.
func (p *Penalty) ProxFeature(x float64, feature int, step float64) float64 {
	if t := p.proxNorm(math.Abs(x), feature, step); t != 0 {
		return p.Bounds.Clamp(feature, math.Copysign(t, x))
	}
	return 0
}

// ProxBlock sets one block of dst to the prox at x of step times its penalty. dst may alias x.
func (p *Penalty) ProxBlock(dst, x []float64, block int, step float64) {
	if p.Groups == nil {
		dst[block] = p.ProxFeature(x[block], block, step)
		return
	}
	factor := 0.0
	if t := p.Norm(x, block); t != 0 {
		factor = p.proxNorm(t, block, step) / t
	}
	for _, j := range p.Groups.Members(block) {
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
		for b := range p.Groups.Len() {
			members := p.Groups.Members(b)
			if slices.ContainsFunc(members, func(j int32) bool { return step[j] != step[members[0]] }) {
				p.proxUneven(dst, x, b, step)
			} else if len(members) > 0 {
				p.ProxBlock(dst, x, b, step[members[0]])
			}
		}
	case p.elasticNet():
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

// proxUneven is ProxBlock for a group whose members have different steps.
func (p *Penalty) proxUneven(dst, x []float64, block int, step []float64) {
	members, lambda := p.Groups.Members(block), p.Threshold(block)
	ridged := func(k int) (v, D float64) {
		j := members[k]
		return x[j] / (1 + step[j]*p.L2), 1/step[j] + p.L2
	}
	t := 1.0 // without a threshold, any norm leaves v as it is
	if lambda > 0 {
		t = ProxNorm(len(members), lambda, ridged)
	}
	for k, j := range members {
		if v, D := ridged(k); t > 0 {
			dst[j] = v * D * t / (D*t + lambda)
		} else {
			dst[j] = 0
		}
	}
}

// Restrict returns the penalty on the given features, which must be whole blocks, with the intercepts first.
func (p *Penalty) Restrict(features []int32) *Penalty {
	sub := &Penalty{Scalar: p.Scalar, L1: p.L1, L2: p.L2, Bounds: p.Bounds.Restrict(features)}
	for sub.Intercepts < len(features) && int(features[sub.Intercepts]) < p.Intercepts {
		sub.Intercepts++
	}
	if p.Groups == nil {
		if p.Weights != nil {
			sub.Weights = Pick(p.Weights, features)
		}
		return sub
	}
	renumbered, of := map[int]int32{}, make([]int32, len(features))
	for k, j := range features {
		block := p.Groups.Of(int(j))
		if _, seen := renumbered[block]; !seen {
			renumbered[block] = int32(len(sub.Weights))
			sub.Weights = append(sub.Weights, p.Weight(block))
		}
		of[k] = renumbered[block]
	}
	sub.Groups = NewGroups(of)
	return sub
}
