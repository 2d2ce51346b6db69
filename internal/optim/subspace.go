package optim

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A subspace is the problem on some features and the intercept, which it solves to rounding by Newton's method however
// collinear they are. A vector x has their weights and then the intercept. With rows spread every rank has all of it, and
// with columns spread its own features'. The methods are collective, and decide only from values that all ranks share.
type subspace struct {
	*Problem
	features []int32
	count    int // of all ranks' features
	columns  kernels.Products
	penalty  *objective.Penalty // on the columns
	norms    []float64          // of the columns, under the row weights
	withGram bool

	iterations int     // of conjugate gradients, that are left
	timed      bool    // the run's limits apply
	unseen     bool    // some column has a gradient, but its squares have overflowed or underflowed
	halted     Status  // by one of those
	remaining  float64 // the share of F that the last Newton step expected to gain; +Inf if it was cut short
}

// maxGram is the most features whose Gram matrix is factorised, which then takes about a second.
const maxGram = 2000

// newSubspace takes whole blocks of ascending features.
func (p *Problem) newSubspace(features []int32, count int) *subspace {
	b := &subspace{Problem: p, features: features, count: count, columns: p.Matrix, penalty: p.Penalty.Restrict(features)}
	if count == 0 {
		return b
	}
	if len(features) < p.LocalFeatures() {
		b.columns = p.Subset(features, new(kernels.Arena))
	}
	b.norms = p.columnNorms(b.columns)
	_, able := b.columns.(kernels.Selection)
	able = able && count <= maxGram && p.Fits(8*float64(count*count*(2+p.Team.Size()))) // the matrix, a message, and each thread's term
	b.withGram = !p.ByColumns && p.Max(Indicator(!able)) == 0
	return b
}

// columnNorms is collective, and returns √(Σ_i v_i·a_ij²), or 0 where that overflows, so that nothing passes for its rounding.
func (p *Problem) columnNorms(a kernels.Products) []float64 {
	_, cols := a.Dims()
	norms := make([]float64, cols)
	a.Moments(nil, nil, norms, p.RowWeights(), p.Team)
	p.Charge(a, 1)
	p.ReduceFeatures(norms)
	for j, squares := range norms {
		norms[j] = 0
		if objective.Finite(squares) {
			norms[j] = math.Sqrt(squares)
		}
	}
	return norms
}

// dualNorm is collective, and returns √(Σ_i s_i²/v_i). Times a column's norm, it bounds Σ_i |a_ij·s_i|.
func (p *Problem) dualNorm(s []float64) float64 {
	squares := 0.0
	for i, v := range p.RowWeights() {
		if v > 0 {
			squares += s[i] * (s[i] / v)
		}
	}
	return math.Sqrt(p.total(squares, 0))
}

// total is collective. It adds up a term for this rank's rows and one for its features, each from only one of the ranks that have them.
func (s *Share) total(byRow, byFeature float64) float64 {
	if s.ByColumns && !s.Root() {
		byRow = 0
	}
	if !s.InParts() && !s.Root() {
		byFeature = 0
	}
	return s.Sum(byRow + byFeature)
}

// margins is collective, and sets z = a·w + intercept.
func (p *Problem) margins(z []float64, a kernels.Products, w []float64, intercept float64) {
	a.MulVec(z, w, p.Team)
	p.Charge(a, 1)
	if p.ByColumns {
		p.Comm.Allreduce(mpi.Sum, z)
	}
	floats.AddConst(intercept, z)
}

// multiply sets z to the margins of x.
func (b *subspace) multiply(z, x []float64) {
	if k := len(b.features); b.count > 0 {
		b.margins(z, b.columns, x[:k], x[k])
	} else {
		clear(z)
		floats.AddConst(x[0], z)
	}
}

// variables returns a point as an x.
func (b *subspace) variables(point objective.Point) []float64 {
	x := make([]float64, len(b.features)+1)
	point.Restrict(b.features).Scatter(x)
	x[len(b.features)] = point.Intercept
	return x
}

func (b *subspace) point(x []float64) objective.Point {
	return objective.NewPoint(x[:len(b.features)], x[len(b.features)]).Renumber(b.features)
}

// evaluate returns F at x, and sets the margins and the derivatives.
func (b *subspace) evaluate(x, z, derivative []float64) float64 {
	b.multiply(z, x)
	return b.total(b.Eval(derivative, z), b.penalty.Value(x[:len(b.features)]))
}

// minimise is Newton's method. It moves x unless the first step would gain under the given share
// of F, leaves its margins in z, and returns F before and after.
func (b *subspace) minimise(x, z []float64, least float64) (first, F float64) {
	const (
		maxSteps, maxIdle           = 500, 12 // the latter in a row without a change in F
		minDamping, decay           = 1e-9, 10
		leastDecrement, leastChange = 1e-24, 1e-15 // relative to F
	)
	derivative, weights := make([]float64, len(z)), make([]float64, len(z))
	first = b.evaluate(x, z, derivative)
	F, least = first, max(least, leastDecrement)
	damping, idle, clipped := minDamping, 0, b.Loss.Traits().Clipped > 0
	for range maxSteps {
		b.DampedWeights(weights, derivative, z, damping)
		step, before := b.solve(x, derivative, weights, z), F
		b.remaining = math.Inf(1)
		// Where the model's derivatives pass the clip, it has held a row by curvature that the loss lacks, and says too little.
		whole := !step.blocked && damping == minDamping && (!clipped || objective.Finite(b.total(b.Loss.Conjugate(1, derivative, 0), 0)))
		if whole && step.solved {
			b.remaining = step.decrement / 2 / F
		}
		if whole && !(step.decrement > least*F) {
			b.multiply(z, x)
			break
		}
		length := b.search(x, step.move, z, derivative, &F)
		idle++
		if math.Abs(before-F) > leastChange*F || step.blocked && length > 0 {
			idle = 0
		}
		if idle > 0 && whole || idle == maxIdle || b.iterations == 0 {
			break
		}
		least, damping = leastDecrement, max(damping/decay, minDamping)
		if clipped && length < 1.0/decay && idle == 0 {
			damping = min(1, decay*damping/length)
		}
	}
	return first, F
}

// search takes as much of a move as lowers F, and returns that length, which may be 0. It leaves F, the margins and the derivatives up to date.
func (b *subspace) search(x, move, z, derivative []float64, F *float64) float64 {
	const shortest, tolerableRise = 1e-18, 1e-14
	trial := make([]float64, len(x))
	for length, tried := 1.0, 0; length > shortest; length, tried = length/2, tried+1 {
		if tried == 1 && b.Loss.Traits().Clipped > 0 {
			length = b.exactLength(x, move, z, derivative)
		}
		b.penalty.Bounds.Confine(floats.AddScaledTo(trial, x, length, move))
		if next := b.evaluate(trial, z, derivative); next <= *F*(1+tolerableRise) {
			copy(x, trial)
			*F = next
			return length
		}
	}
	b.evaluate(x, z, derivative)
	return 0
}

// exactLength returns the length in (0, 1) at which F is least along a move. A loss that is nearly piecewise linear needs it, as only
// there does another row gain curvature. It bisects on the slope's sign, over the bits of a float64. z and s are scratch.
func (b *subspace) exactLength(x, move, z, s []float64) float64 {
	k, change, trial := len(b.features), make([]float64, len(z)), make([]float64, len(x))
	b.multiply(z, x)
	b.multiply(change, move)
	bits := sort.Search(int(math.Float64bits(1)), func(bits int) bool {
		length := math.Float64frombits(uint64(bits))
		b.Eval(s, floats.AddScaledTo(s, z, length, change))
		slope, _ := b.penaltyGradient(floats.AddScaledTo(trial, x, length, move))
		kernels.Axpy(slope, b.penalty.L2, trial[:k])
		return !(b.total(kernels.Dot(s, change), kernels.Dot(slope, move[:k])) < 0)
	})
	return math.Float64frombits(uint64(bits))
}

// penaltyGradient returns that of the l1 term on the support of x, and for each member of a group the term's derivative over the
// group's norm, which is its curvature across the group. A nonconvex penalty counts as its tangent, which lies above it.
func (b *subspace) penaltyGradient(x []float64) (slope, kappa []float64) {
	p, k := b.penalty, len(b.features)
	slope, kappa = make([]float64, k), make([]float64, k)
	var members []int32
	for block := range p.Blocks(k) {
		members = p.AppendMembers(members[:0], block)
		for norm, i := p.Norm(x, block), 0; norm > 0 && i < len(members); i++ {
			j, ratio := members[i], p.Scalar.Derivative(norm, p.Threshold(block))/norm
			slope[j], kappa[j] = ratio*x[j], ratio*Indicator(len(members) > 1)
		}
	}
	return slope, kappa
}

// support returns the subspace of a point's non-zero blocks, and of those that l1 does not act on.
func (p *Problem) support(point objective.Point) *subspace {
	chosen := make([]bool, p.Penalty.Blocks(p.LocalFeatures()))
	for _, j := range point.Index {
		chosen[p.Penalty.BlockOf(int(j))] = true
	}
	features := p.Penalty.FeaturesOf(p.LocalFeatures(), func(b int) bool { return chosen[b] || p.Penalty.Threshold(b) == 0 })
	return p.newSubspace(features, int(p.total(0, float64(len(features)))))
}
