package problem

import "math"

// SquaredHinge is the loss max(0, 1 − y·z)².
type SquaredHinge struct{}

func (SquaredHinge) Smoothness() float64 { return 2 }

func (SquaredHinge) Slope(z, y float64) float64 { return -2 * y * max(0, 1-y*z) }

func (SquaredHinge) Eval(slope, z, y, weight []float64) float64 {
	sum := 0.0
	for i := range z {
		shortfall := max(0, 1-y[i]*z[i])
		slope[i] = -2 * weight[i] * y[i] * shortfall
		sum += weight[i] * shortfall * shortfall
	}
	return sum
}

func (l SquaredHinge) Slopes(slope, z, y, weight []float64) { l.Eval(slope, z, y, weight) }

func (SquaredHinge) Curvatures(dst, slope, _, weight []float64) {
	for i, s := range slope {
		dst[i] = 0
		if s != 0 {
			dst[i] = 2 * weight[i]
		}
	}
}

func (SquaredHinge) Room(dst, slope, _, _ []float64) {
	for i, s := range slope {
		dst[i] = math.Abs(s)
	}
}

// Conjugate is s²/4 + s·y where s·y ≤ 0.
func (SquaredHinge) Conjugate(scale float64, slope, y, weight []float64) float64 {
	sum := 0.0
	for i, s := range slope {
		if s *= scale; s*y[i] > domainSlack*weight[i] {
			return math.Inf(1)
		} else if weight[i] > 0 {
			sum += s * (s/(4*weight[i]) + y[i])
		}
	}
	return sum
}
