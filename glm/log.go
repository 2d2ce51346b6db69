package glm

import (
	"proxfit/internal/objective"
	"proxfit/internal/runstate"
	"proxfit/internal/trace"
)

// A place is one solve of a run. They are made in the order of these fields, but a run that may stop early takes all
// folds and vectors through one stage of steps before the next.
type place struct {
	fold   int // 0 fits all rows
	vector int
	step   int // along the strengths
}

// A solveLog is the outcome of each solve so far.
type solveLog struct {
	runstate.State
	// points are by solve, in the data's units: those that go into models, the unfinished ones, and those to go on from.
	points  map[int]objective.Point
	folds   int   // 0 without cross-validation
	vectors int   // in a model
	keep    bool  // the models fitted to all rows are wanted
	kept    int64 // the weights of the finished solves that go into models, over all ranks
	at      place
	unsaved bool
}

// stageOf returns the steps that are taken together with one.
func (l *solveLog) stageOf(step int) (lo, hi int) {
	if l.Stage == 0 {
		return 0, len(l.L1)
	}
	lo = step - step%l.Stage
	return lo, min(lo+l.Stage, len(l.L1))
}

func (l *solveLog) index(p place) int {
	lo, hi := l.stageOf(p.step)
	return lo*(l.folds+1)*l.vectors + (p.fold*l.vectors+p.vector)*(hi-lo) + p.step - lo
}

// place tells of the solve in progress.
func (l *solveLog) place() trace.Place {
	lo, hi := l.stageOf(l.at.step)
	return trace.Place{Folds: l.folds, Vector: l.at.vector, Vectors: l.vectors, Step: l.at.step, Steps: len(l.L1), StageStart: lo, StageEnd: hi}
}

func (l *solveLog) begun(p place) bool { return l.index(p) < len(l.Solves) }

func (l *solveLog) solve(p place) *runstate.Solve { return &l.Solves[l.index(p)] }

// stepsBegun counts the steps at which the fit to all rows has begun.
func (l *solveLog) stepsBegun() (steps int) {
	for steps < len(l.L1) && l.begun(place{step: steps}) {
		steps++
	}
	return steps
}

// enter records the solve in progress, and forgets the point that it started from if nothing else needs it.
func (l *solveLog) enter(solve runstate.Solve, point objective.Point) {
	i, before := l.index(l.at), l.at
	if i == len(l.Solves) {
		l.Solves = append(l.Solves, solve)
	}
	solve.Intercept = point.Intercept
	l.Solves[i], l.points[i] = solve, point
	switch {
	case before.step > 0:
		before.step--
	case l.Stage > 0 || i == 0:
		return
	case before.vector > 0:
		before = place{before.fold, before.vector - 1, len(l.L1) - 1}
	default:
		before = place{before.fold - 1, l.vectors - 1, len(l.L1) - 1}
	}
	if inModel := l.keep && before.fold == 0; !inModel && l.solve(before).Status == Converged {
		delete(l.points, l.index(before))
	}
}
