package objective

import (
	"cmp"
	"math"

	"proxfit/kernels"
)

// poisson is half the Poisson deviance, exp(z) − y·z + y·log y − y. The terms without z keep it from going negative, so
// that a gap relative to the objective has a meaning. For large counts they cancel, so it is computed as y·(eᵗ − 1 − t)
// with t = z − log y.
type poisson struct {
	rows
	logs      []float64 // log(y/unit)
	unit      float64   // the mean at z = 0
	meanLabel float64   // the curvature where the intercept alone is fitted
}

func newPoisson(r rows, centre, _ float64) RowLoss {
	l := poisson{r, make([]float64, len(r.y)), cmp.Or(centre, 1), max(kernels.Dot(r.v, r.y), math.SmallestNonzeroFloat32)}
	for i, y := range r.y {
		l.logs[i] = math.Log(y)
		if centre != 0 {
			l.logs[i] = math.Log1p((y - centre) / centre)
		}
	}
	return l
}

func (l poisson) Traits() Traits {
	return Traits{Smoothness: math.Inf(1), Curvature: l.meanLabel, Recedes: true}
}

// row returns one row's loss and its derivative.
func (l poisson) row(i int, z float64) (loss, derivative float64) {
	y, t := l.y[i], z-l.logs[i]
	if math.Abs(t) < 1 {
		excess := math.Expm1(t)
		return y * (excess - t), y * excess
	}
	mean := l.unit * math.Exp(z)
	if y == 0 {
		return mean, mean
	}
	return mean - y*(1+t), mean - y
}

func (l poisson) RowDerivative(i int, z float64) float64 {
	_, derivative := l.row(i, z)
	return derivative
}

func (l poisson) RowMinimiser(i int) float64 { return max(l.logs[i], -saturatedMargin) }

func (l poisson) Recession(dst []float64) {
	clear(dst)
	for i := range dst {
		if l.y[i] == 0 {
			dst[i] = -1
		}
	}
}

func (l poisson) Eval(derivative, z []float64, first int) float64 {
	return l.sumRows(derivative, z, first, l.row)
}

// sumRows passes over the rows without weight, whose exponentials may overflow.
func (l poisson) sumRows(derivative, z []float64, first int, row func(i int, z float64) (loss, derivative float64)) float64 {
	_, v := l.span(z, first)
	sum := 0.0
	for i, margin := range z {
		derivative[i] = 0
		if v[i] > 0 {
			loss, s := row(first+i, margin)
			sum, derivative[i] = sum+v[i]*loss, v[i]*s
		}
	}
	return sum
}

func (l poisson) Derivatives(derivative, z []float64, first int) { l.Eval(derivative, z, first) }

func (l poisson) HessianWeights(dst, derivative []float64, first int) {
	y, v := l.span(derivative, first)
	for i, s := range derivative {
		dst[i] = max(0, s+v[i]*y[i])
	}
}

func (l poisson) DualSlack(dst, derivative []float64, first int) {
	l.HessianWeights(dst, derivative, first)
}

// Conjugate is s·log y + (y + s)·log(1 + s/y) − s where y + s ≥ 0.
func (l poisson) Conjugate(scale float64, derivative []float64, first int) float64 {
	y, v := l.span(derivative, first)
	sum := 0.0
	for i, g := range derivative {
		if v[i] == 0 {
			continue
		}
		switch s := scale * g / v[i]; {
		case y[i]+s < -domainSlack*(1+y[i]):
			return math.Inf(1)
		case y[i] == 0 && s > 0:
			sum += v[i] * s * (math.Log(s/l.unit) - 1)
		case y[i] == 0:
		case y[i]+s > 0:
			sum += v[i] * (s*l.logs[first+i] + ((y[i]+s)*math.Log1p(s/y[i]) - s))
		default:
			sum += v[i] * y[i] * (1 - l.logs[first+i])
		}
	}
	return sum
}
