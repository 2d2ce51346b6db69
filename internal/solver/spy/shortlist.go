package spy

import (
	"math"
	"slices"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
	"proxfit/internal/trace"
)

// A shortlist is the features on which Spy runs by default. A check sees the gradient of every feature,
// and most are far from entering the model. Leaving those out of the masks and the set-up saves
// nearly all dense traffic. Checks are still of the whole problem, and renew the list when it falls short.
type shortlist struct {
	task    *solver.Task
	referee *solver.Referee
	judge   hub.Judge
	latest  hub.Check

	features []int32
	room     int // how many it may hold, besides the unpenalised ones
}

// renew draws up the list from the latest check, and returns the task on those features alone.
// It returns nil if Spy should run on all features from now on. It is collective.
func (s *shortlist) renew() *solver.Task {
	t := s.task
	if t.Options.AsPublished || t.Options.Masks == uniformMasks || t.Penalty.L1 == 0 {
		return nil
	}
	if t.Root() {
		s.features = s.choose()
	}
	if s.features = t.ShareFeatures(s.features); 2*len(s.features) >= t.Features {
		return nil
	}
	part := &solver.Task{
		Comm: t.Comm, Team: t.Team, Problem: t.Problem, Data: t.Data,
		Rows: t.Rows, Features: len(s.features), Options: t.Options, Monitor: t.Monitor,
	}
	part.Penalty, part.Matrix = t.Penalty.Restrict(s.features), t.Matrix.Columns(s.features, t.Team)
	t.Charge(t.Matrix, 1)
	return part
}

// choose returns the support, the unpenalised features, and the units that are nearest to entering.
func (s *shortlist) choose() []int32 {
	const fewest, share, perNonzero, perExplored, far = 32, 20, 3, 4, 0.5
	t, support, pressure := s.task, s.latest.Point.Index, s.pressures()
	s.room = max(fewest, t.Features/share, perNonzero*len(support), s.room*3/2)
	for _, j := range support {
		pressure[t.Penalty.UnitOf(int(j))] = math.Inf(1)
	}
	var outside []float64 // by feature
	for j := range t.Features {
		if v := pressure[t.Penalty.UnitOf(j)]; v < math.Inf(1) && (v >= far || t.Options.Explore > 0) {
			outside = append(outside, v)
		}
	}
	cutoff := far
	if slices.Sort(outside); len(outside) > 0 {
		largest := func(n int) float64 { return outside[max(0, len(outside)-n)] }
		cutoff = max(far, largest(s.room-len(support)))
		if c := t.Options.Explore; c > 0 {
			cutoff = min(cutoff, largest(int(math.Ceil(perExplored*min(c, float64(t.Features))))))
		}
	}
	return t.FeaturesOf(func(unit int) bool { return pressure[unit] >= cutoff })
}

// pressures returns, on rank 0, each unit's gradient at the latest check, as a multiple of its penalty.
// At the optimum it is 1 on the support, and at most 1 elsewhere. It is +Inf without a penalty.
func (s *shortlist) pressures() []float64 {
	p, gradient := s.task.Penalty, slices.Clone(s.task.Certifier().Gradient())
	for k, j := range s.latest.Point.Index {
		gradient[j] += p.L2 * s.latest.Point.Value[k]
	}
	pressure := make([]float64, p.Units(len(gradient)))
	for unit := range pressure {
		if pressure[unit] = math.Inf(1); p.Weight(unit) > 0 {
			pressure[unit] = p.Size(gradient, unit) / (p.L1 * p.Weight(unit))
		}
	}
	return pressure
}

// judgePart is the Judge of the task that renew returned. Its check is final too when the list falls short.
func (s *shortlist) judgePart(point problem.Point, progress trace.Progress) hub.Check {
	point.Index = slices.Clone(point.Index)
	for k, place := range point.Index {
		point.Index[k] = s.features[place]
	}
	progress.WorkingSet = len(s.features)
	s.latest = s.judge(point, progress)
	check := s.narrow(s.latest)
	if !check.Final {
		var verdict []byte
		if s.task.Root() && s.fallsShort() {
			verdict = []byte{1}
		}
		check.Final = len(s.task.Comm.Bcast(0, verdict)) > 0
	}
	return check
}

// fallsShort reports whether a unit off the list is further from optimal than any on it.
func (s *shortlist) fallsShort() bool {
	const rounding = 1e-12
	if !(s.latest.Objective <= s.referee.Result().Objective*(1+rounding)) {
		return false // the guard comes first
	}
	p, pressure, inside := s.task.Penalty, s.pressures(), 0.0
	for _, j := range s.latest.Point.Index {
		if unit := p.UnitOf(int(j)); p.Weight(unit) > 0 {
			inside = max(inside, 1-pressure[unit])
		}
	}
	for _, j := range s.features {
		unit := p.UnitOf(int(j))
		if p.Weight(unit) > 0 {
			inside = max(inside, pressure[unit]-1)
		}
		pressure[unit] = 0
	}
	return slices.Max(pressure)-1 > inside
}

// narrow numbers the features of a check's point by their places on the list.
func (s *shortlist) narrow(check hub.Check) hub.Check {
	check.Point.Index = slices.Clone(check.Point.Index)
	for k, j := range check.Point.Index {
		place, _ := slices.BinarySearch(s.features, j)
		check.Point.Index[k] = int32(place)
	}
	return check
}
