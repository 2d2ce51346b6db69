package hub

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/mpi"
)

// A fit is the steps that suit the Hessian on the support of some point.
type fit struct {
	gamma, stretch float64
	scale          []float64 // by feature
}

// measure is collective, and sends one number for each feature of the support.
func (s *Steps) measure(check Check) fit {
	// Far from the optimum the loss may be nearly straight, which says little about the way there.
	const fastestGrowth = 8
	t, support := s.task, check.Point.Index
	s.measured, s.age = check.Certificate, 0

	// The Hessian is that of a squared loss whose row weights are the curvatures.
	quadratic := *t
	quadratic.Loss, quadratic.Weight = problem.Squared{}, make([]float64, len(t.Weight))
	t.Loss.Slopes(quadratic.Weight, check.Margins, t.Target, t.Weight)
	t.Loss.Curvatures(quadratic.Weight, quadratic.Weight, t.Target, t.Weight)

	f, local := s.evenOut(s.diagonal(quadratic.Weight, support), support), 0.0
	if s.Share > 0 {
		along := &solver.Metric{Step: make([]float64, t.Features), Centre: s.Metric.Centre}
		for _, j := range support {
			along.Step[j] = f.scale[j]
		}
		local = quadratic.NewSmooth(along).Lipschitz()
	}
	f.gamma = max(s.Safe()/f.stretch, min(s.boldness/t.Sum(local), fastestGrowth*s.Gamma))
	return f
}

// diagonal returns the Hessian's diagonal on the support, in the task's own metric, and last the intercept's.
func (s *Steps) diagonal(curvature []float64, support []int32) []float64 {
	t, metric := s.task, s.task.Metric()
	count, sum, squares := make([]float64, t.Features), make([]float64, t.Features), make([]float64, t.Features)
	t.Matrix.Moments(count, sum, squares, curvature, t.Team)
	t.Charge(t.Matrix, 2)
	diagonal, total := make([]float64, len(support)+1), floats.Sum(curvature)
	for k, j := range support {
		if metric.Centre != nil {
			squares[j] += metric.Centre[j] * (metric.Centre[j]*total - 2*sum[j])
		}
		diagonal[k] = metric.Step[j] * squares[j]
	}
	if t.Intercept {
		diagonal[len(support)] = total
	}
	t.Comm.Allreduce(mpi.Sum, diagonal)
	return diagonal
}

// evenOut stretches the scales of the support's flatter units. Rare features, and those whose rows are
// well classified, would otherwise be the last to converge by far.
func (s *Steps) evenOut(diagonal []float64, support []int32) fit {
	t, steepest := s.task, slices.Max(diagonal)
	byUnit := make([]float64, t.Penalty.Units(t.Features))
	for k, j := range support {
		unit := t.Penalty.UnitOf(int(j))
		byUnit[unit] = max(byUnit[unit], diagonal[k])
	}
	f := fit{stretch: 1, scale: slices.Clone(t.Metric().Step)}
	for j := range f.scale {
		if curvature := byUnit[t.Penalty.UnitOf(j)]; curvature > 0 {
			stretch := min(steepest/curvature, s.longestStretch())
			f.scale[j], f.stretch = stretch*f.scale[j], max(f.stretch, stretch)
		}
	}
	return f
}

// differs reports whether a fit is worth a new start: some step is much too short, or most are a little too long.
func (s *Steps) differs(f fit, support []int32) bool {
	const change = 1.5
	shorter := 0
	for _, j := range support {
		ratio := f.gamma * f.scale[j] / (s.Gamma * s.Metric.Step[j])
		if ratio > change {
			return true
		}
		if ratio < 1/change {
			shorter++
		}
	}
	return 2*shorter > len(support)
}

func (s *Steps) adopt(f fit) {
	s.Gamma, s.stretch = f.gamma, f.stretch
	copy(s.Metric.Step, f.scale)
}
