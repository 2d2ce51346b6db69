package objective

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
)

// multinomial is the softmax loss log Σ_c exp(z_c) − z_y. Margin i·K + c is row i's score for class c, and a label is a class's number.
type multinomial struct {
	rows
	classes  int
	byMargin []float64 // v
}

func newMultinomial(r Response) multinomial {
	l := multinomial{rows{r.Labels, r.Weights}, r.Classes, make([]float64, r.Classes*len(r.Weights))}
	for k := range l.byMargin {
		l.byMargin[k] = l.v[k/l.classes]
	}
	return l
}

func (l multinomial) of(x []float64, row int) []float64 { return x[row*l.classes:][:l.classes] }

func (l multinomial) RowWeights() []float64 { return l.byMargin }

func (multinomial) Traits() Traits { return Traits{Smoothness: 0.5, Curvature: 0.5, NoMinimum: true} }

// Eval sets derivative = v·(p − e_y). It works with the other classes' share, which keeps its digits where p_y nears 1.
func (l multinomial) Eval(derivative, z []float64, _ int) (sum float64) {
	for i, v := range l.v {
		scores, shifted := l.of(z, i), l.of(derivative, i)
		greatest := scores[0]
		for _, score := range scores { // floats.Max would branch
			greatest = max(greatest, score)
		}
		if v > 0 {
			sum += v * (greatest - scores[int(l.y[i])])
		}
		for c, score := range scores {
			shifted[c] = score - greatest
		}
	}
	kernels.Exp(derivative, derivative)
	for i, v := range l.v {
		e, y := l.of(derivative, i), int(l.y[i])
		if v == 0 {
			clear(e)
			continue
		}
		own, others := e[y], 0.0
		e[y] = 0
		for _, term := range e {
			others += term
		}
		sum += v * math.Log1p(own-1+others)
		e[y] = -others
		kernels.Scale(e, v/(own+others))
	}
	return sum
}

func (l multinomial) Derivatives(derivative, z []float64, first int) { l.Eval(derivative, z, first) }

// HessianWeights are u = v·p. A row's Hessian is diag(u) − u·uᵀ/Σu, which kernels.Kronecker and Curve form from them.
func (l multinomial) HessianWeights(dst, derivative []float64, _ int) {
	copy(dst, derivative)
	for i, v := range l.v {
		l.of(dst, i)[int(l.y[i])] += v
	}
	for k, u := range dst {
		dst[k] = max(0, u)
	}
}

func (l multinomial) DualSlack(dst, derivative []float64, first int) {
	l.HessianWeights(dst, derivative, first)
}

// Curve implements [Blocked].
func (l multinomial) Curve(x, weights []float64) (form float64) {
	for i := range l.v {
		change, u := l.of(x, i), l.of(weights, i)
		// Measured from the likeliest class, the mean is small beside the others' terms, and cancels none of them.
		origin, mean, total := change[floats.MaxIdx(u)], 0.0, 0.0
		for c, weight := range u {
			mean, total = mean+weight*(change[c]-origin), total+weight
		}
		mean /= max(total, math.SmallestNonzeroFloat64)
		for c, weight := range u {
			excess := change[c] - origin - mean
			change[c], form = weight*excess, form+weight*excess*excess
		}
	}
	return form
}

// Conjugate is Σ v·q·log q for q = e_y + s/v, which must be a distribution.
func (l multinomial) Conjugate(scale float64, derivative []float64, _ int) (sum float64) {
	for i, v := range l.v {
		if v == 0 {
			continue
		}
		total := 0.0
		for c, s := range l.of(derivative, i) {
			q := scale * s / v
			total += q
			switch own := c == int(l.y[i]); {
			case own && q > -1:
				sum += v * (1 + q) * math.Log1p(q)
			case !own && q > 0:
				sum += v * q * math.Log(q)
			case own && q < -1-domainSlack, !own && q < -domainSlack:
				return math.Inf(1)
			}
		}
		if !(math.Abs(total) <= domainSlack) {
			return math.Inf(1)
		}
	}
	return sum
}

func (l multinomial) Separates(z []float64) bool {
	for i, v := range l.v {
		scores, y := l.of(z, i), int(l.y[i])
		for c, score := range scores {
			if v > 0 && c != y && !(score < scores[y]) {
				return false
			}
		}
	}
	return true
}
