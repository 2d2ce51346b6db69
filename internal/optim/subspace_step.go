package optim

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"proxfit/kernels"
	"proxfit/mpi"
)

const (
	// gradientNoise is the share of Σ_i |a_ij·s_i| below which a gradient is rounding.
	gradientNoise = 4e-15
	// descentMargin divides that for a sum over features, whose errors do not all have one sign.
	descentMargin = 4
)

// A newtonStep minimises a quadratic model of the loss plus the penalty's expansion at x, for the signs of x. Conjugate
// gradients carry the model's derivatives by row, as in CGLS, so they resolve directions that the Gram matrix has lost to rounding.
type newtonStep struct {
	*subspace
	move      []float64
	decrement float64 // twice the model's decrease
	solved    bool    // its gradient is rounding
	blocked   bool    // it ends where a weight reaches zero or a bound

	x, s, h []float64
	mass    float64 // Σ h

	// By feature.
	mean, squares []float64 // under h
	scale         []float64 // 1/√diagonal; 0 for a weight that stays at zero or at a bound
	slope, kappa  []float64 // from penaltyGradient
	factor        []float64 // on rank 0: the Cholesky factor of the scaled Hessian, or nil
}

// solve takes the loss's derivatives s and Hessian weights h at x, and leaves in s the model's at the step's end. scratch is by row.
func (b *subspace) solve(x, s, h, scratch []float64) *newtonStep {
	n := &newtonStep{subspace: b, move: make([]float64, len(x)), x: x, s: s, h: h, solved: true}
	if b.Intercept {
		sums := []float64{floats.Sum(h), floats.Sum(s)}
		b.Comm.Charge(mpi.Work{Flops: 2 * len(s)})
		n.shareRows(sums)
		n.mass = sums[0]
		if n.mass > 0 {
			n.stepIntercept(sums[1])
		} else if !(math.Abs(sums[1]) <= gradientNoise*b.dualNorm(s)) {
			n.solved = false
		}
	}
	if b.count > 0 && n.solved {
		n.slope, n.kappa = b.penaltyGradient(x)
		n.precondition()
		n.iterate(scratch)
	}
	return n
}

// shareRows gives all ranks the same sums over all rows.
func (n *newtonStep) shareRows(sums []float64) {
	if n.ByColumns {
		n.Comm.BcastSparse(0, sums)
	}
	n.ReduceRows(mpi.Sum, sums)
}

// stepIntercept takes Σ s, and makes it 0.
func (n *newtonStep) stepIntercept(sum float64) {
	if n.mass > 0 {
		floats.AddScaled(n.s, -sum/n.mass, n.h)
		n.move[len(n.features)] -= sum / n.mass
		n.decrement += sum * sum / n.mass
	}
}

// addCurvature adds the penalty's Hessian times v to dst.
func (n *newtonStep) addCurvature(dst, v []float64) {
	p := n.penalty
	for j, kappa := range n.kappa {
		dst[j] += (p.Ridge(j) + kappa) * v[j]
	}
	for b := 0; p.Groups != nil && b < p.Groups.Len(); b++ {
		along, norm := 0.0, p.Norm(n.x, b)
		for _, j := range p.Groups.Members(b) {
			along += n.kappa[j] * n.x[j] * v[j]
		}
		for _, j := range p.Groups.Members(b) {
			if along != 0 {
				dst[j] -= along / norm * n.x[j] / norm
			}
		}
	}
}

// precondition measures the Hessian of the centred columns: its diagonal, and if affordable all of it.
func (n *newtonStep) precondition() {
	const cancellation, ridge = 1e-13, 1e-10 // relative: for what centring loses, and for collinear columns
	p, k := n.penalty, len(n.features)
	sums := make([]float64, 2*k)
	n.mean, n.squares, n.scale = sums[:k], sums[k:], make([]float64, k)
	n.columns.Moments(nil, n.mean, n.squares, n.h, n.Team)
	n.Charge(n.columns, 2)
	n.ReduceFeatures(sums)
	for j, sum := range n.mean {
		n.mean[j] = 0
		if n.mass > 0 {
			n.mean[j] = sum / n.mass
		}
		diagonal := Moments{sum, n.squares[j]}.Centred(n.mean[j]) + cancellation*n.squares[j] + p.Ridge(j) + n.kappa[j]
		if b := p.BlockOf(j); diagonal > 0 && (n.loose(j) || p.Norm(n.x, b) > 0 && !p.Bounds.Reached(j, n.x[j])) {
			n.scale[j] = 1 / math.Sqrt(diagonal)
		}
	}
	if !n.withGram {
		return
	}
	gram := make([]float64, k*k)
	n.columns.(kernels.Selection).Gram(gram, n.h, 0, n.Team)
	n.Comm.Charge(mpi.Work{Flops: n.columns.Stored() * k / 2})
	n.Comm.ReduceSparse(0, gram)
	if !n.Root() {
		return
	}
	for j := range k {
		for i := range j {
			gram[j*k+i] = times(gram[j*k+i]-n.mass*n.mean[j]*n.mean[i], n.scale[j]*n.scale[i])
		}
		gram[j*k+j] = 1 + ridge
	}
	if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Lower, N: k, Stride: k, Data: gram}); ok {
		n.factor = gram
	}
}

// loose reports whether a weight has no threshold, and is at no bound.
func (n *newtonStep) loose(j int) bool {
	p := n.penalty
	return p.Threshold(p.BlockOf(j)) == 0 && !p.Bounds.Reached(j, n.x[j])
}

// applyPreconditioner sets dst to about the Hessian's inverse times g.
func (n *newtonStep) applyPreconditioner(dst, g []float64) {
	floats.MulTo(dst, n.scale, g)
	if k := len(dst); n.factor != nil {
		lower, v := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: k, Stride: k, Data: n.factor}, blas64.Vector{N: k, Inc: 1, Data: dst}
		blas64.Trsv(blas.NoTrans, lower, v)
		blas64.Trsv(blas.Trans, lower, v)
	}
	floats.Mul(dst, n.scale)
}

// differentiate refits the intercept, and returns the model's gradient in the first k entries of dst.
func (n *newtonStep) differentiate(dst []float64) []float64 {
	k := len(n.features)
	n.columns.MulTransVec(dst[:k], n.s, n.Team)
	n.Charge(n.columns, 1)
	dst[k] = floats.Sum(n.s)
	if n.ByColumns {
		n.shareRows(dst[k:])
	} else {
		n.shareRows(dst)
	}
	n.stepIntercept(dst[k])
	for j := range k {
		dst[j] += n.slope[j] + n.penalty.Ridge(j)*n.x[j] - n.mean[j]*dst[k]
	}
	n.addCurvature(dst, n.move)
	return dst[:k]
}

// iterate runs preconditioned conjugate gradients. product is scratch, by row.
func (n *newtonStep) iterate(product []float64) {
	k, noise := len(n.features), gradientNoise*n.dualNorm(n.s)
	buffer, direction, scaled, last := make([]float64, k+1), make([]float64, k+1), make([]float64, k), make([]float64, k)
	d, factorised := direction[:k], n.withGram
	for before := math.Inf(1); ; n.iterations-- {
		gradient := n.differentiate(buffer)
		n.solved = n.settled(gradient, noise)
		if n.solved || n.blocked || n.iterations == 0 {
			return
		}
		n.applyPreconditioner(scaled, gradient)
		norm := n.total(0, kernels.Dot(scaled, gradient))
		beta := max(0, norm-n.total(0, kernels.Dot(scaled, last))) / before // Polak and Ribière's, which forgets a direction that rounding has spoilt
		floats.SubTo(d, floats.ScaleTo(d, beta, d), scaled)
		copy(last, gradient)
		if !n.ByColumns { // only rank 0 has the factor
			n.Comm.BcastSparse(0, d)
		}
		// Along dependent columns the descent is only rounding, and the exact length would be vast. The factor magnifies that most.
		descent := -n.total(0, kernels.Dot(gradient, d))
		switch certain := descent > noise/descentMargin*n.total(0, floats.Norm(floats.MulTo(scaled, d, n.norms), 1)); {
		case certain && n.descend(direction, product, descent):
			before = norm
		case beta > 0:
			before = math.Inf(1)
		case factorised:
			n.factor, factorised, before = nil, false, math.Inf(1)
		default:
			n.solved = !certain
			return
		}
	}
}

// descend minimises along a direction of the weights, with the given rate of descent. It reports whether there is a minimum.
func (n *newtonStep) descend(direction, product []float64, descent float64) bool {
	d, bent := direction[:len(n.features)], make([]float64, len(n.features))
	direction[len(d)] = -n.total(0, kernels.Dot(n.mean, d))
	n.multiply(product, direction)
	n.addCurvature(bent, d)
	length := descent / max(0, n.total(n.curve(product, n.h), kernels.Dot(bent, d)))
	n.decrement += descent * length
	return n.advance(direction, product, length)
}

// settled reports whether the gradient of every weight that may move is rounding. It also ends the iterations at a limit.
func (n *newtonStep) settled(gradient []float64, noise float64) bool {
	flags := []float64{0, 0, 0}
	for j, g := range gradient {
		if !(math.Abs(g) <= noise*n.norms[j]) && (n.scale[j] > 0 || n.loose(j)) {
			flags[0], flags[2] = 1, max(flags[2], Indicator(n.norms[j] == 0))
		}
	}
	if n.timed {
		flags[1] = float64(n.Monitor.limitHere(n.Comm))
	}
	n.Comm.Allreduce(mpi.Max, flags)
	if flags[1] != 0 {
		n.halted, n.iterations = Status(flags[1]), 0
	}
	n.unseen = flags[2] != 0
	return flags[0] == 0
}

// advance moves along a direction, by the given length or else until a weight gets to its stop. It reports whether either is finite.
func (n *newtonStep) advance(direction, product []float64, length float64) bool {
	stop := func(j int) float64 { // a kink at zero, or else a bound
		if n.slope[j]*direction[j] < 0 && n.kappa[j] == 0 {
			return 0
		}
		return n.penalty.Bounds.Toward(j, direction[j])
	}
	least, blocking := math.Inf(1), -1
	for j := range n.features {
		if room := max(0, (stop(j)-(n.x[j]+n.move[j]))/direction[j]); direction[j] != 0 && room < least {
			least, blocking = room, j
		}
	}
	bound := -n.Max(-least)
	if math.IsInf(min(length, bound), 1) {
		return false
	}
	floats.AddScaled(n.move, min(length, bound), direction)
	floats.AddScaled(n.s, min(length, bound), product)
	n.blocked = bound <= length
	if n.blocked && bound == least {
		n.move[blocking] = stop(blocking) - n.x[blocking]
	}
	return true
}
