package dvr

import "math"

// timetable plans the checks from their outcomes alone, so that all nodes know when the next one is.
// They thin out geometrically, and one comes early where the error's trend says that it will pass.
type timetable struct {
	every int64 // if set, the fixed number of epochs between checks
	tol   float64

	last, next int64 // epochs
	lastError  float64
}

func (t *timetable) plan(now int64, err float64, setback bool) {
	const soonest, latest, growth, margin, rounding = 3, 500, 0.5, 0.7, 1e-11
	wait := min(max(growth*float64(now), soonest), latest)
	switch rate := math.Log(t.lastError/err) / float64(now-t.last); {
	case t.every > 0:
		t.next = now + min(t.every, math.MaxInt64-now)
		return
	case setback && err < rounding: // no more is to be had, so let the referee find that out soon
		wait = 1
	case setback:
		wait = max(wait/8, soonest)
	case now > 0 && rate > 0:
		wait = min(wait, max(1, math.Ceil(math.Log(err/(margin*t.tol))/rate)))
	}
	t.last, t.next, t.lastError = now, now+int64(wait), err
}
