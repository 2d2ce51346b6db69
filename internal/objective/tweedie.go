package objective

import (
	"math"

	"proxfit/kernels"
)

// tweedie is half the Tweedie deviance of power p in (1, 2], with the log link; at p = 2 that is the gamma deviance.
// With a = 2 − p, b = p − 1 and t = z − log y, it is yᵃ·((eᵃᵗ − 1)/a + (e⁻ᵇᵗ − 1)/b), and eᵃᶻ/a where y = 0.
type tweedie struct {
	poisson           // for its logs, and what follows from the log link alone
	a, b    float64   // their sum is 1
	sizes   []float64 // yᵃ, the curvature where a row is fitted exactly
}

func newTweedie(r rows, centre, power float64) RowLoss {
	l := tweedie{newPoisson(r, centre, 0).(poisson), 2 - power, power - 1, make([]float64, len(r.y))}
	for i, y := range r.y {
		l.sizes[i] = math.Pow(y, l.a)
	}
	l.meanLabel = max(kernels.Dot(r.v, l.sizes), math.SmallestNonzeroFloat32)
	return l
}

// unitLoss returns the loss and its derivative in units of yᵃ.
func (l tweedie) unitLoss(t float64) (loss, derivative float64) {
	up, down := math.Expm1(l.a*t), math.Expm1(-l.b*t)
	if l.a == 0 {
		return t + down, -down
	}
	return up/l.a + down/l.b, up - down
}

func (l tweedie) row(i int, z float64) (loss, derivative float64) {
	if l.y[i] == 0 {
		derivative = math.Exp(l.a * z)
		return derivative / l.a, derivative
	}
	loss, derivative = l.unitLoss(z - l.logs[i])
	return l.sizes[i] * loss, l.sizes[i] * derivative
}

// invertDerivative returns the t at which eᵃᵗ − e⁻ᵇᵗ = r, for a and b above 0.
func invertDerivative(a, b, r float64) float64 {
	const maxSteps, settled = 100, 1e-9 // convergence is quadratic, so the step after that is rounding
	if r < 0 {
		return -invertDerivative(b, a, -r)
	}
	// a·t + log((1 − e⁻ᵗ)/r) is concave, so Newton's method rises to its root from below.
	t := math.Log1p(r)
	for k, step := 0, t; k < maxSteps && step > settled*t; k++ {
		rest := -math.Expm1(-t)
		step = -(a*t + math.Log(rest/r)) / (a + (1-rest)/rest)
		t += step
	}
	return t
}

func (l tweedie) RowDerivative(i int, z float64) float64 {
	_, derivative := l.row(i, z)
	return derivative
}

func (l tweedie) RowMinimiser(i int) float64 {
	if l.y[i] == 0 {
		return -saturatedMargin / l.a
	}
	return l.logs[i]
}

func (l tweedie) Eval(derivative, z []float64, first int) float64 {
	return l.sumRows(derivative, z, first, l.row)
}

func (l tweedie) Derivatives(derivative, z []float64, first int) { l.Eval(derivative, z, first) }

// HessianWeights is yᵃ·(a·eᵃᵗ + b·e⁻ᵇᵗ), which is a times the derivative plus yᵃ·e⁻ᵇᵗ.
func (l tweedie) HessianWeights(dst, derivative []float64, first int) {
	y, v := l.span(derivative, first)
	for i, s := range derivative {
		switch unit := v[i] * l.sizes[first+i]; {
		case v[i] == 0 || y[i] == 0:
			dst[i] = max(0, l.a*s)
		case l.a == 0:
			dst[i] = max(0, unit-s)
		default:
			dst[i] = l.a*s + unit*math.Exp(-l.b*invertDerivative(l.a, l.b, s/unit))
		}
	}
}

func (l tweedie) DualSlack(dst, derivative []float64, first int) {
	l.HessianWeights(dst, derivative, first)
}

// Conjugate is s·z − loss(z) where the derivative is s. That needs s ≥ 0 if y = 0, and s ≤ 1 for the gamma deviance.
func (l tweedie) Conjugate(scale float64, derivative []float64, first int) float64 {
	y, v := l.span(derivative, first)
	sum := 0.0
	for i, g := range derivative {
		if v[i] == 0 {
			continue
		}
		switch s, size, logY := scale*g/v[i], l.sizes[first+i], l.logs[first+i]; {
		case y[i] == 0 && s < -domainSlack || l.a == 0 && s > 1+domainSlack:
			return math.Inf(1)
		case y[i] == 0 && s > 0:
			sum += v[i] * s * (math.Log(s) - 1) / l.a
		case y[i] == 0:
		case l.a == 0 && s < 1:
			sum += v[i] * (s*logY + ((1-s)*math.Log1p(-s) + s))
		case l.a == 0:
			sum += v[i] * (logY + 1)
		default:
			t := invertDerivative(l.a, l.b, s/size)
			loss, _ := l.unitLoss(t)
			sum += v[i] * (s*logY + (s*t - size*loss))
		}
	}
	return sum
}
