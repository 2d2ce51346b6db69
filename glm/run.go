package glm

import (
	"cmp"
	"math"
	"runtime"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/internal/trace"
)

// A run is one rank's part in one call: a solve for each fold, class and l1.
type run struct {
	request
	strengths Sequence // resolved
	method    optim.Method
	metric    metric
	reason    string // for the automatic choice

	wide     bool // the data has more features than rows
	layout   layout
	joint    *byClasses // the layout, for the multinomial loss
	response response
	penalty  *objective.Penalty
	scale    scaling
	bounds   objective.Bounds // by column, in the data's units
	origin   origin
	schema   *format.Schema
	folds    []int32 // by row, from 1; 0 for a row without weight

	monitor *optim.Monitor
	hooks   *runstate.Hooks // nil for a program of the user's
	log     solveLog
	best    *optim.Result // of the solve in progress, once it has been checked

	stopped optim.Status // of the last solve that did not converge
	cause   string       // of that
	halt    optim.Status // the limit on the whole run, once the clock or the context has reached it
	halted  bool         // and it has cut something short
	warned  bool         // that no finite optimum exists
	hinted  bool         // at EarlyStop
}

var errOverflow = fault.Inputf("the data's numbers are so large that the objective overflows; rescale them")

// zeroModel is where a solve starts that has nothing better.
var zeroModel objective.Point

func (r *run) solveAll() error {
	if r.Standardize {
		if err := r.standardize(); err != nil {
			return err
		}
	}
	s, starts, err := r.findStrengths()
	for lo := 0; lo < len(r.log.L1) && !r.halted && err == nil; {
		_, hi := r.log.stageOf(lo)
		for vector := 0; vector < r.log.vectors && !r.halted && err == nil; vector++ {
			if s == nil {
				s = r.newSolver(vector, r.response.weights)
			}
			err = r.solvePath(s, place{vector: vector, step: lo}, hi, starts[vector], nil)
			if r.log.vectors > 1 || r.log.folds > 0 {
				s = nil // so that the next has its memory
			}
		}
		for fold := 1; fold <= r.log.folds && !r.halted && err == nil; fold++ {
			err = r.solveFold(fold, lo, hi)
		}
		if r.log.Stage > 0 && !r.halted && err == nil {
			r.stopEarly(hi)
		}
		lo = hi
	}
	if err == nil && r.log.unsaved && r.monitor.Save != nil { // a repeated call then has nothing to solve
		r.hooks.Save(r.log.State, r.log.points)
	}
	return err
}

func (r *run) standardize() error {
	share := r.response.Share
	scale, ok := share.InverseDeviations(r.response.weights)
	var powers []float64
	if !ok {
		powers, share.Matrix = scale, r.layout.rescaled(scale)
		scale, ok = share.InverseDeviations(r.response.weights)
	}
	if !ok {
		return errOverflow
	}
	r.scale, share.Matrix = scale, r.layout.scaled(scale)
	if powers != nil {
		r.scale = floats.MulTo(powers, powers, scale)
	}
	if r.hooks != nil && r.hooks.Standardized != nil {
		r.hooks.Standardized(r.deviations())
	}
	if r.joint != nil {
		r.joint.scale, r.scale = widen(r.joint, 1, scale), widen(r.joint, 1, r.scale)
	}
	r.scaleBounds()
	return nil
}

// deviations returns the inverse of the columns' scale, by feature.
func (r *run) deviations() (local objective.Point) {
	for j, scale := range r.scale {
		if scale != 0 {
			local.Index, local.Value = append(local.Index, int32(j)), append(local.Value, 1/scale)
		}
	}
	if r.joint != nil {
		return r.joint.byRows.toGlobal(local)
	}
	return r.layout.toGlobal(local)
}

func (r *run) newSolver(vector int, weights []float64) *optim.Solver {
	// The last solver's copies of columns are garbage, for which there may be no room beside this one's.
	const bytesPerEntry = 4 * 8
	if !r.response.Fits(bytesPerEntry * float64(r.response.Matrix.Stored())) {
		runtime.GC()
	}
	share := *r.response.Share
	if r.joint != nil {
		share = r.joint.share()
	}
	return &optim.Solver{Method: r.method, Settings: r.Settings, Problem: &optim.Problem{
		Share: share, Penalty: r.penalty, Intercept: !r.NoIntercept && r.joint == nil,
		Loss: r.bind(r.response.targets(vector), weights, r.response.offsets),
		Seed: r.Seed, Delays: optim.Delays{ByRank: r.Delay, Random: r.RandomDelay}, Monitor: r.monitor,
	}}
}

func (r *run) bind(labels, weights, offsets []float64) objective.Loss {
	if len(offsets) == 0 {
		offsets = nil
	}
	response := objective.Response{
		Labels: labels, Weights: weights, Offsets: offsets,
		RiskSets: r.response.riskSets, Classes: len(r.response.classes), Centre: r.response.centre,
	}
	return r.lossKind().Bind(response, cmp.Or(r.HuberDelta, r.TweediePower))
}

// cutShort is called before more work, and reports whether a limit forbids it.
func (r *run) cutShort() bool {
	if r.halt != optim.Running {
		r.stopped, r.cause, r.halted = r.halt, causes[r.halt], true
	}
	return r.halted
}

// solvePath solves at each step up to end that is not finished yet, starting each from the last.
// test, if given, measures a solution on the rows held out.
func (r *run) solvePath(s *optim.Solver, at place, end int, start objective.Point, test func(objective.Point) runstate.HeldOut) error {
	log := &r.log
	if saved, found := log.points[log.index(place{at.fold, at.vector, max(0, at.step-1)})]; found && at.step > 0 {
		start = r.toSolver(saved)
	}
	for log.at = at; log.at.step < end && !r.halted; log.at.step++ {
		i := log.index(log.at)
		if first, _ := log.pathOf(log.at.step); first > 0 && first == log.at.step {
			start = zeroModel
		}
		if saved, found := log.points[i]; found {
			start = r.toSolver(saved)
		}
		if i < len(log.Solves) && log.Solves[i].Finished(r.monitor.Tol) {
			continue
		}
		if r.cutShort() {
			return nil
		}
		if err := r.checkModelMemory(); err != nil {
			return err
		}
		r.hintAtEarlyStop()
		result, err := s.Solve(start, log.L1[log.at.step], r.l2At(log.at.step))
		if err != nil {
			return err
		}
		saved := result.Status != optim.Converged
		point := r.asStored(s.Problem, &result)
		if err := r.review(s.Problem, result); err != nil {
			return err
		}
		solve := newSolve(result)
		if log.Stage > 0 && log.at.fold == 0 {
			solve.Loss = trainingLoss(s.Problem, result)
		}
		if test != nil && !r.halted {
			solve.HeldOut = test(result.Point)
		}
		log.enter(solve, point)
		log.unsaved, start, r.best = !saved, result.Point, nil
		if log.keep && log.at.fold == 0 {
			log.kept += int64(result.Nonzeros)
		}
	}
	return nil
}

// toData is collective. It returns a solver's point in the data's own terms, and what rounding has added to its intercept.
func (r *run) toData(local objective.Point) (point objective.Point, rounding float64) {
	point = r.unscaled(local)
	point.Intercept, rounding = r.moveIntercept(point, 1)
	return point, rounding
}

// toSolver is the inverse of toData.
func (r *run) toSolver(point objective.Point) objective.Point {
	point.Intercept, _ = r.moveIntercept(point, -1)
	point = r.layout.toLocal(point)
	return carryBounds(point, r.scale.fromData(point), r.bounds, r.penalty.Bounds)
}

// asStored is toData for a result, whose certificate it makes that of the rounded intercept.
func (r *run) asStored(p *optim.Problem, result *optim.Result) objective.Point {
	point, rounding := r.toData(result.Point)
	if rounding == 0 {
		return point
	}
	const negligible = 1e-22 // the effect on F is at most about the root of this share
	if rounding*rounding*p.Curvature() > negligible*result.Objective {
		change, perfect := p.InterceptEffect(result.Point, rounding), result.Perfect()
		result.Objective, result.Gap = max(0, result.Objective+change), max(0, result.Gap+change)
		// Without a gap, a perfect fit stands: no tolerance relative to 0 can be met.
		spoilt := result.HasGap && !result.Meets(r.monitor.Tol) || !result.HasGap && !perfect && change > r.monitor.Tol*result.Objective
		if result.Status == optim.Converged && spoilt {
			result.Status = optim.RoundedIntercept
		}
	}
	return point
}

// review notes why a solve ended, and whether that ends the run.
func (r *run) review(p *optim.Problem, result optim.Result) error {
	if r.hooks != nil {
		r.hooks.Solved(result.Progress)
	}
	if !objective.Finite(result.Objective) {
		return errOverflow
	}
	r.halt = result.Halt
	if !r.warned && r.halt == optim.Running && (result.Status == optim.Converged || result.Status.Stalled()) {
		r.warnOfNoOptimum(p, result)
	}
	if result.Status == optim.Converged {
		return nil
	}
	r.stopped, r.cause, r.halted = result.Status, r.explain(p, result), result.Status == r.halt
	return nil
}

func newSolve(result optim.Result) runstate.Solve {
	solve := runstate.Solve{
		Status: result.Status.String(), Objective: result.Objective, Nonzeros: result.Nonzeros,
		Error: result.Error(), Updates: result.Updates,
	}
	if !objective.Finite(solve.Error) { // JSON cannot hold it
		solve.Error = math.MaxFloat64
	}
	if result.HasGap {
		solve.Gap = &result.Gap
	} else {
		solve.Residual = &solve.Error
	}
	return solve
}

// observe is called on rank 0 at each check.
func (r *run) observe(check trace.Record, _ objective.Point) {
	check.Class, check.Fold = r.response.className(r.log.at.vector), r.log.at.fold
	check.Place = r.log.place()
	r.hooks.Checked(check)
}

// saveProgress is called on every rank during a solve, with its best point so far.
func (r *run) saveProgress(point objective.Point, cert optim.Certificate) {
	point, _ = r.toData(point)
	r.log.enter(newSolve(optim.Result{Status: optim.Running, Certificate: cert}), point)
	r.hooks.Save(r.log.State, r.log.points)
}

func (r *run) restore(state runstate.State, withPoints []int, next func() runstate.Stream) {
	r.log.State = state
	for _, i := range withPoints {
		var whole runstate.Stream
		if r.response.Root() {
			whole = next()
		}
		r.log.points[i] = r.layout.scatter(whole)
	}
}
