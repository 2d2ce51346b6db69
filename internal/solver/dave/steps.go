package dave

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/mpi"
)

const (
	// boldest multiplies the safe step at first. The bound behind the safe step holds for every
	// point and direction, and near a sparse optimum the curvature is often far below it.
	boldest = 8
	// underTwo is for the step 2/L, at which the iterates would swing for ever.
	underTwo = 1.9
)

// steps holds the step sizes, which all ranks compute alike.
//
// A worker's term of x̄ is share·z − γ·G(z), where G is its part of the gradient. The default gives
// worker i the step 1/L_i, which makes its share proportional to its part of the curvature. The
// paper gives all workers one step, and shares by rows.
type steps struct {
	task    *solver.Task
	variant variant
	metric  *solver.Metric
	smooth  *solver.Smooth

	share     float64 // this worker's
	working   []int   // on rank 0: the ranks with a share
	lipschitz float64
	ridge     float64 // the part of l2 that goes into the gradient step, not the prox
	boldness  float64
	penalty   problem.Penalty // what the prox applies
	proxStep  []float64
}

func newSteps(t *solver.Task, v variant) *steps {
	s := &steps{task: t, variant: v, proxStep: make([]float64, t.Features)}
	if t.Options.AsPublished {
		s.metric, s.ridge = solver.UnitMetric(t.Features), t.Penalty.L2
	} else {
		s.metric = t.Metric()
	}
	s.smooth = t.NewSmooth(s.metric)
	local, rows := 0.0, floats.Sum(t.Weight)
	if rows > 0 {
		local = s.smooth.Lipschitz()
	}
	s.lipschitz = t.Sum(local)
	if s.share = rows; !t.Options.AsPublished && s.lipschitz > 0 {
		s.share = local / s.lipschitz
	} else if v == averaged {
		worst := []float64{local / max(rows, math.SmallestNonzeroFloat64)}
		t.Comm.Allreduce(mpi.Max, worst)
		s.lipschitz = worst[0]
	}
	if s.lipschitz += s.ridge; s.lipschitz == 0 {
		s.lipschitz = 1 // the loss is constant, and any step will do
	}
	var working []byte
	if s.share > 0 {
		working = []byte{1}
	}
	for rank, reply := range t.Comm.Gather(0, working) {
		if len(reply) > 0 {
			s.working = append(s.working, rank)
		}
	}
	return s
}

// reset prepares a solve.
func (s *steps) reset() {
	s.penalty = *s.task.Penalty
	s.penalty.L2 -= s.ridge
	if s.boldness = boldest; s.task.Options.AsPublished {
		s.boldness = 1
	}
	s.setProxStep(s.gamma())
}

// shorten moves the step toward the safe one, and reports whether it was not there already.
func (s *steps) shorten() bool {
	if s.boldness == 1 {
		return false
	}
	s.boldness = max(1, s.boldness/2)
	s.setProxStep(s.gamma())
	return true
}

// gamma returns the step in a worker's term of x̄.
func (s *steps) gamma() float64 {
	switch {
	case s.variant == incremental:
		return 1 // the coordinator scales the sum
	case s.ridge > 0 && !s.task.Intercept:
		return 2 / (s.ridge + s.lipschitz)
	}
	return s.boldness * underTwo / s.lipschitz
}

// incrementalGamma returns piag's step, which must shrink with the longest delay.
func (s *steps) incrementalGamma(delay int64) float64 {
	return s.boldness / (3 * s.lipschitz * float64(delay+1))
}

func (s *steps) setProxStep(gamma float64) { floats.ScaleTo(s.proxStep, gamma, s.metric.Step) }

// prox leaves the last variable, the intercept, as it is.
func (s *steps) prox(dst, x []float64) {
	d := s.task.Features
	s.penalty.Prox(dst[:d], x[:d], s.proxStep)
	dst[d] = x[d]
	s.task.Comm.Charge(mpi.Work{Dense: 3 * d})
}

// term sets dst to this worker's term of x̄, for the model z.
func (s *steps) term(dst, z []float64) {
	d, gamma, keep := s.task.Features, s.gamma(), s.share
	if s.variant == incremental {
		keep = 0
	}
	s.smooth.Gradient(dst, z)
	decayed := keep - gamma*s.ridge*s.share
	for j, step := range s.metric.Step {
		dst[j] = decayed*z[j] - gamma*step*dst[j]
	}
	dst[d] = keep*z[d] - gamma*dst[d]
	s.task.Comm.Charge(mpi.Work{Dense: 3 * d})
}

// firstTerm sets dst to this rank's term of x̄ when starting from z. The paper starts every x_i at
// zero. A warm start must not lose its accuracy, so there every worker takes a step first.
func (s *steps) firstTerm(dst, z []float64) {
	if s.share == 0 || s.task.Options.AsPublished && floats.Norm(z, 1) == 0 {
		clear(dst)
	} else {
		s.term(dst, z)
	}
}
