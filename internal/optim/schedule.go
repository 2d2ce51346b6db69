package optim

import (
	"cmp"
	"math"

	"proxfit/internal/objective"
)

// ScheduleParams space the checks of a first-order method, in its own unit of time such as the epoch.
type ScheduleParams struct {
	Growth           float64 // a wait is this share of the time so far, which bounds the checks' share of the cost
	MinWait, MaxWait int64
	StallDivisor     int64   // a stalled check divides the next wait by this
	MaxStalledWait   int64   // and then bounds it
	Safety           float64 // an early check aims at this share of the tolerance; in (0, 1]
	// Extrapolate plans early checks from the trend of the error, which all ranks know, and not from the steps.
	Extrapolate bool
	NoiseFloor  float64 // below this error, a stalled check is repeated at once so that the solve ends soon
}

// DefaultSchedule suits a method in which one rank sees every step.
var DefaultSchedule = ScheduleParams{Growth: 0.5, MinWait: 2, MaxWait: 500, StallDivisor: 8, MaxStalledWait: 500, Safety: 0.7}

// Schedule says when to check. Checks thin out geometrically, and one comes early when it is expected to pass.
type Schedule struct {
	ScheduleParams
	problem *Problem
	every   int64 // if not 0, the fixed wait

	last, next int64 // the last check, and the latest time for another
	lastError  float64
	trend      trend
	step       float64 // the length of the iterates' step at the last call of Due
	targetStep float64 // the length at which a check should pass
}

// NewSchedule returns a schedule whose first check has just been made.
func (p *Problem) NewSchedule(params ScheduleParams, every int64) *Schedule {
	return &Schedule{ScheduleParams: params, problem: p, every: every, next: cmp.Or(every, params.MinWait)}
}

// Next returns the latest time for the next check.
func (s *Schedule) Next() int64 { return s.next }

// Due reports whether to check now, given the length of the iterates' latest step. A length of 0
// predicts nothing, as a sparsified method may not yet have tried the features that matter.
func (s *Schedule) Due(now int64, step float64) bool {
	s.step = step
	return now >= s.next || s.every == 0 && now > s.last && (0 < step && step <= s.targetStep || !objective.Finite(step))
}

// Checked plans the next check from the last one's outcome.
func (s *Schedule) Checked(now int64, cert Certificate, stalled bool) {
	err, target := cert.Error(), s.Safety*s.problem.Monitor.Tol
	wait := int64(s.Growth * float64(now))
	change, excess := s.trend.next(cert)
	if s.problem.corrects(cert) && change < firstBar*s.problem.Monitor.Tol {
		wait /= 2 // F may come within the tolerance at any time now
	}
	switch rate := math.Log(s.lastError/err) / float64(now-s.last); {
	case s.every > 0:
		wait = min(s.every, math.MaxInt64-now)
	case stalled && err < s.NoiseFloor:
		wait = 1
	case stalled:
		wait = min(max(wait/s.StallDivisor, s.MinWait), s.MaxStalledWait)
	case s.Extrapolate && now > 0 && rate > 0: // the error falls like exp(−rate·t)
		wait = int64(min(float64(min(max(wait, s.MinWait), s.MaxWait)), max(1, math.Ceil(math.Log(err/target)/rate))))
	default:
		wait = min(max(wait, s.MinWait), s.MaxWait)
	}
	s.last, s.next, s.lastError = now, now+wait, err

	// With a ridge term the gap falls like the square of the step, and otherwise like the step.
	ratio := target / err
	if cert.HasGap && s.problem.Penalty.L2 > 0 {
		ratio = math.Sqrt(ratio)
	}
	if s.problem.corrects(cert) && excess > s.problem.Monitor.Tol { // so does a corrected gap
		ratio = max(ratio, math.Sqrt(target/excess))
	}
	s.targetStep = s.step * ratio
	if stalled || !objective.Finite(s.targetStep) {
		s.targetStep = 0
	}
}
