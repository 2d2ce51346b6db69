package fit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"proxfit/internal/checkpoint"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Folding says how to cross-validate.
type Folding struct {
	Folds   int  // at least 2
	Simpler bool // write the model at the one-standard-error l1, and not at the best
}

// Validation is the result of CrossValidate. Its Solution is the model fitted to all rows.
type Validation struct {
	Summary
	Solution
	Folds     int              `json:"folds"`
	FoldsDone int              `json:"folds_done"`
	Seed      uint64           `json:"seed"`
	BestL1    *float64         `json:"best_l1"`   // nil until a fold is done
	OneSEL1   *float64         `json:"one_se_l1"` // likewise
	Curve     []trace.Validity `json:"curve"`
}

// CrossValidate fits the path to all rows, and then without each fold in turn. It writes the
// model at the l1 that predicted the held-out rows best.
func CrossValidate(c *mpi.Comm, team *kernels.Team, cfg *Config, strengths Strengths, folding Folding) (result Validation, err error) {
	result.Folds, result.Seed = folding.Folds, cfg.Options.Seed
	err = execute(c, team, cfg, plan{command: commandCV, strengths: strengths, folds: folding.Folds, keep: true}, func(r *run) error {
		if err := r.solveAll(); err != nil {
			return err
		}
		steps, err := r.writeSteps(func(int) string { return "" })
		if err != nil {
			return err
		}
		chosen := asOnRoot(c, r.validate(&result, steps, folding.Simpler))
		if result.Solution, _, err = r.writeModel(cfg.Output, chosen); err != nil {
			return err
		}
		result.Summary, err = r.summarize()
		return err
	})
	return result, err
}

// fitFolds fits the path without each fold, which is left out by giving its rows no weight.
func (r *run) fitFolds(folds []int32) error {
	for fold := 1; fold <= r.folds && r.halted == solver.Running; fold++ {
		weight := slices.Clone(r.weight)
		var held []int
		for i := range weight {
			if folds[i] == int32(fold) {
				held, weight[i] = append(held, i), 0
			}
		}
		r.data.normalise(weight)
		for score := 0; score < r.scores() && r.halted == solver.Running; score++ {
			task := r.newTask(score, weight)
			if err := r.sweep(task, place{fold: fold, score: score}, problem.Point{}, r.examiner(task, held)); err != nil {
				return err
			}
		}
	}
	return nil
}

// examiner returns the function that measures a task's solutions on some of this rank's rows.
func (r *run) examiner(task *solver.Task, held []int) func(problem.Point) checkpoint.HeldOut {
	z, target, weight := make([]float64, len(held)), make([]float64, len(held)), make([]float64, len(held))
	for k, i := range held {
		target[k], weight[k] = task.Target[i], r.weight[i]
	}
	return func(point problem.Point) checkpoint.HeldOut {
		r.data.margins(z, held, point)
		var mass, wrong float64
		for k, w := range weight {
			if mass += w; (z[k] > 0) != (target[k] > 0) {
				wrong += w
			}
		}
		sums := []float64{mass, task.Loss.Eval(z, z, target, weight), wrong}
		r.comm.Charge(mpi.Work{Rows: len(z)})
		r.data.sumRows(sums)
		const huge = 1e150 // for a Poisson mean that overflows; its square must not
		return checkpoint.HeldOut{Weight: sums[0], Loss: min(sums[1]/sums[0], huge), Errors: sums[2] / sums[0]}
	}
}

// validate fills in the curve from the folds that are done, and returns the step to write.
// With no fold done, that is the last one reached.
func (r *run) validate(v *Validation, steps []Step, simpler bool) int {
	folds := r.foldsDone()
	if v.FoldsDone, v.Curve = len(folds), []trace.Validity{}; len(folds) == 0 {
		return len(steps) - 1
	}
	best := 0
	for k, step := range steps {
		v.Curve = append(v.Curve, r.validity(folds, k, step))
		if v.Curve[k].Loss < v.Curve[best].Loss {
			best = k
		}
	}
	if best > 0 && best == len(steps)-1 && r.strengths.Count > 0 {
		r.notef("the best l1 is the smallest tried; a lower --min-frac may find a better one")
	}
	bar := v.Curve[best].Loss + v.Curve[best].StandardError
	simplest := slices.IndexFunc(v.Curve, func(point trace.Validity) bool { return point.Loss <= bar })
	v.Curve[best].Best, v.Curve[simplest].OneSE = true, true
	v.BestL1, v.OneSEL1 = &r.l1[best], &r.l1[simplest]
	if r.trace != nil {
		for _, point := range v.Curve {
			r.failure = cmp.Or(r.failure, r.trace.Validity(point))
		}
	}
	if simpler {
		return simplest
	}
	return best
}

// foldsDone lists the folds whose every solve was examined.
func (r *run) foldsDone() []int {
	var done []int
	for fold := 1; r.index(place{fold: fold + 1}) <= len(r.fits); fold++ {
		fits := r.fits[r.index(place{fold: fold}):r.index(place{fold: fold + 1})]
		if !slices.ContainsFunc(fits, func(f checkpoint.Fit) bool { return f.HeldOut.Weight == 0 }) {
			done = append(done, fold)
		}
	}
	return done
}

// validity averages one l1's held-out figures over the folds, each by its weight.
func (r *run) validity(folds []int, k int, step Step) trace.Validity {
	weight, loss, wrong := make([]float64, len(folds)), make([]float64, len(folds)), make([]float64, len(folds))
	for f, fold := range folds {
		for score := range r.scores() {
			held := r.fits[r.index(place{fold, score, k})].HeldOut
			weight[f], loss[f], wrong[f] = held.Weight, loss[f]+held.Loss, held.Errors
		}
	}
	point := trace.Validity{L1: step.L1, Nonzeros: step.Nonzeros, Loss: stat.Mean(loss, weight)}
	if len(folds) > 1 {
		point.StandardError = math.Sqrt(stat.MomentAbout(2, loss, point.Loss, weight) / float64(len(folds)-1))
	}
	if len(r.classes) == 2 {
		point.ErrorRate = new(stat.Mean(wrong, weight))
	}
	return point
}
