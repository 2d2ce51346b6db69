package newton

import (
	"math"
	"slices"

	"proxfit/internal/memory"
	"proxfit/internal/optim"
	"proxfit/kernels"
)

// ownedLBFGS is lbfgs for vectors in parts, built on a blockDiagonal. It runs the two-loop recursion on inner
// products, as in Chen, Wang and Zhou, "Large-scale L-BFGS using MapReduce", so a step needs three reductions.
type ownedLBFGS struct {
	*ownedIterate
	params   *Params
	initial  *blockDiagonal
	pairs    []ownedPair // oldest first
	maxPairs int
	length   float64 // the initial inverse Hessian is multiplied by this

	direction []float64
	// Only with l1: the signs of the proximal-gradient step, their squares, and the objective's gradient for those signs.
	sign, free, reduced []float64
}

// ownedPair is a past step with its change of gradient.
type ownedPair struct {
	step, change []float64
	product      float64 // of the two
	carried      bool    // from another working set, so the change is unknown for the new features, and taken as 0
}

// A move is what a line search needs to know of a direction d from x.
type move struct {
	slope, penalty float64 // gradient·d; the change of the l1 term
	xd, dd         float64 // l2·x·d and l2·d·d
	intercept      float64
}

func (m move) descends() bool { return m.slope+m.penalty < 0 }

func (l *ownedLBFGS) follow(from, to []int32) {
	l.maxPairs = l.params.Owned.RidgePairs
	if l.Penalty.L1 > 0 {
		affordable := l.Budget() / (2 * 8 * l.Max(float64(len(l.x))))
		l.maxPairs = max(l.maxPairs, int(min(affordable, float64(l.params.Owned.Pairs))))
	}
	for i := range l.pairs {
		p := &l.pairs[i]
		p.step, p.change, p.carried = carry(p.step, from, to), carry(p.change, from, to), true
	}
	l.direction, l.sign, l.free, l.reduced = l.newVector(), nil, nil, nil
}

// forget drops the pairs.
func (l *ownedLBFGS) forget() { l.pairs, l.length = nil, 1 }

// release is forget where the pairs' memory is needed before the collector would find it.
func (l *ownedLBFGS) release() {
	for _, p := range l.pairs {
		memory.Release(memory.Bytes(p.step))
		memory.Release(memory.Bytes(p.change))
	}
	l.forget()
}

// confine returns a chunk of a vector, with 0 for the weights that are not free.
func (l *ownedLBFGS) confine(c *chunk, vector []float64) []float64 {
	if c.l1 == 0 {
		return c.of(vector)
	}
	kernels.Mul(c.work(), c.of(vector), c.of(l.free))
	return c.work()
}

// eachMember visits the block's members in a chunk, each with its place among this rank's.
func (l *ownedLBFGS) eachMember(c *chunk, visit func(i int, j int32)) {
	members := l.initial.members
	for i, _ := slices.BinarySearch(members, int32(c.lo)); i < len(members) && int(members[i]) < c.hi; i++ {
		visit(i, members[i])
	}
}

// guess sets a chunk of sign, free and reduced, and returns the last.
func (l *ownedLBFGS) guess(c *chunk) []float64 {
	if c.l1 == 0 {
		return c.of(l.gradient)
	}
	gradient, step, sign, free, reduced := c.of(l.gradient), c.work(), c.of(l.sign), c.of(l.free), c.of(l.reduced)
	copy(step, c.of(l.initial.step))
	l.eachMember(c, func(i int, j int32) { step[int(j)-c.lo] = l.initial.memberStep[i] })
	for j, x := range c.of(l.x) {
		length := l.length * step[j]
		to := x - length*gradient[j]
		excess := math.Float64bits(length*c.l1-math.Abs(to)) >> 63 // 1 if free; a branch would be mispredicted
		free[j] = float64(int(excess))
		sign[j] = math.Copysign(free[j], to)
		reduced[j] = free[j]*gradient[j] + c.l1*sign[j]
	}
	return reduced
}

// propose sets the direction.
func (l *ownedLBFGS) propose() move {
	if l.Penalty.L1 > 0 && l.free == nil {
		l.sign, l.free, l.reduced = l.newVector(), l.newVector(), l.newVector()
	}
	m := len(l.pairs)
	// Row i has step_j·change_i for j ≤ i, and row m step_j·gradient, all on the free weights.
	sums := l.total(l.sweep(triangle(m+1), 2*m+4, func(c *chunk) {
		gradient := l.guess(c)
		for i, p := range l.pairs {
			c.sums[triangle(m)+i] += kernels.Dot(c.of(p.step), gradient)
			change := l.confine(c, p.change)
			for j, q := range l.pairs[:i+1] {
				c.sums[triangle(i)+j] += kernels.Dot(c.of(q.step), change)
			}
		}
	}))
	product := func(step, change int) float64 { return sums[triangle(change)+step] }
	// A step that mostly moved weights that are now fixed says little about the rest.
	inverse := make([]float64, m)
	for i, p := range l.pairs {
		if curvature := product(i, i); curvature > l.params.LBFGS.MinCurvature*math.Abs(p.product) {
			inverse[i] = 1 / curvature
		}
	}
	alpha := make([]float64, m)
	for i := m - 1; i >= 0; i-- {
		dot := product(i, m)
		for j := i + 1; j < m; j++ {
			dot -= alpha[j] * product(i, j)
		}
		alpha[i] = dot * inverse[i]
	}
	dots, newest := splitLast(l.precondition(alpha))
	if m > 0 && inverse[m-1] > 0 && newest > 0 && !l.pairs[m-1].carried {
		length := 1 / (inverse[m-1] * newest)
		if l.Penalty.L1 > 0 {
			length = math.Sqrt(length * l.length) // since one pair's direction may be untypical
		}
		l.length = min(length, l.params.LBFGS.MaxScale)
	}
	for i := range m {
		dot := l.length * dots[i]
		for j := range i {
			dot += alpha[j] * product(j, i)
		}
		alpha[i] -= dot * inverse[i]
	}
	return l.finish(alpha)
}

// precondition sets direction = M·(gradient − Σ alpha_i·change_i) on the free weights, for the initial inverse
// Hessian M. It returns each change_i·direction, and then change·M·change for the newest pair.
func (l *ownedLBFGS) precondition(alpha []float64) []float64 {
	m := len(l.pairs)
	sums := l.sweep(m+1, m+4, func(c *chunk) {
		direction, step := c.of(l.direction), l.confine(c, l.initial.step)
		if c.l1 == 0 {
			copy(direction, c.of(l.gradient))
		} else {
			copy(direction, c.of(l.reduced))
		}
		for i, p := range l.pairs {
			kernels.Axpy(direction, -alpha[i], c.of(p.change))
		}
		kernels.Mul(direction, direction, step)
		for i, p := range l.pairs {
			c.sums[i] += kernels.Dot(direction, c.of(p.change))
		}
		if m > 0 {
			newest := c.of(l.pairs[m-1].change)
			kernels.Mul(c.work(), step, newest)
			c.sums[m] += kernels.Dot(c.work(), newest)
		}
	})
	solved, norm := l.solveBlock(alpha)
	sums[m] += norm
	add := func(j int32, by float64) {
		l.direction[j] += by
		for i := range l.pairs {
			sums[i] += by * l.pairs[i].change[j]
		}
	}
	for k, j := range l.initial.members {
		add(j, solved[k])
	}
	if nested, y := l.initial.nested, l.gradient; nested != nil {
		if m > 0 {
			y = l.pairs[m-1].change
		}
		sums[m] += nested.correct(l.direction, l.initial.step, y, add)
	}
	return l.total(sums)
}

// solveBlock is the dense block's part of precondition.
func (l *ownedLBFGS) solveBlock(alpha []float64) (solved []float64, norm float64) {
	return l.initial.solve(func(j int32) (q, y, size float64) {
		q, size = l.gradient[j], math.Inf(1)
		if l.Penalty.L1 > 0 && int(j) < l.size() {
			q, size = l.reduced[j], l.free[j]*max(math.Abs(l.x[j]), math.SmallestNonzeroFloat32)
		}
		for i, p := range l.pairs {
			y = p.change[j]
			q -= alpha[i] * y
		}
		return q, y, size
	})
}

// proposeInBlock sets the direction to a Newton step for the dense block alone. It follows some call of propose.
func (l *ownedLBFGS) proposeInBlock() move {
	defer func(pairs []ownedPair, length float64) { l.pairs, l.length = pairs, length }(l.pairs, l.length)
	l.forget()
	l.sweep(0, 4, func(c *chunk) {
		l.guess(c)
		clear(c.of(l.direction))
	})
	solved, _ := l.solveBlock(nil)
	for k, j := range l.initial.members {
		l.direction[j] = solved[k]
	}
	return l.finish(nil)
}

// finish sets direction = −length·direction − Σ beta_i·step_i. It then sends to zero the weights that are not free or that turn against their signs.
func (l *ownedLBFGS) finish(beta []float64) move {
	var weights []float64 // of this rank's members of the block
	if l.Penalty.L1 > 0 {
		for _, j := range l.initial.members {
			l.direction[j] *= -l.length
			for i, p := range l.pairs {
				l.direction[j] -= beta[i] * p.step[j]
			}
		}
		weights = l.initial.prox(l.direction, l.sign, l.length)
	}
	sums := l.total(l.sweep(5, len(l.pairs)+4, func(c *chunk) {
		x, direction := c.of(l.x), c.of(l.direction)
		kernels.Scale(direction, -l.length)
		for i, p := range l.pairs {
			kernels.Axpy(direction, -beta[i], c.of(p.step))
		}
		if l.Penalty.L1 > 0 {
			l.eachMember(c, func(i int, j int32) {
				l.direction[j], l.sign[j] = weights[i]-l.x[j], math.Copysign(1, weights[i])*optim.Indicator(c.l1 > 0)
			})
		}
		if c.l1 > 0 {
			change := 0.0
			for j, sign := range c.of(l.sign) {
				size := sign * (x[j] + direction[j])
				size = (size + math.Abs(size)) / 2
				direction[j] = sign*size - x[j]
				change += size - math.Abs(x[j])
			}
			c.sums[1] += c.l1 * change
		}
		c.sums[0] += kernels.Dot(c.of(l.gradient), direction)
		if c.l2 > 0 {
			c.sums[2] += c.l2 * kernels.Dot(x, direction)
			c.sums[3] += c.l2 * kernels.Dot(direction, direction)
		}
		if c.lo == l.size() {
			c.sums[4] = direction[0]
		}
	}))
	return move{slope: sums[0], penalty: sums[1], xd: sums[2], dd: sums[3], intercept: sums[4]}
}

// advance moves x by a fraction of the direction, and learns from it. differentiate gives the loss's gradient there.
// It returns the sum of the ranks' votes.
func (l *ownedLBFGS) advance(fraction float64, differentiate func(dst []float64), vote float64) float64 {
	var spare ownedPair
	for len(l.pairs) >= l.maxPairs {
		spare = l.pairs[0]
		l.pairs = slices.Delete(l.pairs, 0, 1)
	}
	if spare.step == nil {
		spare.step, spare.change = l.newVector(), l.newVector()
	}
	p := ownedPair{step: l.direction, change: l.gradient}
	l.direction, l.gradient = spare.step, spare.change
	differentiate(l.gradient)
	sums := l.sweep(2, 7, func(c *chunk) {
		x, gradient, step, change := c.of(l.x), c.of(l.gradient), c.of(p.step), c.of(p.change)
		if fraction != 1 {
			kernels.Scale(step, fraction)
		}
		kernels.Axpy(x, 1, step)
		kernels.Axpy(gradient, c.l2, x)
		kernels.Scale(change, -1)
		kernels.Axpy(change, 1, gradient)
		c.sums[0] += kernels.Dot(step, change)
	})
	sums[1] = vote
	p.product = l.total(sums)[0]
	l.pairs = append(l.pairs, p)
	return sums[1]
}
