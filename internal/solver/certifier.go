package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// Certifier checks points where the rows are spread over the ranks. All its methods are collective.
// A check costs a pass over the data and one dense reduction.
type Certifier struct {
	task     *Task
	free     *freeColumns // nil if there are too many
	baseline float64

	// The point that was last differentiated.
	known    bool
	point    problem.Point
	w        []float64
	z, slope []float64
	gradient []float64 // on rank 0
	loss     float64
	balanced bool

	room, shift []float64
}

// Certifier returns the task's certifier. The first call is collective.
func (t *Task) Certifier() *Certifier {
	if t.certifier != nil {
		return t.certifier
	}
	c := &Certifier{task: t, w: kernels.Alloc[float64](t.Features), gradient: kernels.Alloc[float64](t.Features)}
	t.RowVectors(&c.z, &c.slope, &c.room, &c.shift)
	var unpenalised []int32
	if t.Penalty.L2 == 0 {
		unpenalised = t.Penalty.Unweighted(t.Features)
	}
	if len(unpenalised) <= MaxFree {
		c.free = newFreeColumns(t, unpenalised)
	}
	c.baseline = t.Sum(t.Eval(c.slope, c.z))
	t.certifier = c
	return c
}

// Share returns rank 0's point on every rank.
func (t *Task) Share(point problem.Point) problem.Point {
	var message []byte
	if t.Root() {
		w := t.Comm.Codec().NewWriter()
		w.Sparse(wire.Sparse{Index: point.Index, Value: point.Value}, t.Features)
		w.Float(point.Intercept)
		message = w.Bytes()
	}
	if message = t.Comm.Bcast(0, message); t.Root() {
		return point
	}
	var weights wire.Sparse
	r := t.Comm.Codec().NewReader()
	r.Reset(message)
	r.Sparse(&weights, t.Features)
	point = problem.Point{Index: weights.Index, Value: weights.Value, Intercept: r.Float()}
	MustDecode(r)
	return point
}

// MustDecode ends the run if a message from another rank was corrupt.
func MustDecode(r *wire.Reader) {
	if err := r.Err(); err != nil {
		panic(err)
	}
}

// Null returns the best model without the features that l1 holds, and the smallest l1 at which that is optimal.
func (t *Task) Null() (point problem.Point, maxL1 float64) {
	c := t.Certifier()
	unweighted := t.Penalty.Unweighted(t.Features)
	if len(unweighted) > MaxFree {
		unweighted = nil // l1's scale is then taken from the intercept alone
	}
	point = newFreeColumns(t, unweighted).fit(c.z)
	c.differentiate(point)
	if t.Root() {
		maxL1 = t.Penalty.MaxL1(c.gradient)
	}
	return point, t.Sum(maxL1)
}

// Certify checks a point that all ranks know. Checking the last point again costs no pass.
func (c *Certifier) Certify(point problem.Point) Certificate {
	if !c.knows(point) {
		c.setMargins(point)
		c.differentiate(point)
	}
	return c.certificate()
}

func (c *Certifier) setMargins(point problem.Point) {
	if point.Scatter(c.w); len(point.Index) > 0 {
		c.task.Margins(c.z, c.w, point.Intercept)
	} else {
		clear(c.z)
		floats.AddConst(point.Intercept, c.z)
	}
}

// CertifyAt is Certify for a caller that has its rows' margins at the point.
func (c *Certifier) CertifyAt(point problem.Point, z []float64) Certificate {
	copy(c.z, z)
	c.differentiate(point)
	return c.certificate()
}

// Gradient returns, on rank 0, the loss's gradient at the last point checked, as it would be
// to first order with the intercept and the unpenalised features refitted.
func (c *Certifier) Gradient() []float64 { return c.gradient }

// Margins returns this rank's margins at the last point checked.
func (c *Certifier) Margins() []float64 { return c.z }

func (c *Certifier) knows(p problem.Point) bool { return c.known && p.Equal(c.point) }

// differentiate does the part of a check that does not depend on l1, from the margins in c.z.
func (c *Certifier) differentiate(point problem.Point) {
	c.differentiateLocally(point)
	c.task.Comm.ReduceSparse(0, c.gradient)
}

func (c *Certifier) differentiateLocally(point problem.Point) {
	t := c.task
	c.known, c.point = true, point
	point.Scatter(c.w)
	c.loss = t.Sum(t.Eval(c.slope, c.z))
	c.balanced = c.free != nil && c.free.balance(c.slope, c.room, c.shift)
	t.Matrix.MulTransVec(c.gradient, c.slope, t.Team)
	t.Charge(t.Matrix, 1)
}

func (c *Certifier) certificate() Certificate {
	t, penalty := c.task, c.task.Penalty
	cert := Certificate{Objective: c.loss + penalty.Value(c.w), Nonzeros: len(c.point.Index), Baseline: c.baseline}
	t.Comm.Charge(mpi.Work{Dense: 2 * t.Features})
	if unpenalised := penalty.L1 == 0 && penalty.L2 == 0; unpenalised || c.free == nil {
		cert.Residual = c.residual() / math.Sqrt(cert.Objective)
		cert.Separated = unpenalised && c.separated()
		return cert
	}
	cert.HasGap, cert.Gap = true, cert.Objective
	if c.balanced {
		cert.Gap = problem.Gap(cert.Objective, c.conjugates())
	}
	return cert
}

// conjugates returns minus the dual objective.
func (c *Certifier) conjugates() float64 {
	t := c.task
	scale, sum := 1.0, 0.0
	if t.Root() {
		scale, sum = t.Penalty.DualScale(c.gradient), t.Penalty.Conjugate(c.gradient)
	}
	if t.Penalty.L2 == 0 {
		shared := []float64{scale}
		t.Comm.BcastSparse(0, shared)
		scale = shared[0]
	}
	sum += t.OverRows(func(lo, hi int) float64 {
		return t.Loss.Conjugate(scale, c.slope[lo:hi], t.Target[lo:hi], t.Weight[lo:hi])
	})
	t.Comm.Charge(mpi.Work{Rows: len(c.slope)})
	return t.Sum(sum)
}

// residual returns the longest proximal-gradient step of any coordinate, in units of the margins.
func (c *Certifier) residual() float64 {
	t := c.task
	metric := t.Metric()
	// Balancing hid the gradient of the free columns, so take that from the true slopes.
	gradient, slope := slices.Clone(c.gradient), c.shift
	t.Eval(slope, c.z)
	longest := 0.0
	if c.free != nil && len(c.free.features) > 0 {
		t.Matrix.MulTransVec(gradient, slope, t.Team)
		t.Comm.ReduceSparse(0, gradient)
	}
	if total := t.Sum(floats.Sum(slope)); t.Intercept {
		longest = math.Abs(total)
	}
	if !t.Root() {
		return t.Sum(0)
	}
	next := floats.MulTo(gradient, gradient, metric.Step)
	kernels.Scale(next, -1)
	floats.Add(next, c.w)
	t.Penalty.Prox(next, next, metric.Step)
	for j, v := range next {
		longest = max(longest, math.Abs(v-c.w[j])/math.Sqrt(metric.Step[j]))
	}
	return t.Sum(longest)
}

func (c *Certifier) separated() bool {
	t := c.task
	if _, logistic := t.Loss.(problem.Logistic); !logistic {
		return false
	}
	wrong := 0.0
	if !t.Separates(c.z) {
		wrong = 1
	}
	return t.Sum(wrong) == 0
}
