package dvr

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
)

// constants describe the nodes' losses, per unit of share. They are the same on all nodes.
type constants struct {
	rows       float64 // m: the most that a node has
	stochastic float64 // L_s: the largest sum of the smoothness constants of a node's rows
	batch      float64 // L_comm: the largest smoothness constant of a node's whole loss
}

// constants is collective, and takes this node's own two.
func (s *site) constants(stochastic, batch float64) constants {
	// Where all rows are empty the loss is constant, and any constant will do.
	return constants{s.most(float64(len(s.live))), cmp.Or(s.most(stochastic), 1), s.most(batch)}
}

// stiffness returns Catalyst's σ + β per unit of share. The paper takes L_s/m for the fewest gradients
// and L_comm for the fewest gossips. Its bound (37) on the time is least at a mean of the two,
// weighted by the rows and by the price, in row gradients, of mixing the nodes once.
func (c constants) stiffness(choice string, price float64) float64 {
	switch choice {
	case "communication":
		return max(c.batch, c.stochastic/c.rows)
	case "computation":
		price = 0
	}
	return (c.stochastic + price*c.batch) / (c.rows + price)
}

// boundStochastic returns this node's L_s as the paper has it, for the loss's greatest curvature.
func (s *site) boundStochastic() float64 {
	rows, sum := s.Matrix.(kernels.RowBlock), 0.0
	for _, i := range s.live {
		norm := rows.RowNormSquared(int(i))
		if s.Intercept {
			norm++
		}
		sum += s.Weight[i] * norm
	}
	s.Charge(s.Matrix, 1)
	return s.Loss.Smoothness() * sum / s.share
}

// survey measures the constants where the iterate is. Near the optimum most rows of a classifier
// have almost no curvature, and the paper's bounds may be a hundred times too large.
type survey struct {
	*site
	direction []float64 // of the power iteration, which goes on from one survey to the next
}

// diagonal returns the diagonal of this node's Hessian, given its rows' weighted curvatures.
func (v *survey) diagonal(curvature []float64) []float64 {
	d, sum, squares := v.Features, v.vector(), v.vector()
	v.Matrix.Moments(make([]float64, d), sum[:d], squares[:d], curvature, v.Team)
	v.Charge(v.Matrix, 2)
	total := floats.Sum(curvature)
	for k, j := range v.design.offsetIndex {
		offset := v.design.offsetValue[k]
		squares[j] = max(0, squares[j]+offset*(2*sum[j]+offset*total))
	}
	return squares
}

// focus is collective. It sets unit to the metric's steps, shortened for the features that are zero
// in x. Those mostly stay zero, yet they would count in every row's length and slow the others.
func (v *survey) focus(unit, x, diagonal []float64) {
	const idleShare = 0.3 // of the other features' curvature
	copy(unit, v.metric.Step)
	if !slices.ContainsFunc(x[:v.Features], func(w float64) bool { return w != 0 }) {
		return
	}
	busy, idle := diagonal[v.Features], 0.0
	for j, step := range v.metric.Step {
		if x[j] != 0 {
			busy += step * diagonal[j]
		} else {
			idle += step * diagonal[j]
		}
	}
	if factor := idleShare * v.Sum(busy) / v.Sum(idle); factor > 0 && factor < 1 {
		for j := range v.Features {
			if x[j] == 0 {
				unit[j] *= factor
			}
		}
	}
}

// largestEigenvalue refines its estimate for this node's Hessian, in the norm where unit's steps are equal.
func (v *survey) largestEigenvalue(curvature, unit []float64, iterations int) float64 {
	if v.direction == nil {
		random := v.Random(0)
		v.direction = v.vector()
		for j := range v.direction {
			v.direction[j] = random.Float64() - 0.25
		}
	}
	scaled := v.vector()
	length := func() float64 {
		kernels.Mul(scaled, v.direction, unit)
		return math.Sqrt(kernels.Dot(scaled, v.direction))
	}
	estimate := length()
	for k := 0; k < iterations && estimate > 0; k++ {
		clear(v.direction)
		for _, i := range v.live {
			v.design.add(v.direction, curvature[i]*v.design.dot(int(i), scaled)/estimate, int(i))
		}
		v.Charge(v.Matrix, 2)
		estimate = length()
	}
	return estimate
}
