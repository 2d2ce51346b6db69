package glm

import (
	"proxfit/internal/objective"
	"proxfit/internal/runstate"
)

// A place is one solve of a run. They are made in the order of these fields.
type place struct {
	fold   int // 0 fits all rows
	vector int
	step   int // along the l1 values
}

// A solveLog is the outcome of each solve so far.
type solveLog struct {
	runstate.State
	// points are by solve, in the data's units: those that go into models, the unfinished ones, and the last.
	points  map[int]objective.Point
	vectors int  // in a model
	keep    bool // the models fitted to all rows are wanted

	kept    int64 // the weights of the finished solves that go into models, over all ranks
	at      place
	unsaved bool
}

func (l *solveLog) index(p place) int { return (p.fold*l.vectors+p.vector)*len(l.L1) + p.step }

// enter records the solve in progress, and forgets the point that it started from if nothing else needs it.
func (l *solveLog) enter(solve runstate.Solve, point objective.Point) {
	i := l.index(l.at)
	if i == len(l.Solves) {
		l.Solves = append(l.Solves, solve)
	}
	solve.Intercept = point.Intercept
	l.Solves[i], l.points[i] = solve, point
	if inModel := l.keep && i <= l.index(place{fold: 1}); i > 0 && !inModel && l.Solves[i-1].Status == Converged {
		delete(l.points, i-1)
	}
}
