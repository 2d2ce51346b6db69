package mspg

import (
	"math"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
)

// null is [optim.Problem.Null] with columns spread. Its l1 is the smallest at which no block enters the model.
func null(p *optim.Problem) (point objective.Point, maxL1 float64) {
	m := newModel(p, &Defaults)
	point = p.FitUnpenalised(m.margins)
	m.set(point)
	m.refresh()
	derivative, gradient := m.margins, m.x
	p.Eval(derivative, m.margins)
	m.a.MulTransVec(gradient, derivative, p.Team)
	p.Charge(m.Matrix, 1)
	if !math.IsInf(p.Penalty.Scalar.Derivative(0, 1), 1) {
		return point, p.WithoutNoise(m.Max(p.Penalty.MaxL1(gradient)), gradient, derivative)
	}
	// Where the penalty jumps at 0, a block enters if its first step gains more than it costs. A group's
	// step may turn out to be shorter than this, so there the figure is an upper bound.
	scales := newScales(m)
	var members []int32
	for b := range p.Penalty.Blocks(len(gradient)) {
		gain := 0.0
		members = p.Penalty.AppendMembers(members[:0], b)
		for _, j := range members {
			if variance := scales.variance[j]; variance > 0 {
				gain += gradient[j] * gradient[j] / (2 * (scales.bound*variance + p.Penalty.L2))
			}
		}
		if weight := p.Penalty.Weight(b); weight > 0 {
			maxL1 = max(maxL1, gain/weight)
		}
	}
	const aboveRounding = 1 + 1e-9 // the prox is discontinuous at this threshold
	return point, aboveRounding * p.WithoutNoise(m.Max(maxL1), gradient, derivative)
}
