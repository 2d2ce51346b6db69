package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/halo"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
)

// ownedDescent minimises the problem on a working set whose features have owners. A step takes one product with
// the matrix and one with its transpose; the line search between them works on the margins alone.
type ownedDescent struct {
	ownedLBFGS
	whole   *halo.Matrix
	columns []int32    // of whole: the working set
	matrix  *halo.Part // their copy

	twins twins
	steps int       // on all working sets
	tilt  []float64 // if not nil, a term of the gradient: see aimInside

	z, zMove, zTrial, derivative []float64 // by row
	loss, objective              float64

	measuredAt float64 // the objective when the Hessian was last measured
	age        int     // steps since then
}

func newOwnedDescent(p *optim.Problem, params *Params) *ownedDescent {
	it := &ownedIterate{Problem: p, chunks: make([]chunk, p.Team.Size())}
	d := &ownedDescent{ownedLBFGS: ownedLBFGS{ownedIterate: it, params: params, length: 1}, whole: p.Matrix.(*halo.Matrix)}
	d.initial = &blockDiagonal{ownedIterate: it, params: &params.Block, block: subproblem{params: &params.Subproblem, comm: p.Comm, team: p.Team}}
	d.initial.sampler = rowSampler{Problem: p, whole: d.whole}
	p.RowVectors(&d.z, &d.zMove, &d.zTrial, &d.derivative)
	return d
}

// follow changes the working set to some columns, of which matrix is the copy.
func (d *ownedDescent) follow(matrix *halo.Part, to []int32) {
	from := d.columns
	d.columns, d.matrix, d.x = to, matrix, kernels.Alloc[float64](len(to)+1)
	d.gradient, d.measuredAt = d.newVector(), math.Inf(1)
	d.ownedLBFGS.follow(from, to)
	d.initial.follow(matrix, from, to)
}

// start moves to a point whose support is among the working set's columns, and which has these margins unless they are nil.
func (d *ownedDescent) start(point objective.Point, z []float64) {
	k, held := d.size(), 0
	clear(d.x)
	d.tilt = nil
	for place, j := range d.columns {
		if held < len(point.Index) && point.Index[held] == j {
			d.x[place], held = point.Value[held], held+1
		}
	}
	if d.Root() {
		d.x[k] = point.Intercept
	}
	copy(d.z, z)
	if z == nil {
		d.multiply(d.z, d.x, d.FromRoot(point.Intercept))
	}
	d.loss, d.objective = d.sumPair(d.Eval(d.derivative, d.z), d.Penalty.Value(d.x[:k]))
	d.objective += d.loss
	d.setGradient()
	if math.IsInf(d.measuredAt, 1) {
		d.measure()
	}
}

// point returns this rank's part of x as a model.
func (d *ownedDescent) point() objective.Point {
	w, intercept := splitLast(d.x)
	point := objective.NewPoint(w, d.FromRoot(intercept))
	for k, place := range point.Index {
		point.Index[k] = d.columns[place]
	}
	return point
}

// multiply sets z = A·x + intercept.
func (d *ownedDescent) multiply(z, x []float64, intercept float64) {
	d.matrix.MulVec(z, x[:d.size()], d.Team)
	d.Charge(d.matrix, 1)
	if d.Intercept {
		floats.AddConst(intercept, z)
	}
}

// setGradient follows a change of x and the derivatives.
func (d *ownedDescent) setGradient() {
	d.differentiate(d.gradient)
	kernels.Axpy(d.gradient[:d.size()], d.Penalty.L2, d.x[:d.size()])
}

// differentiate sets dst to the loss's gradient, with any tilt.
func (d *ownedDescent) differentiate(dst []float64) {
	d.matrix.MulTransVec(dst[:d.size()], d.derivative, d.Team)
	d.Charge(d.matrix, 1)
	kernels.Axpy(dst[:len(d.tilt)], 1, d.tilt)
	if d.Intercept {
		sum := []float64{floats.Sum(d.derivative)}
		d.Comm.ReduceSparse(0, sum)
		dst[d.size()] = sum[0]
	}
}

// weigh sets the Hessian weights at x. They are raised a little, since a loss may be linear where it is steep.
func (d *ownedDescent) weigh(weights []float64) {
	d.DampedWeights(weights, d.derivative, d.z, d.params.Step.Damping*optim.Indicator(!d.Loss.Traits().Quadratic))
}

// measure takes the Hessian at x.
func (d *ownedDescent) measure() {
	d.weigh(d.zTrial)
	d.initial.measure(d.zTrial, d.zMove, d.direction)
	d.measuredAt, d.age = d.objective, 0
}

// stale reports whether the Hessian has changed enough to be measured again, or the block is due for new members.
func (d *ownedDescent) stale() bool {
	p := &d.params.Owned
	fallen := 0.0
	if !d.Loss.Traits().Quadratic {
		fallen = 1 - d.objective/d.measuredAt
	}
	return d.age >= p.MinAge && fallen > p.MinDecrease || d.age >= p.MaxAge && (fallen > p.LateDecrease || d.Penalty.L1 > 0)
}

// run takes steps until the error estimate meets the target, or more of them are not worth while on this working set.
// proceed is called after each, and any rank's false ends the run.
func (d *ownedDescent) run(target float64, phase phase, proceed func() bool) {
	p, began := &d.params.Owned, d.objective
	leastGain := [...]float64{complete: 0, settling: p.SettlingGain, growing: p.GrowingGain}[phase]
	inBlock, maxSteps := false, p.MaxSteps
	if d.Penalty.L1 == 0 {
		maxSteps = d.params.MaxSteps
	}
	if phase == complete && d.Penalty.L2 == 0 && !d.Monitor.PlainDual {
		d.aimInside()
	}
	for steps, before := 1, began; steps <= maxSteps; steps++ {
		if d.stale() {
			d.measure()
		}
		d.steps++
		if t := &d.params.Twins; d.Penalty.L1 > 0 && d.steps >= t.After && (d.steps-t.After)%t.Every == 0 {
			d.stepTwins()
		}
		fraction := d.step(inBlock)
		if fraction == 0 {
			d.forget()
			return
		}
		d.age++
		if d.advance(fraction, d.differentiate, optim.Indicator(!proceed())) > 0 {
			return
		}
		if steps%p.CheckEvery != 0 && !inBlock {
			continue
		}
		if d.errorEstimate(false) <= target || phase != complete && before-d.objective < leastGain*(began-d.objective) {
			return
		}
		// The gap follows the gradient's error, which is largest for common features, though they hold little of the objective's.
		inBlock, before = !inBlock && d.errorEstimate(true) <= target, d.objective
	}
}

// step chooses a direction, moves the margins along it, and returns the fraction taken, or 0 if nothing descends.
func (d *ownedDescent) step(inBlock bool) float64 {
	var m move
	if inBlock {
		m = d.proposeInBlock()
	}
	if !m.descends() {
		m = d.propose()
	}
	if !m.descends() {
		d.forget()
		m = d.propose()
	}
	if !m.descends() {
		return 0
	}
	d.multiply(d.zMove, d.direction, m.intercept)
	return d.search(m)
}

// search looks for a zero of the objective's slope along a move, by secants within a bracket. The l1 term
// is taken as linear, which bounds it from above as far as the whole move.
func (d *ownedDescent) search(m move) float64 {
	const maxTrials, margin = 60, 0.05 // a trial keeps this share of the bracket from its ends
	if d.tilt != nil {                 // the margins know nothing of it
		tilted := d.Sum(kernels.Dot(d.tilt, d.direction[:len(d.tilt)]))
		m.slope, m.penalty = m.slope-tilted, m.penalty+tilted
	}
	p, initial := &d.params.Owned, m.slope+m.penalty
	lo, slopeLo, hi, slopeHi := 0.0, initial, math.Inf(1), math.Inf(1)
	fraction, longest, flat := 1.0, d.params.Step.MaxLength, p.Flat
	if d.Penalty.L1 > 0 {
		longest, flat = 1, p.WholeFlat // only the whole move makes zeros
	}
	for range maxTrials {
		loss, slope := d.evalAlong(fraction)
		slope += m.xd + fraction*m.dd + m.penalty
		change := loss - d.loss + fraction*(m.xd+fraction*m.dd/2+m.penalty)
		descends := change <= d.params.Step.Armijo*fraction*initial || math.Abs(change) < resolution*d.objective
		if descends && slope <= -flat*initial && (slope >= flat*initial || fraction == longest) {
			d.z, d.zTrial, d.loss, d.objective = d.zTrial, d.z, loss, d.objective+change
			return fraction
		}
		flat = p.Flat
		if descends && slope < 0 {
			lo, slopeLo = fraction, slope
		} else {
			hi, slopeHi = fraction, slope
		}
		switch share := slopeLo / (slopeLo - slopeHi); {
		case math.IsInf(hi, 1):
			fraction = min(fraction/max(1-slope/initial, margin), longest)
		case share > margin:
			fraction = lo + min(share, 1-margin)*(hi-lo)
		default:
			fraction = lo + margin*(hi-lo)
		}
	}
	return 0
}

// evalAlong sets zTrial and the derivatives at a fraction of the move, and returns the loss and its slope there.
func (d *ownedDescent) evalAlong(fraction float64) (loss, slope float64) {
	d.CountGradients(len(d.z))
	d.Pause()
	loss = d.OverRows(func(lo, hi int) float64 {
		floats.AddScaledTo(d.zTrial[lo:hi], d.z[lo:hi], fraction, d.zMove[lo:hi])
		return d.Loss.Eval(d.derivative[lo:hi], d.zTrial[lo:hi], lo)
	})
	slope = d.OverRows(func(lo, hi int) float64 { return kernels.Dot(d.derivative[lo:hi], d.zMove[lo:hi]) })
	return d.sumPair(loss, slope)
}

// errorEstimate is about what the relative gap would be if the working set held every feature, and if asked with the
// dense block's members at their optimum. It needs no pass over the rows.
func (d *ownedDescent) errorEstimate(outsideBlock bool) float64 {
	p, k := d.Penalty, d.size()
	sums := d.total(d.sweep(2, 3, func(c *chunk) {
		x, gradient := c.of(d.x), c.work()
		floats.AddScaledTo(gradient, c.of(d.gradient), -c.l2, x)
		if d.tilt != nil && c.lo < k {
			kernels.Axpy(gradient, -1, c.of(d.tilt))
		}
		if outsideBlock {
			d.eachMember(c, func(_ int, j int32) {
				gradient[int(j)-c.lo] = -c.l2*d.x[j] - math.Copysign(c.l1, d.x[j])
			})
		}
		switch {
		case c.lo == k:
			c.sums[0] += gradient[0] * gradient[0] / positive(d.initial.weight)
		case c.l1 == 0:
			kernels.Axpy(gradient, c.l2, x)
			c.sums[0] += kernels.Dot(gradient, gradient) / (2 * c.l2)
		default:
			c.sums[0] += p.Value(x) + p.Conjugate(1, gradient, x)
			c.sums[1] += kernels.Dot(gradient, x)
			c.shrink = max(c.shrink, 1-p.DualScale(gradient, x))
		}
	}))
	shrink := 0.0
	for i := range d.chunks {
		shrink, d.chunks[i].shrink = max(shrink, d.chunks[i].shrink), 0
	}
	if p.L2 == 0 {
		shrink = d.Max(shrink)
	}
	return math.Abs(sums[0]+(1-shrink)*sums[1]+shrink*shrink*d.loss) / d.objective
}
