package hub

import (
	"math"

	"proxfit/internal/solver"
)

// guard is the state of the default steps. The bound behind the safe step holds for every point and
// direction. On the support, and at the current margins, the curvature is often far below it.
type guard struct {
	Setbacks int // how often the steps were found too bold

	boldness  float64 // γ times the curvature that was last measured
	stretch   float64 // the largest ratio of a feature's scale to the task's own
	measured  solver.Certificate
	age       int     // checks since then
	lastError float64 // at the previous check
	fruitless int     // checks in a row
	excused   bool
}

// reset prepares a solve.
func (s *Steps) reset(start Check) {
	s.guard = guard{boldness: s.kind.Boldness, stretch: 1, lastError: start.Error()}
	if s.Gamma = s.Safe(); s.task.Options.AsPublished {
		return
	}
	copy(s.Metric.Step, s.task.Metric().Step)
	if s.Gamma *= s.kind.Opening; start.Nonzeros > 0 {
		s.adopt(s.measure(start))
	}
}

// adapt fits the steps to the curvature at the latest check, and reports whether they changed.
// A measurement costs some passes and a change costs a dense update, which a brisk solve does not repay.
func (s *Steps) adapt(check Check) bool {
	const objectiveChange, supportChange, oldAge, brisk = 0.1, 0.2, 5, 10
	near := func(now, then, change float64) bool { return math.Abs(now-then) <= change*then }
	before := s.lastError
	s.lastError, s.age = check.Error(), s.age+1
	settled := s.age < oldAge && near(check.Objective, s.measured.Objective, objectiveChange) &&
		near(float64(check.Nonzeros), float64(s.measured.Nonzeros), supportChange)
	if s.task.Options.AsPublished || settled || check.Nonzeros == 0 || brisk*s.lastError < before {
		return false
	}
	fit := s.measure(check)
	if !s.differs(fit, check.Point.Index) {
		return false
	}
	s.adopt(fit)
	return true
}

// retreat answers a rise or a stall with steps nearer the safe ones. It reports whether the solve
// should go back to its best point, which is pointless once nothing is left to change.
func (s *Steps) retreat(referee *solver.Referee, check Check) bool {
	// Near the optimum the objective is flat to rounding and the gap wavers, which is no alarm.
	const rounding, stall = 1e-12, 3
	if s.fruitless++; !referee.Setback() {
		s.fruitless = 0
		return false
	}
	level := check.Objective <= referee.Result().Objective*(1+rounding)
	safe := s.Gamma == s.Safe() && s.stretch == 1
	if s.task.Options.AsPublished || level && s.fruitless < stall || safe && s.Setbacks >= s.kind.Retreats {
		return false
	}
	switch opening := s.measured.Nonzeros == 0; {
	case s.excused || safe:
		s.Setbacks, s.boldness = s.Setbacks+1, s.boldness/2
		s.slacken()
	case opening: // that step was only a guess
		s.Gamma = s.Safe()
	default: // the support may have changed, so the curvature gets a second measurement
		s.excused, s.measured.Objective = true, 0
	}
	s.fruitless, s.Gamma = 0, max(s.Safe()/s.stretch, s.Gamma/2)
	return true
}

// longestStretch is what a feature's scale may be multiplied by. It comes down to 1 with the setbacks.
func (s *Steps) longestStretch() float64 { return max(1, math.Ldexp(256, -2*s.Setbacks)) }

// slacken brings the scales within longestStretch.
func (s *Steps) slacken() {
	s.stretch = min(s.stretch, s.longestStretch())
	for j, own := range s.task.Metric().Step {
		s.Metric.Step[j] = min(s.Metric.Step[j], s.stretch*own)
	}
}
