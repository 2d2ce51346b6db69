package mspg

import (
	"math"
	"slices"

	"proxfit/internal/problem"
	"proxfit/kernels"
)

// A proposal is a proximal-gradient step on one unit. Each member's step is one over its own
// curvature, since a group's columns may be on very different scales.
type proposal struct {
	unit                int
	members             []int32
	gradient, curvature []float64 // a member without curvature changes no margin, and goes to zero
	update              []float64
}

// reset begins a proposal. The caller then fills in the gradient and the curvature.
func (p *proposal) reset(m *model, unit int) {
	p.unit, p.members = unit, m.Penalty.AppendMembers(p.members[:0], unit)
	for _, vector := range [...]*[]float64{&p.gradient, &p.curvature, &p.update} {
		*vector = slices.Grow((*vector)[:0], len(p.members))[:len(p.members)]
	}
}

// solve sets the update, and reports whether it leaves the unit at zero. Unless it may leap, the
// penalty's tangent stands in for the penalty.
func (p *proposal) solve(m *model, mayLeap bool) (zero bool) {
	next, penalty := p.update, m.Penalty
	for k, j := range p.members { // the minimum with the ridge term alone
		if next[k] = 0; p.curvature[k] > 0 {
			next[k] = (p.curvature[k]*m.x[j] - p.gradient[k]) / (p.curvature[k] + penalty.L2)
		}
	}
	if lambda := penalty.L1 * penalty.Weight(p.unit); mayLeap {
		p.leap(penalty, lambda)
	} else {
		p.shrink(penalty.Shape.Slope(penalty.Size(m.x, p.unit), lambda), penalty.L2)
	}
	zero = kernels.Dot(next, next) == 0
	for k, j := range p.members {
		p.update[k] -= m.x[j]
	}
	return zero
}

// leap applies the prox along the update's own direction. That is exact for one feature, and for l0.
func (p *proposal) leap(penalty *problem.Penalty, lambda float64) {
	squares, weighted := 0.0, 0.0
	for k, v := range p.update {
		squares, weighted = squares+v*v, weighted+(p.curvature[k]+penalty.L2)*v*v
	}
	if size := math.Sqrt(squares); weighted > 0 {
		kernels.Scale(p.update, penalty.Shape.Shrink(size, lambda, squares/weighted)/size)
	}
}

// shrink applies the prox of hold·‖x‖.
func (p *proposal) shrink(hold, l2 float64) {
	if hold == 0 {
		return
	}
	t := problem.ShrunkSize(len(p.update), hold, func(k int) (v, stiffness float64) { return p.update[k], p.curvature[k] + l2 })
	for k := range p.update {
		stiffness := p.curvature[k] + l2
		p.update[k] *= stiffness * t / (stiffness*t + hold)
	}
}
