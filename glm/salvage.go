package glm

import (
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/mpi"
)

// Salvage implements runstate.Run. One rank may have seen a check that another has not.
func (r *run) Salvage() (found, whole bool) {
	c, log := r.Comm, &r.log
	latest := mpi.AllreduceOne(c, mpi.Min, log.index(log.at))
	point, unlogged := log.points[latest], r.best != nil && log.index(log.at) == latest
	if unlogged {
		point = r.unscaled(r.best.Point)
	}
	point.Intercept, _ = r.moveIntercept(point, 1)
	if unlogged {
		log.enter(newSolve(*r.best), point)
	}
	log.Solves = log.Solves[:mpi.AllreduceOne(c, mpi.Min, len(log.Solves))]
	r.halt = optim.Interrupted
	if r.monitor.OutOfTime(c.Now()) {
		r.halt = optim.TimeLimit
	}
	r.cutShort()
	return len(log.Solves) > 0, !r.response.InParts() || r.partsAreWhole()
}

// partsAreWhole is collective, and reports whether the ranks hold all the weights of the same models.
func (r *run) partsAreWhole() bool {
	var objectives float64
	var wanted, held int
	for k := range r.log.vectors * len(r.log.L1) {
		if at := (place{vector: k / len(r.log.L1), step: k % len(r.log.L1)}); r.log.begun(at) {
			solve := r.log.solve(at)
			objectives, wanted, held = objectives+solve.Objective, wanted+solve.Nonzeros, held+len(r.log.points[r.log.index(at)].Index)
		}
	}
	all := optim.Share{Comm: r.Comm}
	return all.Max(objectives) == -all.Max(-objectives) && all.Sum(float64(held)) == all.Max(float64(wanted))
}

// Adopt implements runstate.Run.
func (r *run) Adopt(state runstate.State, withPoints []int, next func() runstate.Stream) {
	r.log.State = state
	clear(r.log.points)
	for _, i := range withPoints {
		r.log.points[i] = collect(next())
	}
}

func collect(whole runstate.Stream) objective.Point {
	point := objective.Point{Intercept: whole.Intercept}
	for j, value := range whole.Weights {
		point.Index, point.Value = append(point.Index, j), append(point.Value, value)
	}
	return point
}
