package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
	"proxfit/mpi"
)

// limited is a limited-memory BFGS model, built on the Hessian's diagonal. A proximal-gradient
// step guesses the support and its signs; there the penalty is smooth, and the two-loop
// recursion applies. A step costs a few vectors of the working set's size, in time and in bytes.
type limited struct {
	*iterate
	block  *block
	pairs  []pair  // oldest first
	length float64 // the diagonal's steps are multiplied by this

	guess     []float64 // the proximal-gradient step
	free      []float64 // 1 on its support and the intercept, else 0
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
func memory(size int) int { return min(max(200_000/(size+1), 6), 40) }

func (l *limited) follow(kept []int32, size int) {
	if len(kept) == 0 {
		l.pairs = l.pairs[:0]
	}
	l.pairs = l.pairs[max(0, len(l.pairs)-memory(size)):]
	// The new weights did not move in the old steps. How their gradient changed is unknown, and taken as 0.
	carry := func(v []float64) []float64 {
		intercept := v[len(v)-1]
		return append(append(gather(v, kept), make([]float64, size-len(kept))...), intercept)
	}
	for i := range l.pairs {
		l.pairs[i].step, l.pairs[i].change = carry(l.pairs[i].step), carry(l.pairs[i].change)
	}
}

func (l *limited) measure() {
	diagonal, interceptRow := l.block.diagonal()
	l.setCentre(interceptRow)
	l.setSteps(func(j int) float64 { return l.variance(j, diagonal[j], interceptRow[j]) })
	k := l.size()
	l.guess, l.free, l.direction, l.scratch = resize(l.guess, k), resize(l.free, k+1), resize(l.direction, k+1), resize(l.scratch, k+1)
	if len(l.pairs) == 0 {
		l.length = 1
	}
}

func (l *limited) learn(step, change []float64) {
	var newest pair
	if len(l.pairs) >= memory(l.size()) {
		newest = l.pairs[0]
		l.pairs = append(l.pairs[:0], l.pairs[1:]...)
	}
	newest.step, newest.change = append(newest.step[:0], step...), append(newest.change[:0], change...)
	l.pairs = append(l.pairs, newest)
}

func (l *limited) propose(trial []float64, _ float64) {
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
	l.block.Comm.Charge(mpi.Work{Flops: 16 * len(l.pairs) * len(q)})
}

// guessSupport sets guess and free.
func (l *limited) guessSupport() {
	k := l.size()
	l.proxGradient(l.guess, l.length)
	for j, v := range l.guess {
		if l.free[j] = 0; v != 0 || l.penalty.L1 == 0 {
			l.free[j] = 1
		}
	}
	l.free[k] = 1
}

// reducePairs confines the pairs to the free weights, and scales the diagonal to the newest.
func (l *limited) reducePairs() {
	for i := range l.pairs {
		p := &l.pairs[i]
		p.reduced = slices.Grow(p.reduced[:0], len(p.change))[:len(p.change)]
		kernels.Mul(p.reduced, p.change, l.free)
		l.addPenaltyCurvature(p.reduced, p.step)
		// A step that mostly moved weights that are now fixed says little about the rest.
		if p.curvature = kernels.Dot(p.step, p.reduced); p.curvature < 0.1*math.Abs(kernels.Dot(p.step, p.change)) {
			p.curvature = 0
		}
	}
	if n := len(l.pairs); n > 0 && l.pairs[n-1].curvature > 0 {
		newest := &l.pairs[n-1]
		copy(l.scratch, newest.reduced)
		l.precondition(l.scratch)
		if length := l.length * newest.curvature / kernels.Dot(l.scratch, newest.reduced); length > 0 {
			l.length = min(math.Sqrt(length*l.length), 1e6) // halfway, since one pair may lie along a freak direction
		}
	}
}

// reducedGradient sets dst to the gradient on the free weights, with the penalty expanded about the guess.
func (l *limited) reducedGradient(dst []float64) {
	kernels.Mul(dst, l.gradient, l.free)
	p := l.penalty
	for j := 0; j < len(l.guess) && p.Groups == nil && p.L1 > 0; j++ {
		dst[j] += l.free[j] * math.Copysign(p.L1*p.Weight(j), l.guess[j])
	}
	l.forFreeGroups(func(members []int32, stiffness, _ float64) {
		for _, j := range members {
			dst[j] += stiffness * l.guess[j]
		}
	})
	l.addPenaltyCurvature(dst, l.x)
}

// forFreeGroups visits each group in the guess, with the penalty's curvature across its direction, and its size.
func (l *limited) forFreeGroups(visit func(members []int32, stiffness, size float64)) {
	p := l.penalty
	for u := 0; p.Groups != nil && u < p.Groups.Len(); u++ {
		if size := p.Size(l.guess, u); size > 0 {
			visit(p.Groups.Members(u), p.L1*p.Weight(u)/size, size)
		}
	}
}

// along returns the multiple of a group's guess that is nearest to v.
func (l *limited) along(v []float64, members []int32, size float64) float64 {
	dot := 0.0
	for _, j := range members {
		dot += v[j] * l.guess[j]
	}
	return dot / size / size
}

// addPenaltyCurvature adds the penalty's Hessian at the guess, times v, to dst. Only groups have one.
func (l *limited) addPenaltyCurvature(dst, v []float64) {
	l.forFreeGroups(func(members []int32, stiffness, size float64) {
		along := l.along(v, members, size)
		for _, j := range members {
			dst[j] += stiffness * (v[j] - along*l.guess[j])
		}
	})
}

// precondition multiplies q by the inverse of the model without its pairs.
func (l *limited) precondition(q []float64) {
	k := l.size()
	w := q[:k]
	kernels.Axpy(w, -q[k], l.centre)
	kernels.Mul(w, w, l.step)
	kernels.Mul(w, w, l.free[:k])
	q[k] /= l.interceptCurvature
	kernels.Scale(q, l.length)
	l.forFreeGroups(func(members []int32, stiffness, size float64) {
		// The group's block is diagonal less stiffness·uuᵀ, for the unit vector u: Sherman and Morrison invert it.
		dot, norm := 0.0, 0.0
		for _, j := range members {
			u, damp := l.guess[j]/size, 1/(1+stiffness*l.length*l.step[j])
			w[j] *= damp
			dot, norm = dot+u*w[j], norm+u*u*damp
		}
		for _, j := range members {
			bent := stiffness * l.length * l.step[j]
			w[j] += dot / norm * l.guess[j] / size * bent / (1 + bent)
		}
	})
	q[k] -= kernels.Dot(l.centre, w)
}

// project sets trial to x − q, but to zero for the units that are not free or that turn against the guess.
func (l *limited) project(trial, q []float64) {
	p, k := l.penalty, l.size()
	floats.SubTo(trial, l.x, q)
	for j := 0; j < k && p.L1 > 0; j++ {
		if l.free[j] == 0 || p.Groups == nil && trial[j]*l.guess[j] < 0 && p.Weight(j) > 0 {
			l.drop(trial, j)
		}
	}
	l.forFreeGroups(func(members []int32, stiffness, size float64) {
		if stiffness > 0 && l.along(trial, members, size) < 0 {
			for _, j := range members {
				l.drop(trial, int(j))
			}
		}
	})
}

// drop zeroes a weight, and lets the intercept take over its column's mean.
func (l *limited) drop(trial []float64, j int) {
	trial[l.size()] += l.centre[j] * trial[j]
	trial[j] = 0
}
