package hub

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/mpi"
)

// underTwo is for the step 2/L, at which the iterates would swing for ever.
const underTwo = 1.9

// Kind is what a method asks of its steps.
type Kind struct {
	// Synchronous says that gradients are summed before they are used, so that the published step
	// rests on the mean of the workers' constants and not on the largest.
	Synchronous bool
	// GradientsOnly leaves share·z out of the terms.
	GradientsOnly bool
	// Opening multiplies the safe step until there is a support to measure the curvature on.
	Opening float64
	// Boldness is then the step times that curvature, until the guard says otherwise.
	Boldness float64
	// Retreats is the number of setbacks to which the method has an answer besides a shorter step.
	Retreats int
}

// Steps holds the step sizes, which all ranks compute alike.
//
// A worker's term of x̄ is share·z − γ·G(z), where G is its part of the gradient. The default gives
// worker i a step in proportion to 1/L_i, which makes its share its part of the curvature. The
// paper gives all workers one step, and shares by rows.
type Steps struct {
	Metric  *solver.Metric // like Gamma, it may change before each Role.Begin
	Smooth  *solver.Smooth
	Share   float64   // this worker's
	Shares  []float64 // on rank 0: by rank
	Working []int     // on rank 0: the ranks with a share

	Lipschitz float64 // holds at every point and in every direction
	Ridge     float64 // the part of l2 that goes into the gradient step, not the prox
	Gamma     float64
	guard

	task *solver.Task
	kind Kind
}

// NewSteps is collective.
func NewSteps(t *solver.Task, kind Kind) *Steps {
	s := &Steps{task: t, kind: kind}
	if t.Options.AsPublished {
		s.Metric, s.Ridge = solver.UnitMetric(t.Features), t.Penalty.L2
	} else {
		s.Metric = &solver.Metric{Step: slices.Clone(t.Metric().Step), Centre: t.Metric().Centre}
	}
	s.Smooth = t.NewSmooth(s.Metric)
	local, rows := 0.0, floats.Sum(t.Weight)
	if rows > 0 {
		local = s.Smooth.Lipschitz()
	}
	s.Lipschitz = t.Sum(local)
	if s.Share = rows; !t.Options.AsPublished && s.Lipschitz > 0 {
		s.Share = local / s.Lipschitz
	} else if !kind.Synchronous {
		worst := []float64{local / max(rows, math.SmallestNonzeroFloat64)}
		t.Comm.Allreduce(mpi.Max, worst)
		s.Lipschitz = worst[0]
	}
	if s.Lipschitz += s.Ridge; s.Lipschitz == 0 {
		s.Lipschitz = 1 // the loss is constant, and any step will do
	}
	s.gatherShares()
	return s
}

func (s *Steps) gatherShares() {
	c := s.task.Comm
	s.Shares = make([]float64, c.Size())
	s.Shares[c.Rank()] = s.Share
	c.ReduceSparse(0, s.Shares)
	for rank, share := range s.Shares {
		if share > 0 {
			s.Working = append(s.Working, rank)
		}
	}
}

// Convexity returns the papers' μ: the strong convexity that the gradient step is sure of.
func (s *Steps) Convexity() float64 {
	if s.task.Intercept {
		return 0
	}
	return s.Ridge
}

// Safe returns the longest step for which DAve-PG is proven to converge.
func (s *Steps) Safe() float64 {
	if mu := s.Convexity(); mu > 0 {
		return 2 / (mu + s.Lipschitz)
	}
	return underTwo / s.Lipschitz
}

// Penalty returns what the prox applies.
func (s *Steps) Penalty() problem.Penalty {
	penalty := *s.task.Penalty
	penalty.L2 -= s.Ridge
	return penalty
}

// Scale returns the factor on γ for a variable. The last variable is the intercept.
func (s *Steps) Scale(j int32) float64 {
	if int(j) == s.task.Features {
		return 1
	}
	return s.Metric.Step[j]
}

// factors returns what multiplies z in a term, for a weight and for the intercept.
func (s *Steps) factors() (weight, intercept float64) {
	if intercept = s.Share; s.kind.GradientsOnly {
		intercept = 0
	}
	return intercept - s.Gamma*s.Ridge*s.Share, intercept
}

// Term sets dst to this worker's term of x̄, for the model z.
func (s *Steps) Term(dst, z []float64) {
	d, gamma := s.task.Features, s.Gamma
	weight, intercept := s.factors()
	s.Smooth.Gradient(dst, z)
	for j, step := range s.Metric.Step {
		dst[j] = weight*z[j] - gamma*step*dst[j]
	}
	dst[d] = intercept*z[d] - gamma*dst[d]
	s.task.Comm.Charge(mpi.Work{Dense: 3 * d})
}

// TermOn is Term on some variables only, where dst already holds the gradient.
func (s *Steps) TermOn(dst, z []float64, variables []int32) {
	weight, intercept := s.factors()
	for _, j := range variables {
		if int(j) < s.task.Features {
			dst[j] = weight*z[j] - s.Gamma*s.Metric.Step[j]*dst[j]
		} else {
			dst[j] = intercept*z[j] - s.Gamma*dst[j]
		}
	}
}

// Contribute sets this worker's first term, for a start at z, and sends it to Coordinator.Collect.
// The papers start every x_i at zero. A warm start must not lose its accuracy, so there every worker
// takes a step first.
func (s *Steps) Contribute(term, scratch, z []float64) {
	if s.Share == 0 || s.task.Options.AsPublished && floats.Norm(z, 1) == 0 {
		clear(term)
	} else {
		s.Term(term, z)
	}
	copy(scratch, term)
	s.task.Comm.ReduceSparse(0, scratch)
}
