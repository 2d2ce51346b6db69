package paramserver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/mpi"
)

// underTwo replaces the 2 of the step 2/(μ + L) where μ = 0, since at 2/L the iterates oscillate for ever.
const underTwo = 1.9

// Steps holds the step sizes, which all ranks compute alike.
//
// A worker's term of x̄ is π_i·x_i = π_i·z − γ·G(z), where G is its part of the gradient. The papers give
// all workers one step, and π_i is the share of the rows. The default gives worker i a step in proportion
// to 1/L_i, which makes π_i its share of the curvature.
type Steps struct {
	*optim.Problem
	Params *Params

	Scaling *optim.Preconditioner // like Gamma, it may change before each Role.Begin
	Smooth  *optim.Centred
	Pi      float64   // this worker's
	Pis     []float64 // on rank 0: by rank, with a tree's sum at its top
	Working []int     // on rank 0: the tops of the trees, which hold all ranks whose π_i is not 0
	Place

	L        float64 // holds at every point and in every direction
	Ridge    float64 // the part of l2 that goes into the gradient step, not the prox
	Gamma    float64
	Backoffs int // how often the guard has halved Params.StepMultiplier in this solve
}

// NewSteps is collective.
func NewSteps(p *optim.Problem, params *Params) *Steps {
	s := &Steps{Problem: p, Params: params, Pi: floats.Sum(p.RowWeights())}
	if params.AsPublished {
		s.Scaling, s.Ridge = optim.Identity(p.Features), p.Penalty.L2
	} else {
		s.Scaling = &optim.Preconditioner{Step: slices.Clone(p.Preconditioner().Step), Centre: p.Preconditioner().Centre}
	}
	s.Smooth = p.Centred(s.Scaling)
	local := 0.0
	if s.Pi > 0 {
		local = s.Smooth.Lipschitz()
	}
	s.L = p.Sum(local)
	if !params.AsPublished && s.L > 0 {
		s.Pi = local / s.L
	} else if !params.Synchronous {
		s.L = p.Max(local / max(s.Pi, math.SmallestNonzeroFloat64))
	}
	s.L += s.Ridge
	if s.L == 0 {
		s.L = 1 // the loss is constant, and any step will do
	}
	s.connect()
	return s
}

// Mu returns the papers' μ: the strong convexity that the gradient step is sure of.
func (s *Steps) Mu() float64 {
	if s.Intercept {
		return 0
	}
	return s.Ridge
}

// SafeGamma returns 2/(μ + L), the longest step of DAve-RPG's Theorem 1.
func (s *Steps) SafeGamma() float64 {
	if mu := s.Mu(); mu > 0 {
		return 2 / (mu + s.L)
	}
	return underTwo / s.L
}

// Regulariser returns the papers' r, which the prox applies.
func (s *Steps) Regulariser() objective.Penalty {
	r := *s.Penalty
	r.L2 -= s.Ridge
	return r
}

// Scale returns the factor on γ for a variable. The last variable is the intercept.
func (s *Steps) Scale(j int32) float64 {
	if int(j) == s.Features {
		return 1
	}
	return s.Scaling.Step[j]
}

// factors returns what multiplies z in a term, for a weight and for the intercept.
func (s *Steps) factors() (weight, intercept float64) {
	if !s.Params.GradientsOnly {
		intercept = s.Pi
	}
	return intercept - s.Gamma*s.Ridge*s.Pi, intercept
}

// GradientStep sets dst = π_i·(z − γ·∇f_i(z)), this worker's term of x̄.
func (s *Steps) GradientStep(dst, z []float64) {
	d, gamma := s.Features, s.Gamma
	weight, intercept := s.factors()
	s.Smooth.Gradient(dst, z)
	for j, step := range s.Scaling.Step {
		dst[j] = weight*z[j] - gamma*step*dst[j]
	}
	dst[d] = intercept*z[d] - gamma*dst[d]
	s.Comm.Charge(mpi.Work{Dense: 3 * d})
}

// GradientStepOn is GradientStep on some variables only, where dst already holds the gradient.
func (s *Steps) GradientStepOn(dst, z []float64, variables []int32) {
	weight, intercept := s.factors()
	for _, j := range variables {
		if int(j) < s.Features {
			dst[j] = weight*z[j] - s.Gamma*s.Scaling.Step[j]*dst[j]
		} else {
			dst[j] = intercept*z[j] - s.Gamma*dst[j]
		}
	}
}

// Contribute sets this worker's first term, for a start at z, and sends it to Coordinator.Collect.
// The papers start every x_i at zero. A warm start must not lose its accuracy, so there every worker
// takes a step first.
func (s *Steps) Contribute(term, scratch, z []float64) {
	if s.Pi == 0 || s.Params.AsPublished && floats.Norm(z, 1) == 0 {
		clear(term)
	} else {
		s.GradientStep(term, z)
	}
	copy(scratch, term)
	s.Comm.ReduceSparse(0, scratch)
}
