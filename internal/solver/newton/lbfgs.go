package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
	"proxfit/mpi"
)

// lbfgs is a limited-memory BFGS model, built on the Hessian's diagonal. A proximal-gradient
// step guesses the support and its signs; there the penalty is smooth, and the two-loop
// recursion applies. A step costs a few vectors of the working set's size, in time and in bytes.
type lbfgs struct {
	*iterate
	params *LBFGSParams
	eval   *evaluator
	pairs  []pair  // oldest first
	length float64 // the diagonal's steps are multiplied by this

	guess     []float64 // the proximal-gradient step
	free      []float64 // 1 on its support within the bounds and on the intercept, else 0
	direction []float64
	scratch   []float64
}

// pair is a past step with its change of gradient.
type pair struct {
	step, change []float64
	reduced      []float64 // the change on the free weights, the penalty's included
	curvature    float64   // step·reduced
	alpha        float64
}

// memory returns how many pairs to keep: many while they are cheap.
func (l *lbfgs) memory(size int) int {
	return min(max(l.params.Entries/(size+1), l.params.MinPairs), l.params.MaxPairs)
}

func (l *lbfgs) follow(kept []int32, size int) {
	if len(kept) == 0 {
		l.pairs = l.pairs[:0]
	}
	l.pairs = l.pairs[max(0, len(l.pairs)-l.memory(size)):]
	// The new weights did not move in the old steps. How their gradient changed is unknown, and taken as 0.
	carry := func(v []float64) []float64 {
		intercept := v[len(v)-1]
		return append(append(gather(v, kept), make([]float64, size-len(kept))...), intercept)
	}
	for i := range l.pairs {
		l.pairs[i].step, l.pairs[i].change = carry(l.pairs[i].step), carry(l.pairs[i].change)
	}
}

func (l *lbfgs) measure() {
	diagonal, interceptRow := l.eval.diagonal()
	l.setCentre(interceptRow)
	l.setSteps(func(j int) float64 { return l.variance(j, diagonal[j], interceptRow[j]) })
	k := l.size()
	l.guess, l.free, l.direction, l.scratch = resize(l.guess, k), resize(l.free, k+1), resize(l.direction, k+1), resize(l.scratch, k+1)
	if len(l.pairs) == 0 {
		l.length = 1
	}
}

func (l *lbfgs) learn(step, change []float64) {
	var newest pair
	if len(l.pairs) >= l.memory(l.size()) {
		newest = l.pairs[0]
		l.pairs = append(l.pairs[:0], l.pairs[1:]...)
	}
	newest.step, newest.change = append(newest.step[:0], step...), append(newest.change[:0], change...)
	l.pairs = append(l.pairs, newest)
}

func (l *lbfgs) propose(trial []float64, _ float64) {
	l.guessSupport()
	l.reducePairs()
	q := l.direction
	l.reducedGradient(q)
	for i := len(l.pairs) - 1; i >= 0; i-- {
		if p := &l.pairs[i]; p.curvature > 0 {
			p.alpha = kernels.Dot(p.step, q) / p.curvature
			kernels.Axpy(q, -p.alpha, p.reduced)
		}
	}
	l.precondition(q)
	for i := range l.pairs {
		if p := &l.pairs[i]; p.curvature > 0 {
			kernels.Axpy(q, p.alpha-kernels.Dot(p.reduced, q)/p.curvature, p.step)
		}
	}
	l.project(trial, q)
	l.eval.Comm.Charge(mpi.Work{Flops: 16 * len(l.pairs) * len(q)})
}

// guessSupport sets guess and free.
func (l *lbfgs) guessSupport() {
	k := l.size()
	l.proxGradient(l.guess, l.length)
	for j, v := range l.guess {
		l.free[j] = 0
		if (v != 0 || l.penalty.L1 == 0) && !l.penalty.Bounds.Reached(j, v) {
			l.free[j] = 1
		}
	}
	l.free[k] = 1
}

// reducePairs confines the pairs to the free weights, and scales the diagonal to the newest.
func (l *lbfgs) reducePairs() {
	for i := range l.pairs {
		p := &l.pairs[i]
		p.reduced = slices.Grow(p.reduced[:0], len(p.change))[:len(p.change)]
		kernels.Mul(p.reduced, p.change, l.free)
		l.addPenaltyCurvature(p.reduced, p.step)
		// A step that mostly moved weights that are now fixed says little about the rest.
		p.curvature = kernels.Dot(p.step, p.reduced)
		if p.curvature < l.params.MinCurvature*math.Abs(kernels.Dot(p.step, p.change)) {
			p.curvature = 0
		}
	}
	if n := len(l.pairs); n > 0 && l.pairs[n-1].curvature > 0 {
		newest := &l.pairs[n-1]
		copy(l.scratch, newest.reduced)
		l.precondition(l.scratch)
		if length := l.length * newest.curvature / kernels.Dot(l.scratch, newest.reduced); length > 0 {
			l.length = min(math.Sqrt(length*l.length), l.params.MaxScale) // a geometric mean, since one pair's direction may be untypical
		}
	}
}

// reducedGradient sets dst to the gradient on the free weights, with the penalty expanded about the guess.
func (l *lbfgs) reducedGradient(dst []float64) {
	kernels.Mul(dst, l.gradient, l.free)
	p := l.penalty
	for j := 0; j < len(l.guess) && p.Groups == nil && p.L1 > 0; j++ {
		dst[j] += l.free[j] * math.Copysign(p.Threshold(j), l.guess[j])
	}
	l.forFreeGroups(func(members []int32, kappa, _ float64) {
		for _, j := range members {
			dst[j] += kappa * l.guess[j]
		}
	})
	l.addPenaltyCurvature(dst, l.x)
}

// forFreeGroups visits each group in the guess, with its norm and κ = threshold/norm, the penalty's curvature across its direction.
func (l *lbfgs) forFreeGroups(visit func(members []int32, kappa, norm float64)) {
	p := l.penalty
	for b := 0; p.Groups != nil && b < p.Groups.Len(); b++ {
		if norm := p.Norm(l.guess, b); norm > 0 {
			visit(p.Groups.Members(b), p.Threshold(b)/norm, norm)
		}
	}
}

// along returns the multiple of a group's guess that is nearest to v.
func (l *lbfgs) along(v []float64, members []int32, norm float64) float64 {
	dot := 0.0
	for _, j := range members {
		dot += v[j] * l.guess[j]
	}
	return dot / norm / norm
}

// addPenaltyCurvature adds the penalty's Hessian at the guess, times v, to dst. Only groups have one.
func (l *lbfgs) addPenaltyCurvature(dst, v []float64) {
	l.forFreeGroups(func(members []int32, kappa, norm float64) {
		along := l.along(v, members, norm)
		for _, j := range members {
			dst[j] += kappa * (v[j] - along*l.guess[j])
		}
	})
}

// precondition multiplies q by the inverse of the model without its pairs.
func (l *lbfgs) precondition(q []float64) {
	k := l.size()
	w := q[:k]
	kernels.Axpy(w, -q[k], l.centre)
	kernels.Mul(w, w, l.step)
	kernels.Mul(w, w, l.free[:k])
	q[k] /= l.interceptCurvature
	kernels.Scale(q, l.length)
	l.forFreeGroups(func(members []int32, kappa, norm float64) {
		// The group's block is diagonal less κ·uuᵀ, for the unit vector u; this is the Sherman–Morrison formula.
		dot, squares := 0.0, 0.0
		for _, j := range members {
			u, damp := l.guess[j]/norm, 1/(1+kappa*l.length*l.step[j])
			w[j] *= damp
			dot, squares = dot+u*w[j], squares+u*u*damp
		}
		for _, j := range members {
			ratio := kappa * l.length * l.step[j]
			w[j] += dot / squares * l.guess[j] / norm * ratio / (1 + ratio)
		}
	})
	q[k] -= kernels.Dot(l.centre, w)
}

// project sets trial to x − q, but to the guess for the blocks that are not free, and to zero for those that turn against it.
func (l *lbfgs) project(trial, q []float64) {
	p, k := l.penalty, l.size()
	floats.SubTo(trial, l.x, q)
	for j := 0; j < k && (p.L1 > 0 || p.Bounds != nil); j++ {
		switch {
		case l.free[j] == 0:
			l.fix(trial, j, l.guess[j])
		case p.Groups == nil && trial[j]*l.guess[j] < 0 && p.Threshold(j) > 0:
			l.fix(trial, j, 0)
		case p.Bounds.Reached(j, trial[j]):
			l.fix(trial, j, p.Bounds.Clamp(j, trial[j]))
		}
	}
	l.forFreeGroups(func(members []int32, kappa, norm float64) {
		if kappa > 0 && l.along(trial, members, norm) < 0 {
			for _, j := range members {
				l.fix(trial, int(j), 0)
			}
		}
	})
}

// fix sets a weight, and lets the intercept take over its column's mean.
func (l *lbfgs) fix(trial []float64, j int, to float64) {
	trial[l.size()] += l.centre[j] * (trial[j] - to)
	trial[j] = to
}
