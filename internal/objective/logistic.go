package objective

import (
	"math"

	"proxfit/kernels"
)

// logistic is the loss log(1 + exp(−y·z)).
type logistic struct{ rows }

func (logistic) Traits() Traits {
	return Traits{Smoothness: 0.25, Curvature: 0.25, Recedes: true, NoMinimum: true}
}

func (l logistic) Recession(dst []float64) { copy(dst, l.y) }

func (l logistic) RowDerivative(i int, z float64) float64 { return -l.y[i] / (1 + math.Exp(l.y[i]*z)) }

func (l logistic) RowMinimiser(i int) float64 { return saturatedMargin * l.y[i] }

func (l logistic) Eval(derivative, z []float64, first int) float64 {
	y, v := l.span(z, first)
	return kernels.Logistic(derivative, z, y, v)
}

func (l logistic) Derivatives(derivative, z []float64, first int) {
	y, v := l.span(z, first)
	kernels.LogisticSlopes(derivative, z, y, v)
}

// HessianWeights is v·t·(1 − t), with t = |derivative|/v.
func (l logistic) HessianWeights(dst, derivative []float64, first int) {
	_, v := l.span(derivative, first)
	for i, g := range derivative {
		if s := math.Abs(g); s < v[i] {
			dst[i] = s * (1 - s/v[i])
		} else {
			dst[i] = 0
		}
	}
}

func (l logistic) DualSlack(dst, derivative []float64, first int) {
	l.HessianWeights(dst, derivative, first)
}

// Conjugate is the negative entropy t·log t + (1 − t)·log(1 − t) of t = −y·s.
func (l logistic) Conjugate(scale float64, derivative []float64, first int) float64 {
	const batch = 256   // rows for one call of the vector logarithm
	const tiny = 1e-300 // keeps 0·log 0 finite
	var mass, logs [2 * batch]float64
	y, v := l.span(derivative, first)
	sum := 0.0
	for lo := 0; lo < len(y); lo += batch {
		n := 0
		for i := lo; i < min(lo+batch, len(y)); i++ {
			if v[i] == 0 {
				continue
			}
			t := -y[i] * scale * derivative[i] / v[i]
			if t < -domainSlack || t > 1+domainSlack {
				return math.Inf(1)
			}
			mass[n], logs[n] = v[i]*t, math.Abs(t)+tiny
			mass[n+1], logs[n+1] = v[i]*(1-t), math.Abs(1-t)+tiny
			n += 2
		}
		kernels.Log(logs[:n], logs[:n])
		sum += kernels.Dot(mass[:n], logs[:n])
	}
	return sum
}
