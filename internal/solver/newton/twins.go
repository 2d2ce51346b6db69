package newton

import (
	"math"
	"slices"

	"proxfit/kernels"
)

// twins are pairs of columns that differ in a few rows, as hashing makes of a field and its copy. Moving weight from one to
// the other changes only those rows, whose loss may be all but linear. With l1 the optimum is then where one weight is
// zero, and steps that are scaled to whole columns take hundreds of iterations to get there.
type twins struct {
	*nested
	among, pairs float64 // over all ranks: the working set's size when they were looked for, and their number
}

// stepTwins takes a Newton step within each pair. That hardly changes the gradient, so L-BFGS does not learn from it.
func (d *ownedDescent) stepTwins() {
	t, k := &d.twins, d.size()
	if size := d.Sum(float64(k)); size > d.params.Twins.Growth*t.among {
		t.nested = d.findNested(d.columns, d.params.Twins.Nesting)
		t.among, t.pairs = size, d.Sum(float64(len(t.Children)))
	}
	if t.pairs == 0 {
		return
	}
	d.proposeTwins()
	sums := d.total(d.sweep(4, 3, func(c *chunk) {
		x, direction := c.of(d.x), c.of(d.direction)
		for j, v := range direction {
			c.sums[1] += c.l1 * (math.Abs(x[j]+v) - math.Abs(x[j]))
		}
		c.sums[0] += kernels.Dot(c.of(d.gradient), direction)
		c.sums[2] += c.l2 * kernels.Dot(x, direction)
		c.sums[3] += c.l2 * kernels.Dot(direction, direction)
	}))
	if m := (move{slope: sums[0], penalty: sums[1], xd: sums[2], dd: sums[3]}); m.descends() {
		d.multiply(d.zMove, d.direction, 0)
		kernels.Axpy(d.x, d.search(m), d.direction)
		d.Eval(d.derivative, d.z) // a search that fails leaves those of its last trial
		d.setGradient()
	}
}

// proposeTwins sets the direction. Each child's owner solves for its pair.
func (d *ownedDescent) proposeTwins() {
	t, p, diagonal := &d.twins, &d.params.Twins, d.newVector()
	d.weigh(d.zTrial)
	d.matrix.Moments(nil, nil, diagonal[:d.size()], d.zTrial, d.Team)
	d.Charge(d.matrix, 1)
	at := func(vector []float64, column int32) float64 {
		if place, found := slices.BinarySearch(d.columns, column); found {
			return vector[place]
		}
		return math.NaN() // it has left the working set, and its pair fails the test below
	}
	ofParents := func(vector []float64) []float64 {
		values := make([]float64, len(t.Children))
		t.toChildren(func(_ int, j int32) float64 { return at(vector, j) }, func(k int, _ int32, value float64) { values[k] = value })
		return values
	}
	add := func(column int32, move float64) {
		if place, found := slices.BinarySearch(d.columns, column); found {
			d.direction[place] += move
		}
	}
	weights, gradients, curvatures := ofParents(d.x), ofParents(d.gradient), ofParents(diagonal)
	clear(d.direction)
	moves := t.overChildren(&t.sums[0], func(k int, j int32) (move float64) {
		own := at(diagonal, j)
		shared := t.Children[k].Share * own
		if curvature := math.Abs(curvatures[k]-shared) + own - shared + p.Ridge*own + 2*d.Penalty.L2; curvature < p.MaxCurvature*own {
			move = transfer(weights[k], at(d.x, j), gradients[k]-at(d.gradient, j), curvature, d.Penalty.L1)
		}
		add(j, -move)
		return move
	})
	for k, j := range t.Parents {
		add(j, moves[k])
	}
}

// transfer returns the t that minimises slope·t + ½·curvature·t² + l1·(|a + t| + |b − t|).
func transfer(a, b, slope, curvature, l1 float64) float64 {
	between := min(max(-slope/curvature, min(-a, b)), max(-a, b))
	return min(max(between, -(slope+2*l1)/curvature), -(slope-2*l1)/curvature)
}
