package dvr

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/kernels"
	"proxfit/mpi"
)

// dual is a node's state in the paper's Algorithms 1 and 2. Its iterate θ is never stored, but read as
//
//	θ = soft(v, l1) / μ,   v = (what gossip has brought − Σ_i slope_i·a_i)/share + (μ − l2)·ω.
//
// μ is l2, or more where a proximal term pulls θ toward a centre ω; the paper's β is share·(μ − l2).
// Gossip and local steps both change v, so l1 costs only the threshold.
type dual struct {
	*site
	margin, slope []float64 // by row: a_i·z_i, and the weighted slope there
	// coupling is, by row, how far its own margin at θ falls when its unweighted slope rises by 1.
	coupling []float64

	v                  []float64
	threshold, inverse []float64 // l1 and 1/μ, by variable
	uniform            bool      // no threshold, and one μ for all
	centre, previous   []float64 // ω, and θ at the last outer step
	theta, mixed       []float64 // scratch
}

func newDual(s *site) *dual {
	byRow := func() []float64 { return make([]float64, len(s.Target)) }
	return &dual{
		site: s, margin: byRow(), slope: byRow(), coupling: byRow(),
		v: s.vector(), threshold: s.vector(), inverse: s.vector(),
		centre: s.vector(), previous: s.vector(), theta: s.vector(), mixed: s.vector(),
	}
}

// ridge returns l2 for a feature, and 0 for the intercept.
func (d *dual) ridge(j int) float64 {
	if j == d.Features && d.Intercept {
		return 0
	}
	return d.Penalty.L2
}

// pull returns the weight of the proximal term on a variable.
func (d *dual) pull(j int) float64 { return 1/d.inverse[j] - d.ridge(j) }

// stronglyConvex reports whether the penalty alone holds every variable.
func (s *site) stronglyConvex() bool { return s.Penalty.L2 > 0 && !s.Intercept }

// stiffen sets μ to at least stiffness, in the metric's units. v is stale until the caller mends it.
func (d *dual) stiffen(stiffness float64) {
	for j, step := range d.metric.Step {
		d.inverse[j] = 1 / max(d.Penalty.L2, stiffness/step)
		d.threshold[j] = d.Penalty.L1 * d.Penalty.Weight(j)
	}
	if d.inverse[d.Features] = d.inverse[0]; d.Intercept || d.Features == 0 {
		d.inverse[d.Features] = 1 / max(d.ridge(d.Features), stiffness)
	}
	d.uniform = d.Penalty.L1 == 0 && slices.Min(d.inverse) == slices.Max(d.inverse)
	d.design.squaredNorms(d.coupling, d.inverse)
	floats.Mul(d.coupling, d.Weight)
	kernels.Scale(d.coupling, 1/d.share)
	d.Charge(d.Matrix, 1)
}

// restiffen changes μ in mid-run, and moves the centre so that θ stays as it is.
func (d *dual) restiffen(stiffness float64) {
	theta, before := d.iterate(), d.mixed
	for j := range before {
		before[j] = d.pull(j)
	}
	d.stiffen(stiffness)
	for j, was := range before {
		if pull := d.pull(j); pull > slight/d.inverse[j] {
			d.v[j] += (pull - was) * theta[j]
			d.centre[j] = theta[j] + was/pull*(d.centre[j]-theta[j])
		} else { // no centre can keep θ without a pull
			d.v[j] += pull*theta[j] - was*d.centre[j]
			d.centre[j] = theta[j]
		}
	}
}

// slight is the share of μ below which a pull is not worth keeping track of.
const slight = 1e-3

// startAt takes every row's slope at a point, and centres the proximal term there. It leaves in v
// only this node's own gradient, which is the paper's start.
func (d *dual) startAt(point problem.Point) {
	d.slopesAt(d.slope, d.margin, point)
	d.gradient(d.v, d.slope)
	kernels.Scale(d.v, -1/d.share)
	clear(d.centre)
	d.metric.Variables(d.previous, point)
	d.moveCentre(d.previous)
}

// agreeOnGradient is collective. It does at once what gossip would do to v if no slope changed.
func (d *dual) agreeOnGradient() {
	kernels.Scale(d.v, d.share)
	d.Comm.Allreduce(mpi.Sum, d.v)
}

func (d *dual) moveCentre(to []float64) {
	for j, v := range to {
		d.v[j] += d.pull(j) * (v - d.centre[j])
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

// gossip is the paper's θ ← θ − Σ·W·θ/λmax.
func (d *dual) gossip() {
	if d.net.alone() {
		return
	}
	d.net.mix(d.mixed, d.iterate())
	for j, change := range d.mixed {
		d.v[j] -= change / d.inverse[j]
	}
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
