package objective

import "math"

// huber is the loss ½r² where |r| ≤ δ and δ·(|r| − δ/2) beyond, with r = z − y.
type huber struct {
	rows
	delta float64
}

func (l huber) Traits() Traits { return Traits{Smoothness: 1, Curvature: 1, Clipped: l.delta} }

func (l huber) clip(residual float64) float64 { return min(max(residual, -l.delta), l.delta) }

func (l huber) RowDerivative(i int, z float64) float64 { return l.clip(z - l.y[i]) }

func (l huber) Eval(derivative, z []float64, first int) float64 {
	y, v := l.span(z, first)
	sum := 0.0
	for i := range z {
		residual, clipped := z[i]-y[i], l.clip(z[i]-y[i])
		derivative[i] = v[i] * clipped
		sum += derivative[i] * (residual - clipped/2)
	}
	return sum
}

func (l huber) Derivatives(derivative, z []float64, first int) { l.Eval(derivative, z, first) }

func (l huber) HessianWeights(dst, derivative []float64, first int) {
	for i, s := range derivative {
		dst[i] = 0
		if v := l.v[first+i]; math.Abs(s) < v*l.delta {
			dst[i] = v
		}
	}
}

func (l huber) DualSlack(dst, derivative []float64, first int) {
	for i, s := range derivative {
		dst[i] = max(0, l.v[first+i]*l.delta-math.Abs(s))
	}
}

// Conjugate is the squared loss's, where |s| ≤ δ.
func (l huber) Conjugate(scale float64, derivative []float64, first int) float64 {
	for i, s := range derivative {
		if math.Abs(scale*s) > l.v[first+i]*l.delta*(1+domainSlack) {
			return math.Inf(1)
		}
	}
	return squared{l.rows}.Conjugate(scale, derivative, first)
}
