package fit

import (
	"math"

	"proxfit/internal/checkpoint"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
)

// A place is one solve of a run. They are made in the order of these fields.
type place struct {
	fold  int // 0 fits all rows
	score int
	step  int // along the l1 values
}

// A ledger is what a run has achieved, and so what a checkpoint holds. All ranks keep it alike.
type ledger struct {
	l1      []float64
	maxL1   float64 // 0 where it was not needed
	fits    []checkpoint.Fit
	points  map[int]problem.Point // by fit, in the data's units: those wanted, unfinished, or last
	resumes int

	at        place
	best      *trace.Record // on rank 0: the best check of the solve in progress
	unsaved   bool
	separated bool          // the user has been told so
	halted    solver.Status // not Running once a signal or the clock has ended the run
	cause     string        // of the last solve that did not converge
}

func (r *run) index(p place) int { return (p.fold*r.scores()+p.score)*len(r.l1) + p.step }

// fitAll fits every score at every l1 to all the rows.
func (r *run) fitAll() error {
	if r.cfg.Standardize {
		r.scale = r.data.standardize(r.weight, r.team)
	}
	task, starts, err := r.findStrengths()
	if err != nil {
		return err
	}
	for score := 0; score < r.scores() && r.halted == solver.Running; score++ {
		if score > 0 {
			task = r.newTask(score, r.weight)
		}
		if err := r.sweep(task, place{score: score}, starts[score], nil); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) newTask(score int, weight []float64) *solver.Task {
	return &solver.Task{
		Comm: r.comm, Team: r.team, Options: r.cfg.Options, Monitor: r.monitor,
		Problem: problem.Problem{Loss: r.loss.New(r.cfg.HuberDelta), Penalty: r.penalty, Intercept: r.cfg.Intercept},
		Data:    problem.Data{Matrix: r.data.matrix, Target: r.targets(score), Weight: weight},
		Rows:    r.data.rows, Features: r.data.schema.Features,
	}
}

// sweep solves one task at each l1 that the ledger does not settle, starting each from the last.
// examine, if given, measures a solution on the rows held out.
func (r *run) sweep(task *solver.Task, at place, start problem.Point, examine func(problem.Point) checkpoint.HeldOut) error {
	var solve solver.Solve
	for r.at = at; r.at.step < len(r.l1) && r.halted == solver.Running; r.at.step++ {
		if saved, found := r.points[r.index(r.at)]; found {
			start = r.scale.fromData(saved)
		}
		if r.settled(r.index(r.at)) {
			continue
		}
		r.penalty.L1, r.best = r.l1[r.at.step], nil
		if solve == nil {
			if err := r.refusal(task); err != nil {
				return err
			}
			solve = r.method.New(task)
		}
		result := solve(start)
		if err := r.review(result); err != nil {
			return err
		}
		fit := r.newFit(result)
		if examine != nil && r.halted == solver.Running {
			fit.HeldOut = examine(result.Point)
		}
		r.enter(fit, result.Point)
		r.unsaved = result.Status == solver.Converged // else the solve has just saved
		start = result.Point
	}
	return nil
}

func (r *run) refusal(task *solver.Task) error {
	if r.method.Refuse == nil {
		return nil
	}
	return r.method.Refuse(task)
}

// wanted reports whether a fit's point goes into a model.
func (r *run) wanted(i int) bool { return r.keep && i < r.index(place{fold: 1}) }

// settled reports whether a run before this one left nothing to do for a fit.
func (r *run) settled(i int) bool {
	return i < len(r.fits) && r.fits[i].Status == solver.Converged.String() && r.fits[i].Error <= r.cfg.Tol
}

// review notes why a solve ended, and whether that ends the run.
func (r *run) review(result solver.Result) error {
	r.costs.progress.Add(result.Progress)
	if !(result.Objective <= math.MaxFloat64) {
		return errOverflow
	}
	if result.Status == solver.Converged {
		if result.Separated && !r.separated && r.root() {
			r.cfg.Listener.Warn("the selected features separate the classes, so their weights are set by --tol alone; add --l2 beside --l1 or --l1-frac")
		}
		r.separated = r.separated || result.Separated
		return nil
	}
	if err := r.comm.Agree(r.failure); err != nil {
		return err
	}
	if r.cause = result.Cause; result.Status == solver.Interrupted {
		r.cause = "a signal asked the run to stop"
	}
	if late := r.cfg.MaxTime > 0 && asOnRoot(r.comm, r.elapsed()) >= r.cfg.MaxTime; late || result.Status == solver.Interrupted {
		r.halted = result.Status
	}
	return nil
}

func (r *run) newFit(result solver.Result) checkpoint.Fit {
	fit := checkpoint.Fit{
		Status: result.Status.String(), Objective: result.Objective, Nonzeros: result.Nonzeros,
		Error: min(result.Error(), math.MaxFloat64), Updates: result.Updates,
	}
	if math.IsNaN(fit.Error) {
		fit.Error = math.MaxFloat64
	}
	if result.HasGap {
		fit.Gap = &result.Gap
	} else {
		fit.Residual = &fit.Error
	}
	return fit
}

// enter records the solve in progress, and forgets the point that it started from if nothing else needs it.
func (r *run) enter(fit checkpoint.Fit, point problem.Point) {
	i := r.index(r.at)
	if i == len(r.fits) {
		r.fits = append(r.fits, fit)
	}
	fit.Intercept = point.Intercept
	if r.points == nil {
		r.points = map[int]problem.Point{}
	}
	r.fits[i], r.points[i] = fit, r.scale.toData(point)
	if i > 0 && !r.wanted(i-1) && r.fits[i-1].Status == solver.Converged.String() {
		delete(r.points, i-1)
	}
}

// observe is called on rank 0 at each check.
func (r *run) observe(check trace.Record, _ problem.Point) {
	check.Class, check.Fold = r.className(r.at.score), r.at.fold
	r.costs.checks++
	if r.best == nil || check.Objective <= r.best.Objective {
		r.best = &check
	}
	r.cfg.Listener.Checked(check)
	if r.trace != nil && r.failure == nil {
		r.failure = r.trace.Check(check)
	}
}
