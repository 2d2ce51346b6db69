package hub

import (
	"math"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
)

// guard is the state of the default step. The bound behind the safe step holds for every point and
// direction. On the support, and at the current margins, the curvature is often far below it.
type guard struct {
	Setbacks int // how often the solve has gone back to its best point

	boldness  float64 // the step, times the curvature that was last measured
	measured  solver.Certificate
	excused   bool
	lastError float64
	fruitless int // checks in a row
}

// reset prepares a solve.
func (s *Steps) reset(start Check) {
	s.guard, s.Gamma = guard{boldness: s.kind.Boldness, lastError: start.Error()}, s.Safe()
	if s.task.Options.AsPublished {
		return
	}
	s.Gamma *= s.kind.Opening
	if start.Nonzeros > 0 {
		s.Gamma = s.measure(start)
	}
}

// adapt fits the step to the curvature at the latest check, and reports whether it changed.
func (s *Steps) adapt(check Check) bool {
	// A measurement costs some passes and a change costs a dense update, which a brisk solve does not repay.
	const objectiveChange, supportChange, stepChange, brisk = 0.1, 0.2, 1.5, 10
	near := func(now, then, change float64) bool { return math.Abs(now-then) <= change*then }
	settled := near(check.Objective, s.measured.Objective, objectiveChange) &&
		near(float64(check.Nonzeros), float64(s.measured.Nonzeros), supportChange)
	before := s.lastError
	if s.lastError = check.Error(); s.task.Options.AsPublished || settled || check.Nonzeros == 0 || brisk*s.lastError < before {
		return false
	}
	gamma := s.measure(check)
	if max(gamma/s.Gamma, s.Gamma/gamma) < stepChange {
		return false
	}
	s.Gamma = gamma
	return true
}

// measure returns the step that suits the curvature along the support, at the latest check.
func (s *Steps) measure(check Check) float64 {
	// Far from the optimum the loss may be nearly straight, which says little about the way there.
	const fastestGrowth = 8
	t, local := s.task, 0.0
	if s.Share > 0 {
		// The Hessian is that of a squared loss whose row weights are the curvatures.
		quadratic := *t
		quadratic.Loss, quadratic.Weight = problem.Squared{}, make([]float64, len(t.Weight))
		t.Loss.Slopes(quadratic.Weight, check.Margins, t.Target, t.Weight)
		t.Loss.Curvatures(quadratic.Weight, quadratic.Weight, t.Target, t.Weight)
		along := &solver.Metric{Step: make([]float64, t.Features), Centre: s.Metric.Centre}
		for _, j := range check.Point.Index {
			along.Step[j] = s.Metric.Step[j]
		}
		local = quadratic.NewSmooth(along).Lipschitz()
	}
	s.measured = check.Certificate
	return max(s.Safe(), min(s.boldness/t.Sum(local), fastestGrowth*s.Gamma))
}

// retreat answers a rise or a stall with a step nearer the safe one. It reports whether the solve
// should go back to its best point, which is pointless once nothing is left to change.
func (s *Steps) retreat(referee *solver.Referee, check Check) bool {
	// Near the optimum the objective is flat to rounding and the gap wavers, which is no alarm.
	const rounding, stall = 1e-12, 3
	if s.fruitless++; !referee.Setback() {
		s.fruitless = 0
		return false
	}
	level := check.Objective <= referee.Result().Objective*(1+rounding)
	spent := s.Gamma == s.Safe() && s.Setbacks >= s.kind.Retreats
	if s.task.Options.AsPublished || level && s.fruitless < stall || spent {
		return false
	}
	// The first failure is put down to a support that has changed, and the curvature is measured again.
	switch opening := s.measured.Nonzeros == 0; {
	case s.excused || s.Gamma == s.Safe():
		s.Setbacks, s.boldness = s.Setbacks+1, s.boldness/2
	case opening:
		s.Gamma = s.Safe()
	default:
		s.excused, s.measured.Objective = true, 0
	}
	s.fruitless, s.Gamma = 0, max(s.Safe(), s.Gamma/2)
	return true
}
