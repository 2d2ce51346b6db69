package problem

import "math"

// Huber is the loss ½r² where |r| ≤ Delta and Delta·(|r| − Delta/2) beyond, with r = z − y.
type Huber struct{ Delta float64 }

func (Huber) Smoothness() float64 { return 1 }

func (l Huber) Slope(z, y float64) float64 { return min(max(z-y, -l.Delta), l.Delta) }

func (l Huber) Eval(slope, z, y, weight []float64) float64 {
	sum := 0.0
	for i := range z {
		residual, clipped := z[i]-y[i], l.Slope(z[i], y[i])
		slope[i] = weight[i] * clipped
		sum += slope[i] * (residual - clipped/2)
	}
	return sum
}

func (l Huber) Slopes(slope, z, y, weight []float64) { l.Eval(slope, z, y, weight) }

func (l Huber) Curvatures(dst, slope, _, weight []float64) {
	for i, s := range slope {
		dst[i] = 0
		if math.Abs(s) < weight[i]*l.Delta {
			dst[i] = weight[i]
		}
	}
}

func (l Huber) Room(dst, slope, _, weight []float64) {
	for i, s := range slope {
		dst[i] = max(0, weight[i]*l.Delta-math.Abs(s))
	}
}

// Conjugate is the squared loss's, where |s| ≤ Delta.
func (l Huber) Conjugate(scale float64, slope, y, weight []float64) float64 {
	for i, s := range slope {
		if math.Abs(scale*s) > weight[i]*l.Delta*(1+domainSlack) {
			return math.Inf(1)
		}
	}
	return Squared{}.Conjugate(scale, slope, y, weight)
}
