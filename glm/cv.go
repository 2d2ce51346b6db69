package glm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/mpi"
)

// Folding says how to cross-validate. The folds are stratified by class, and depend on Options.Seed and
// the order of the rows, but not on the ranks.
type Folding struct {
	Folds int  // default 5
	OneSE bool // choose the largest l1 within one standard error of the best
}

// Resolve returns the folding with its default, or an ErrInput.
func (f Folding) Resolve() (Folding, error) {
	const defaultFolds, maxFolds = 5, 1 << 30
	f.Folds = cmp.Or(f.Folds, defaultFolds)
	if f.Folds < 2 || f.Folds > maxFolds {
		return f, fault.Inputf("`Folds` must be at least 2, and at most the number of rows")
	}
	return f, nil
}

// CVResult is what CrossValidate returns. Its path is fitted to all rows.
type CVResult struct {
	PathResult
	Model     Model        // the chosen one, with the status of the whole run; with no fold done, the last of the path
	FoldsDone int          // fewer than asked for, if the run was cut short
	Curve     []CurvePoint // for each model of the path, if a fold is done
}

// CurvePoint is how well one l1 predicted the held-out rows.
type CurvePoint struct {
	L1            float64
	Nonzeros      int     // when fitted to all rows
	Loss          float64 // the weighted mean, summed over the vectors
	StandardError float64
	ErrorRate     *float64 // for two classes
	Best, OneSE   bool
}

// solveFolds fits the path without each fold, which is left out by giving its rows no weight.
func (r *run) solveFolds(folds []int32) error {
	for fold := 1; fold <= r.folding.Folds && !r.halted; fold++ {
		weights := slices.Clone(r.response.weights)
		var held []int
		for i := range weights {
			if folds[i] == int32(fold) {
				held, weights[i] = append(held, i), 0
			}
		}
		r.response.normalise(weights)
		for vector := 0; vector < r.log.vectors && !r.halted; vector++ {
			if err := r.solvePath(r.newSolver(vector, weights), place{fold: fold, vector: vector}, objective.Point{}, r.tester(vector, held)); err != nil {
				return err
			}
		}
	}
	return nil
}

// tester returns the function that measures a vector's solutions on some of this rank's rows.
func (r *run) tester(vector int, held []int) func(objective.Point) runstate.HeldOut {
	z, y, v := make([]float64, len(held)), objective.Pick(r.response.targets(vector), held), objective.Pick(r.response.weights, held)
	loss := r.bind(y, v)
	return func(point objective.Point) runstate.HeldOut {
		r.layout.margins(z, held, point)
		var mass, wrong float64
		for k, weight := range v {
			mass += weight
			if (z[k] > 0) != (y[k] > 0) {
				wrong += weight
			}
		}
		sums := []float64{mass, loss.Eval(z, z, 0), wrong}
		r.Comm.Charge(mpi.Work{Rows: len(z)})
		r.response.ReduceRows(mpi.Sum, sums)
		const huge = 1e150 // for a Poisson mean that overflows; its square must not
		return runstate.HeldOut{Weight: sums[0], Loss: min(sums[1]/sums[0], huge), Errors: sums[2] / sums[0]}
	}
}

// crossValidation draws the curve from the folds that are done, and chooses as rank 0 does.
func (r *run) crossValidation() CVResult {
	folds := r.log.foldsDone()
	result := CVResult{PathResult: r.path(), FoldsDone: len(folds)}
	chosen := len(result.Models) - 1
	if len(folds) > 0 {
		best := 0
		for step, m := range result.Models {
			result.Curve = append(result.Curve, r.curvePoint(folds, step, m))
			if result.Curve[step].Loss < result.Curve[best].Loss {
				best = step
			}
		}
		if best > 0 && best == chosen && r.strengths.Count > 0 {
			r.tell(r.Note, "the best l1 is the smallest tried; a lower `MinFrac` may find a better one")
		}
		bound := result.Curve[best].Loss + result.Curve[best].StandardError
		oneSE := slices.IndexFunc(result.Curve, func(point CurvePoint) bool { return point.Loss <= bound })
		result.Curve[best].Best, result.Curve[oneSE].OneSE, chosen = true, true, best
		if r.folding.OneSE {
			chosen = oneSE
		}
	}
	result.Model = result.Models[int(r.response.FromRoot(float64(chosen)))]
	if r.stopped != optim.Converged {
		result.Model.Status = r.stopped.String()
	}
	return result
}

// foldsDone lists the folds whose every solve was tested.
func (l *solveLog) foldsDone() (done []int) {
	for fold := 1; l.index(place{fold: fold + 1}) <= len(l.Solves); fold++ {
		solves := l.Solves[l.index(place{fold: fold}):l.index(place{fold: fold + 1})]
		if !slices.ContainsFunc(solves, func(s runstate.Solve) bool { return s.HeldOut.Weight == 0 }) {
			done = append(done, fold)
		}
	}
	return done
}

// curvePoint averages one l1's held-out figures over the folds, each by its weight.
func (r *run) curvePoint(folds []int, step int, m Model) CurvePoint {
	weight, loss, wrong := make([]float64, len(folds)), make([]float64, len(folds)), make([]float64, len(folds))
	for f, fold := range folds {
		for vector := range r.log.vectors {
			held := r.log.Solves[r.log.index(place{fold, vector, step})].HeldOut
			weight[f], loss[f], wrong[f] = held.Weight, loss[f]+held.Loss, held.Errors
		}
	}
	point := CurvePoint{L1: m.L1, Nonzeros: m.Nonzeros, Loss: stat.Mean(loss, weight)}
	if len(folds) > 1 {
		point.StandardError = math.Sqrt(stat.MomentAbout(2, loss, point.Loss, weight) / float64(len(folds)-1))
	}
	if len(r.response.classes) == 2 {
		point.ErrorRate = new(stat.Mean(wrong, weight))
	}
	return point
}
