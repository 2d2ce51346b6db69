package optim

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Certifier computes certificates. All its methods are collective, and a check costs a pass over the data.
//
// The dual point is the loss's derivative at the model, made feasible in two steps. It is projected so
// that the intercept and the unpenalised features have no gradient, and then scaled by Penalty.DualScale.
type Certifier struct {
	*Problem
	unpenalised *unpenalised // nil if there are too many
	baseline    float64

	// The point that was last differentiated.
	known                bool
	point                objective.Point
	w, gradient          []float64 // with rows spread, the gradient is whole only on rank 0, or at the owners
	z, derivative        []float64
	slack, shift         []float64 // scratch, by row
	loss                 float64
	dualPointIsProjected bool
}

// Certifier returns the problem's certifier. The first call is collective.
func (p *Problem) Certifier() *Certifier {
	if p.certifier != nil {
		return p.certifier
	}
	c := &Certifier{Problem: p, gradient: kernels.Alloc[float64](p.LocalFeatures())}
	p.RowVectors(&c.z, &c.derivative, &c.slack, &c.shift)
	if p.Penalty.Convex() && p.Penalty.L2 == 0 {
		c.unpenalised = p.freeFeatures()
	} else {
		c.unpenalised = p.onlyIntercepts()
	}
	if p.ByColumns {
		c.baseline = p.Loss.Eval(c.derivative, c.z, 0)
	} else {
		c.w, c.baseline = kernels.Alloc[float64](p.LocalFeatures()), p.Sum(p.Eval(c.derivative, c.z))
	}
	p.certifier = c
	return c
}

// Null returns the best model without the penalised features, and the smallest l1 at which that is optimal.
// It is collective, and needs the rows spread.
func (p *Problem) Null() (point objective.Point, maxL1 float64) {
	c := p.Certifier()
	point = p.FitUnpenalised(c.z)
	c.differentiate(point)
	if p.Owned {
		return point, p.WithoutNoise(p.Max(p.Penalty.MaxL1(c.gradient)), c.gradient, c.derivative)
	}
	p.Comm.ReduceSparse(0, c.gradient)
	if p.Root() {
		maxL1 = p.Penalty.MaxL1(c.gradient)
	}
	return point, p.WithoutNoise(p.Sum(maxL1), c.gradient, c.derivative)
}

// Gradient returns the loss's gradient at the last point checked, as it would be to first order with the
// intercept and the unpenalised features refitted. With rows spread, it holds only on rank 0, or at the owners.
func (c *Certifier) Gradient() []float64 { return c.gradient }

// SawFiniteValues reports whether the last gradient proves that this rank's rows are finite. A product may skip a row
// whose derivative is 0.
func (c *Certifier) SawFiniteValues() bool {
	return objective.Finite(floats.Sum(c.gradient)) && !slices.Contains(c.derivative, 0)
}

// Margins returns this rank's margins at the last point checked.
func (c *Certifier) Margins() []float64 { return c.z }

// Certify checks a point that all ranks know, with rows spread. Checking the last point again costs no pass.
func (c *Certifier) Certify(point objective.Point) Certificate { return c.check(point, c.CertifyAt) }

func (c *Certifier) check(point objective.Point, at func(objective.Point, []float64) Certificate) Certificate {
	if c.known && point.Equal(c.point) {
		return c.certificate()
	}
	c.setMargins(point, len(point.Index) == 0)
	return at(point, c.z)
}

func (c *Certifier) setMargins(point objective.Point, noWeights bool) {
	clear(c.z)
	if !noWeights {
		point.Scatter(c.w)
		c.Matrix.MulVec(c.z, c.w, c.Team)
		c.Charge(c.Matrix, 1)
	}
	floats.AddConst(point.Intercept, c.z)
}

// CertifyAt is Certify for a caller that has its rows' margins at the point.
func (c *Certifier) CertifyAt(point objective.Point, z []float64) Certificate {
	copy(c.z, z)
	c.differentiate(point)
	c.Comm.ReduceSparse(0, c.gradient)
	return c.certificate()
}

// differentiate does the part of a check that does not depend on l1, from the margins in c.z.
// It leaves this rank's term of the gradient.
func (c *Certifier) differentiate(point objective.Point) {
	c.known, c.point = true, point
	point.Scatter(c.w)
	c.loss = c.Sum(c.Eval(c.derivative, c.z))
	c.dualPointIsProjected = c.unpenalised != nil && c.unpenalised.project(c.derivative, c.slack, c.shift)
	c.multiply()
}

func (c *Certifier) multiply() {
	c.Matrix.MulTransVec(c.gradient, c.derivative, c.Team)
	c.Charge(c.Matrix, 1)
}

func (c *Certifier) certificate() Certificate {
	c.Comm.Charge(mpi.Work{Dense: 2 * c.Features})
	intercepts, _ := slices.BinarySearch(c.point.Index, int32(c.Penalty.Intercepts))
	cert := c.conclude(c.loss+c.Penalty.Value(c.w), len(c.point.Index)-intercepts)
	if !cert.HasGap {
		cert.Residual = c.residual() / c.ResidualScale(cert.Objective)
	}
	return cert
}

// CertifyOwned checks a point of which each rank has its own part, and the intercept. A gap must exist.
// Checking the last point again costs no pass.
func (c *Certifier) CertifyOwned(point objective.Point) Certificate {
	sums := []float64{Indicator(!c.known || !point.Equal(c.point)), float64(len(point.Index))}
	c.Comm.Allreduce(mpi.Sum, sums)
	if sums[0] > 0 {
		c.setMargins(point, sums[1] == 0)
		c.differentiate(point)
	}
	return c.ownedCertificate()
}

// CertifyOwnedAt is CertifyOwned for a caller that has its rows' margins at the point.
func (c *Certifier) CertifyOwnedAt(point objective.Point, z []float64) Certificate {
	copy(c.z, z)
	c.differentiate(point)
	return c.ownedCertificate()
}

func (c *Certifier) ownedCertificate() Certificate {
	c.Comm.Charge(mpi.Work{Dense: 2 * len(c.w)})
	sums := []float64{c.Penalty.Value(c.w), float64(len(c.point.Index))}
	c.Comm.Allreduce(mpi.Sum, sums)
	return c.conclude(c.loss+sums[0], int(sums[1]))
}

// CertifyColumns checks this rank's weights w, given the whole model's margins z. Only vectors with an entry
// for each row travel. Where no gap exists the caller sets the Residual, from Gradient and the intercept's derivative.
func (c *Certifier) CertifyColumns(w, z []float64) (cert Certificate, intercept float64) {
	c.w = w
	copy(c.z, z)
	sums := []float64{c.Penalty.Value(w), float64(floats.Count(func(v float64) bool { return v != 0 }, w))}
	if loss := c.Eval(c.derivative, z); c.Root() {
		sums[0] += loss
	}
	c.Comm.Allreduce(mpi.Sum, sums)
	c.dualPointIsProjected = c.hasGap() && c.unpenalised.project(c.derivative, c.slack, c.shift)
	if !c.dualPointIsProjected && c.Intercept { // the gradient along centred columns
		intercept = floats.Sum(c.derivative)
		kernels.Axpy(c.derivative, -intercept, c.RowWeights())
	}
	c.multiply()
	return c.conclude(sums[0], int(sums[1])), intercept
}

func (c *Certifier) hasGap() bool {
	return c.Penalty.Convex() && (c.Penalty.L1 > 0 || c.Penalty.L2 > 0) && c.unpenalised != nil
}

// conclude returns all of a certificate but its residual. Where the dual point is of no use, s = 0 stands in, with D(0) = 0.
func (c *Certifier) conclude(F float64, nonzeros int) Certificate {
	cert := Certificate{Objective: F, Nonzeros: nonzeros, Baseline: c.baseline, HasGap: c.hasGap()}
	if !cert.HasGap {
		cert.Separated = c.separated()
		return cert
	}
	cert.Gap = F
	if c.dualPointIsProjected {
		if D := c.dual(); D > 0 {
			cert.Gap = max(0, F-D)
		}
	}
	return cert
}

// dual returns D at the scaled dual point. Each feature's and each row's term comes from one rank.
func (c *Certifier) dual() float64 {
	scale, conjugates := 1.0, 0.0
	if c.InParts() || c.Root() {
		scale = c.Penalty.DualScale(c.gradient, c.w)
	}
	if c.InParts() {
		scale = -c.Max(-scale)
	} else if c.Penalty.L2 == 0 {
		scale = c.FromRoot(scale)
	}
	if c.InParts() || c.Root() {
		conjugates = c.Penalty.Conjugate(scale, c.gradient, c.w)
	}
	if !c.ByColumns || c.Root() {
		conjugates += c.OverRows(func(lo, hi int) float64 { return c.Loss.Conjugate(scale, c.derivative[lo:hi], lo) })
		c.Comm.Charge(mpi.Work{Rows: len(c.derivative)})
	}
	return -c.Sum(conjugates)
}

// residual returns the longest proximal-gradient step of any coordinate, in units of the margins.
func (c *Certifier) residual() float64 {
	step := c.Preconditioner().Step
	// The projection zeroed the unpenalised features' gradient, so take that from the true derivatives.
	gradient, derivative := slices.Clone(c.gradient), c.shift
	c.Eval(derivative, c.z)
	if c.unpenalised != nil && len(c.unpenalised.features) > 0 {
		c.Matrix.MulTransVec(gradient, derivative, c.Team)
		c.Comm.ReduceSparse(0, gradient)
	}
	longest := 0.0
	if total := c.Sum(floats.Sum(derivative)); c.Intercept {
		longest = math.Abs(total)
	}
	if !c.Root() {
		return c.Sum(0)
	}
	next := floats.SubTo(gradient, c.w, floats.MulTo(gradient, gradient, step))
	c.Penalty.Prox(next, next, step)
	for j, v := range next {
		longest = max(longest, math.Abs(v-c.w[j])/math.Sqrt(step[j]))
	}
	return c.Sum(longest)
}

// ResidualScale is collective. It returns the size of the loss's derivatives that goes with an objective.
func (p *Problem) ResidualScale(F float64) float64 {
	return min(math.Sqrt(F*p.Curvature()), cmp.Or(p.Loss.Traits().Clipped, math.Inf(1)))
}

// Curvature is collective, and returns the order of the loss's second derivative: 1, or more for large counts.
func (p *Problem) Curvature() float64 {
	if traits := p.Loss.Traits(); math.IsInf(traits.Smoothness, 1) {
		return max(1, p.total(traits.Curvature, 0))
	}
	return 1
}

// separated reports whether the model gets every row right, and could grow with no rise in the penalty.
func (c *Certifier) separated() bool {
	if !c.Loss.Traits().NoMinimum || c.Penalty.L2 > 0 {
		return false
	}
	if c.SumRows(Indicator(!c.Loss.Separates(c.z))) > 0 {
		return false
	}
	rise := 0.0
	for b := range c.Penalty.Blocks(len(c.w)) {
		if t := c.Penalty.Norm(c.w, b); t != 0 {
			rise += c.Penalty.Scalar.Derivative(t, c.Penalty.Threshold(b))
		}
	}
	for j := range c.Penalty.Bounds {
		rise += Indicator(c.w[j] != 0 && objective.Finite(c.Penalty.Bounds.Toward(j, c.w[j])))
	}
	if c.ByColumns {
		rise = c.Sum(rise)
	}
	return rise == 0
}
