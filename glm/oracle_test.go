package glm_test

import (
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"proxfit/glm"
)

// An oracle is a small problem, written from the manual with no code of the solvers. Its penalty is
// Σ l1_j·|w_j| + l2_j·w_j²/2, and its x has the weights and then the intercept.
type oracle struct {
	loss      string
	a         [][]float64
	y, v      []float64
	l1, l2    []float64
	intercept bool
	bounds    []glm.Bound
}

// row returns a row's loss and its two derivatives. For real labels, z is the residual.
func (o oracle) row(y, z float64) (loss, first, second float64) {
	switch hinge := max(0, 1-y*z); {
	case o.loss == "logistic":
		p := 1 / (1 + math.Exp(y*z))
		return max(0, -y*z) + math.Log1p(math.Exp(-math.Abs(z))), -y * p, p / (1 + math.Exp(-y*z))
	case o.loss == "squared-hinge":
		return hinge * hinge, -2 * y * hinge, 2 * math.Ceil(min(hinge, 1))
	case o.loss == "poisson" && y == 0:
		return math.Exp(z), math.Exp(z), math.Exp(z)
	case o.loss == "poisson":
		t := z - math.Log(y)
		return y * (math.Expm1(t) - t), y * math.Expm1(t), math.Exp(z)
	case o.loss == "huber" && math.Abs(z) > 1:
		return math.Abs(z) - 0.5, math.Copysign(1, z), 0
	}
	return z * z / 2, z, 1
}

func (o oracle) real() bool { return o.loss == "squared" || o.loss == "huber" }

// exact returns F, with each margin summed without rounding.
func (o oracle) exact(x []float64) (F float64) {
	number := func(x float64) *big.Float { return big.NewFloat(x).SetPrec(300) }
	for i, row := range o.a {
		sum := number(x[len(row)])
		for j, entry := range row {
			sum.Add(sum, number(0).Mul(number(entry), number(x[j])))
		}
		if o.real() {
			sum.Sub(sum, number(o.y[i]))
		}
		if z, _ := sum.Float64(); o.v[i] > 0 {
			loss, _, _ := o.row(o.y[i], z)
			F += o.v[i] * loss
		}
	}
	for j, l1 := range o.l1 {
		F += l1*math.Abs(x[j]) + o.l2[j]*x[j]*x[j]/2
	}
	return F
}

// centred returns the same problem with the heaviest row subtracted from all, where that is exact.
func (o oracle) centred() oracle {
	if !o.intercept {
		return o
	}
	heaviest := floats.MaxIdx(o.v)
	subtract := func(column []float64) {
		c := column[heaviest]
		if !slices.ContainsFunc(column, func(e float64) bool { return math.Abs(e-c) > math.Abs(c)/2 }) {
			floats.AddConst(-c, column)
		}
	}
	a := mat.NewDense(len(o.a), len(o.l1), slices.Concat(o.a...))
	for j := range o.l1 {
		column := mat.Col(nil, j, a)
		subtract(column)
		a.SetCol(j, column)
	}
	o.a, o.y = slices.Collect(slices.Chunk(a.RawMatrix().Data, len(o.l1))), slices.Clone(o.y)
	if o.real() {
		subtract(o.y)
	}
	return o
}

// smoothed returns F with each penalty term t as √(t² + μ²) and each bound as the barrier −μ·log(distance), and a system whose least-squares solution is the Newton step.
func (o oracle) smoothed(x []float64, mu, damping float64) (F float64, a *mat.Dense, b *mat.VecDense) {
	n, d := len(o.a), len(o.l1)
	a, b = mat.NewDense(n+d, d+1, nil), mat.NewVecDense(n+d, nil)
	for i, row := range o.a {
		z := floats.Dot(row, x[:d]) + x[d]
		if o.real() {
			z -= o.y[i]
		}
		loss, first, second := o.row(o.y[i], z)
		if root := math.Sqrt(o.v[i] * (second + damping*math.Abs(first)/(1+math.Abs(z)))); root > 0 {
			F += o.v[i] * loss
			floats.ScaleTo(a.RawRowView(i)[:d], root, row)
			b.SetVec(i, -o.v[i]*first/root)
			if o.intercept {
				a.Set(i, d, root)
			}
		} else if o.v[i] > 0 {
			F += o.v[i] * loss
		}
	}
	for j, l1 := range o.l1 {
		length := math.Hypot(l1*x[j], mu)
		F += length - mu + o.l2[j]*x[j]*x[j]/2
		first, second := (l1*l1/length+o.l2[j])*x[j], l1*l1/length*(mu*mu/length/length+damping)+o.l2[j]
		for _, bound := range o.bounds {
			for k, end := range []float64{bound.Lower, bound.Upper} {
				if sign := float64(1 - 2*k); bound.Feature == j && !math.IsInf(end, 0) {
					distance := sign * (x[j] - end)
					F, first, second = F-mu*math.Log(distance), first-sign*mu/distance, second+mu/distance/distance
				}
			}
		}
		if root := math.Sqrt(second); root > 0 {
			a.Set(n+j, j, root)
			b.SetVec(n+j, -first/root)
		}
	}
	return F, a, b
}

// leastSquares solves by a singular value decomposition of the equilibrated matrix.
func leastSquares(a *mat.Dense, b *mat.VecDense) []float64 {
	_, d := a.Dims()
	scale := make([]float64, d)
	for j := range scale {
		column := mat.Col(nil, j, a)
		if norm := floats.Norm(column, 2); norm > 0 {
			scale[j] = 1 / norm
		}
		a.SetCol(j, floats.ScaleTo(column, scale[j], column))
	}
	var svd mat.SVD
	var x mat.VecDense
	if !svd.Factorize(a, mat.SVDThin) || svd.Rank(1e-13) == 0 {
		return make([]float64, d)
	}
	svd.SolveVecTo(&x, b, svd.Rank(1e-13))
	return floats.MulTo(scale, scale, x.RawVector().Data)
}

// minimum returns F at the end of a damped Newton method in which μ falls to nothing. It is never below min F.
func (o oracle) minimum() float64 {
	o = o.centred()
	x, trial := make([]float64, len(o.l1)+1), make([]float64, len(o.l1)+1)
	best := o.exact(x)
	for _, b := range o.bounds { // a barrier needs a start strictly inside
		size := 1e-3 / max(1e-9, floats.Norm(mat.Col(nil, b.Feature, mat.NewDense(len(o.a), len(o.l1), slices.Concat(o.a...))), 2))
		x[b.Feature] = (max(b.Lower, -size) + min(b.Upper, size)) / 2
	}
	for share := 1.0; share > 1e-12 && best > 0; share /= 10 {
		mu, damping := share*best, 1.0
		for range 40 {
			F, a, b := o.smoothed(x, mu, damping)
			step, length, next := leastSquares(a, b), 2.0, math.Inf(1)
			for ; length > 1e-15 && !(next < F); next, _, _ = o.smoothed(floats.AddScaledTo(trial, x, length, step), mu, 0) {
				length /= 2
			}
			if next < F {
				copy(x, trial)
			}
			if damping < 1e-3 && !(F-next > 1e-3*share*math.Abs(F)) {
				break
			}
			damping = min(1, damping/10/length)
		}
		best = min(best, o.exact(x))
	}
	return best
}
