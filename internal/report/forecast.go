package report

import (
	"math"

	"proxfit/internal/trace"
)

// A forecast estimates the time that a run has left.
type forecast struct {
	costs       []float64    // by step: the seconds of its last solve, or 0
	first, last trace.Record // checks of the solve in progress
	began       float64
	begun       bool
}

func (f *forecast) observe(check trace.Record) {
	at := check.Place
	if !f.begun || check.Fold != f.last.Fold || at.Vector != f.last.Place.Vector || at.Step != f.last.Place.Step {
		f.costs = append(f.costs, make([]float64, max(0, at.Step+1-len(f.costs)))...)
		if f.begun {
			f.costs[f.last.Place.Step] = f.last.Seconds - f.began
		}
		f.first, f.began, f.begun = check, f.last.Seconds, true
	}
	f.last = check
}

// left takes each solve to last as long as the last one at its step, or if there was none, as those just before.
func (f *forecast) left(check trace.Record, tol float64) (seconds float64, known bool) {
	const recent = 5 // steps
	at, spent := check.Place, check.Seconds-f.began
	passes, pass := (at.Folds+1)*max(1, at.Vectors), check.Fold*at.Vectors+at.Vector
	if passes*max(1, at.Steps) == 1 {
		return f.converging(check, tol)
	}
	guess := 0.0
	for step := range at.Steps {
		cost := guess
		if step < len(f.costs) && f.costs[step] > 0 {
			cost, known = f.costs[step], true
			guess += (cost - guess) / float64(min(step+1, recent))
		}
		switch {
		case step >= at.StageEnd:
			seconds += cost * float64(passes)
		case step == at.Step:
			seconds += max(cost, spent)*float64(passes-pass) - spent
		case step > at.Step:
			seconds += cost * float64(passes-pass)
		case step >= at.StageStart:
			seconds += cost * float64(passes-pass-1)
		}
	}
	return seconds, known
}

// converging extrapolates the fall of one solve's gap or residual, as linear convergence would have it.
func (f *forecast) converging(check trace.Record, tol float64) (seconds float64, known bool) {
	measure := Gap
	if check.Gap == nil {
		measure = Residual
	}
	done, left := math.Log(measure.Of(f.first)/measure.Of(check)), math.Log(measure.Of(check)/tol)
	return (check.Seconds - f.first.Seconds) * left / done, done > math.Ln2 && left > 0 && tol > 0
}
