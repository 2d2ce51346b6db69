package dvr

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
	"proxfit/mpi"
)

// dual is a node's state in the paper's Algorithms 1 and 2. Its iterate θ is never stored, but read as
//
//	θ = soft(v, l1)/(l2 + pull),   v = (what gossip has brought − Σ_i slope_i·a_i)/share + pull·ω,
//
// where a proximal term may pull θ toward a centre ω; the paper's β is share·pull.
// Gossip and local steps both change v, so l1 costs only the threshold.
type dual struct {
	*site
	margin, slope []float64 // by row: a_i·z_i, and the weighted slope there
	coupling      []float64 // by row: how far its margin at θ falls, at most, when its slope rises by 1

	v, threshold     []float64
	unit             []float64 // each variable's step, relative to the others'
	pull, inverse    []float64 // inverse is 1/(l2 + pull)
	uniform          bool      // θ is a multiple of v
	centre, previous []float64 // ω, and θ at the last outer step
	theta, mixed     []float64 // scratch
}

func newDual(s *site) *dual {
	byRow := func() []float64 { return make([]float64, len(s.Target)) }
	return &dual{
		site: s, margin: byRow(), slope: byRow(), coupling: byRow(),
		v: s.vector(), threshold: s.vector(), unit: s.unitSteps(), pull: s.vector(), inverse: s.vector(),
		centre: s.vector(), previous: s.vector(), theta: s.vector(), mixed: s.vector(),
	}
}

// stiffen raises l2 + pull to stiffness/unit where l2 is less. v is stale until the caller mends it.
func (d *dual) stiffen(stiffness float64) {
	for j, step := range d.unit {
		d.pull[j] = max(0, stiffness/step-d.ridge(j))
		d.inverse[j] = 1 / (d.ridge(j) + d.pull[j])
	}
	for j := range d.Features {
		d.threshold[j] = d.Penalty.L1 * d.Penalty.Weight(j)
	}
	d.uniform = d.Penalty.L1 == 0 && constant(d.inverse)
	d.design.squaredNorms(d.coupling, d.inverse)
	kernels.Scale(d.coupling, 1/d.share)
	d.Charge(d.Matrix, 1)
}

// restiffen is stiffen in mid-run. It moves the centre so that θ stays as it is.
func (d *dual) restiffen(stiffness float64) {
	const slight = 0.1
	theta, before := d.iterate(), d.mixed
	copy(before, d.pull)
	d.stiffen(stiffness)
	for j, was := range before {
		centre := theta[j]
		if d.pull[j] > slight*d.ridge(j) { // a slighter pull could hold θ only from afar
			centre += was / d.pull[j] * (d.centre[j] - theta[j])
		}
		d.v[j] += d.pull[j]*centre - was*d.centre[j]
		d.centre[j] = centre
	}
}

// startFromSlopes centres the proximal term on previous, with no gossip so far. This is the paper's start.
func (d *dual) startFromSlopes() {
	d.gradient(d.v, d.slope)
	kernels.Scale(d.v, -1/d.share)
	clear(d.centre)
	d.moveCentre(d.previous)
}

// startEmpty starts with no slope on any row, which spares θ a first step of gradient/l2.
func (d *dual) startEmpty() {
	const saturated = 30 // a logistic margin whose slope is lost in rounding
	for i, y := range d.Target {
		if d.margin[i], d.slope[i] = y, 0; d.Loss.Slope(y, y) != 0 {
			d.margin[i] *= saturated
		}
	}
	clear(d.v)
	clear(d.centre)
	d.moveCentre(d.previous)
}

// agreeOnGradient is collective, and does at once what gossip would do if no slope changed. It lets a
// warm start keep its progress with nothing but the model: near the optimum, so is the whole dual state.
func (d *dual) agreeOnGradient() {
	kernels.Scale(d.v, d.share)
	d.Comm.Allreduce(mpi.Sum, d.v)
}

func (d *dual) moveCentre(to []float64) {
	for j, v := range to {
		d.v[j] += d.pull[j] * (v - d.centre[j])
	}
	copy(d.centre, to)
}

// extrapolate is Catalyst's outer step. Without momentum it is a proximal-point step.
func (d *dual) extrapolate(momentum float64) {
	theta, ahead := d.iterate(), d.previous
	kernels.Scale(ahead, -momentum)
	kernels.Axpy(ahead, 1+momentum, theta)
	d.moveCentre(ahead)
	copy(d.previous, theta)
	d.Comm.Charge(mpi.Work{Dense: 10 * len(theta)})
}

func (d *dual) iterate() []float64 { return d.shrink(d.theta, d.v) }

func (d *dual) shrink(dst, v []float64) []float64 {
	kernels.SoftThreshold(dst, v, d.threshold)
	kernels.Mul(dst, dst, d.inverse)
	return dst
}

func (d *dual) gossip() { d.gossipBy(1) }

// gossipBy makes a step of length times the paper's θ ← θ − Σ·W·θ/λmax.
func (d *dual) gossipBy(length float64) {
	if d.net.alone() {
		return
	}
	d.net.mix(d.mixed, d.iterate())
	if d.uniform {
		length /= d.inverse[0]
	} else {
		floats.Div(d.mixed, d.inverse)
	}
	kernels.Axpy(d.v, -length, d.mixed)
	d.Comm.Charge(mpi.Work{Dense: 6 * len(d.v)})
}

// consensus thresholds the mean of v, which gossip keeps. The mean of θ would have no exact zeros.
func (d *dual) consensus(dst []float64) {
	d.meanOnRoot(dst, d.v)
	d.shrink(dst, dst)
}

// aim returns row i times θ.
func (d *dual) aim(i int) float64 {
	a := d.design
	switch {
	case d.uniform:
		return a.dot(i, d.v) * d.inverse[0]
	case a.sparse == nil:
		return a.dot(i, d.iterate())
	}
	return d.sparseAim(a.stored(i)) + d.sparseAim(a.offsetIndex, a.offsetValue)
}

func (d *dual) sparseAim(index []int32, value []float64) float64 {
	v := d.v
	threshold, inverse, sum := d.threshold[:len(v)], d.inverse[:len(v)], 0.0
	for k, j := range index {
		sum += value[k] * inverse[j] * soft(v[j], threshold[j])
	}
	return sum
}

// move ends a local step: row i takes a new margin, with the unweighted slope there.
func (d *dual) move(i int, margin, slope float64) {
	slope *= d.Weight[i]
	if change := d.slope[i] - slope; change != 0 {
		d.design.add(d.v, change/d.share, i)
	}
	d.margin[i], d.slope[i] = margin, slope
}

// stepped accounts for a run of local steps.
func (d *dual) stepped(steps int) {
	if d.countSteps(steps); steps > 0 {
		d.Comm.Charge(mpi.Work{Sparse: steps * (2*d.Matrix.Stored()/len(d.Target) + 20)})
	}
}

// soft is the soft threshold. Unlike min and max, which must mind NaNs, it compiles to no branch.
func soft(v, threshold float64) float64 {
	excess := math.Abs(v) - threshold
	return math.Copysign(excess+math.Abs(excess), v) / 2
}
