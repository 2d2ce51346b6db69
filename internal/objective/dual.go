package objective

import "math"

// The dual of F, at a point s with one entry a row and with g = Aᵀs, is
//
//	D(s) = −Loss.Conjugate(s) − Penalty.Conjugate(−g),
//
// and D(s) ≤ min F for every s.

// DualNorm returns the figure that a block's threshold bounds where the block is zero at the optimum.
// A bound at zero makes it one-sided.
func (p *Penalty) DualNorm(g []float64, block int) float64 {
	if p.Bounds != nil && p.Bounds.Holds(block, 0, g[block]) {
		return 0
	}
	return p.Norm(g, block)
}

// Unpenalised returns the ascending features whose block has weight 0.
func (p *Penalty) Unpenalised(features int) []int32 {
	if p.Weights == nil {
		return nil
	}
	return p.FeaturesOf(features, func(block int) bool { return p.Weights[block] == 0 })
}

// MaxL1 returns max ‖g_b‖/weight_b over the penalised blocks. Where g is the gradient at the best
// model without those blocks, it is the smallest L1 that keeps them all at zero.
func (p *Penalty) MaxL1(g []float64) float64 { return p.maxScore(g, nil) }

// maxScore is MaxL1, but for the weights of w, if given, that a bound holds.
func (p *Penalty) maxScore(g, w []float64) float64 {
	largest := 0.0
	for b := range p.Blocks(len(g)) {
		t, weight := p.DualNorm(g, b), p.Weight(b)
		if weight > 0 && t > largest*weight && (w == nil || !p.holds(b, g, w)) {
			largest = t / weight
		}
	}
	return largest
}

func (p *Penalty) holds(block int, g, w []float64) bool {
	return p.Bounds != nil && p.Bounds.Holds(block, w[block], g[block])
}

// DualScale returns the factor, at most 1, that brings g into the conjugate's domain. Without L2, the dual is that of the
// problem with only the bounds that hold a weight of w. Its optimum is no higher, and a distant bound costs the gap nothing.
func (p *Penalty) DualScale(g, w []float64) float64 {
	if p.L2 > 0 {
		return 1
	}
	if largest := p.maxScore(g, w); largest > p.L1 {
		return p.L1 / largest
	}
	return 1
}

// Conjugate returns a convex penalty's conjugate at −scale·g, for a scale of at most DualScale(g, w). With the
// excess e = max(0, scale·‖g_b‖ − threshold_b), that is Σ_b t·(e − L2·t/2), where t is e/L2 or else the bound.
func (p *Penalty) Conjugate(scale float64, g, w []float64) float64 {
	if p.L2 == 0 && p.Bounds == nil {
		return 0
	}
	squares, held := 0.0, 0.0
	for b := p.Intercepts; b < p.Blocks(len(g)); b++ {
		excess := scale*p.DualNorm(g, b) - p.Threshold(b)
		if !(excess > 0) || p.L2 == 0 && !p.holds(b, g, w) {
			continue
		}
		if t := p.reach(b, g); excess > p.L2*t {
			held += t * (excess - p.L2*t/2)
		} else {
			squares += excess * excess
		}
	}
	if squares == 0 {
		return held
	}
	return held + squares/(2*p.L2)
}

// reach returns how far a block may go against its gradient.
func (p *Penalty) reach(block int, g []float64) float64 {
	if p.Bounds == nil {
		return math.Inf(1)
	}
	return math.Abs(p.Bounds.Toward(block, -g[block]))
}
