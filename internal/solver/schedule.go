package solver

import "math"

// Schedule spaces the checks of a first-order method, in its own unit of time such as the epoch.
// Checks thin out geometrically, which bounds their share of the cost, and one comes early when
// the iterates have slowed enough for it to pass.
type Schedule struct {
	task     *Task
	last     int64   // when the last check was
	next     int64   // the latest time for another
	movement float64 // at the last call of Due
	promise  float64 // the movement at which a check should pass
}

// NewSchedule returns a schedule whose first check has just been made.
func (t *Task) NewSchedule() *Schedule { return &Schedule{task: t, next: 2} }

// Due reports whether to check now. movement is the length of the iterates' latest step.
// No movement promises nothing, as a sparsified method may not yet have tried the features that matter.
func (s *Schedule) Due(now int64, movement float64) bool {
	s.movement = movement
	if every := s.task.Options.CheckEvery; every > 0 {
		return now >= s.last+every
	}
	return now >= s.next || now > s.last && (0 < movement && movement <= s.promise || !finite(movement))
}

// Checked plans the next check from the last one's outcome.
func (s *Schedule) Checked(now int64, cert Certificate, setback bool) {
	const growth, soonest, latest, caution = 0.5, 2, 500, 0.7
	wait := int64(growth * float64(now))
	if setback {
		wait /= 8
	}
	s.last, s.next = now, now+min(max(wait, soonest), latest)
	// With a ridge term the gap falls like the square of the step, and otherwise like the step.
	ratio := caution * s.task.Monitor.Tol / cert.Error()
	if cert.HasGap && s.task.Penalty.L2 > 0 {
		ratio = math.Sqrt(ratio)
	}
	if s.promise = s.movement * ratio; setback || !finite(s.promise) {
		s.promise = 0
	}
}
