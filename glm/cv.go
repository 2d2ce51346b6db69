package glm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"proxfit/internal/fault"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
)

// Folding says how to cross-validate. Unless the Dataset has Folds, they are stratified by class, and depend on
// Options.Seed and the order of the rows, but not on the ranks.
type Folding struct {
	Folds int  // default 5, or as many as the Dataset's Folds have values
	OneSE bool // choose the largest l1 within one standard error of the best
	// Metric is what to choose by: loss, the default; auc or accuracy for classes; mse or mae for a regression;
	// concordance for the cox loss.
	Metric string
	// L1Ratios, in place of the objective's L1Ratio, has a path fitted at each of them.
	L1Ratios []float64
}

// Resolve returns the folding with its defaults, or an ErrInput.
func (f Folding) Resolve() (Folding, error) {
	const defaultFolds, maxFolds = 5, 1 << 30
	f.Folds, f.Metric, f.L1Ratios = cmp.Or(f.Folds, defaultFolds), cmp.Or(f.Metric, lossMetric), falling(f.L1Ratios)
	switch {
	case f.Folds < 2 || f.Folds > maxFolds:
		return f, fault.Inputf("`Folds` must be at least 2, and at most the number of rows")
	case !allNonNegative(f.L1Ratios...) || f.L1Ratios != nil && f.L1Ratios[0] > 1:
		return f, errRatio
	}
	_, err := metricNamed(f.Metric)
	return f, err
}

// CVResult is what CrossValidate returns. Its path is fitted to all rows; with several ratios, it is one for each in turn.
type CVResult struct {
	PathResult
	Model     Model // the chosen one, with the status of the whole run; with no fold done, the last of the path
	Folds     int
	FoldsDone int          // fewer, if the run was cut short
	Curve     []CurvePoint // for each model of the path that was tested
}

// CurvePoint is how well one l1 predicted the held-out rows.
type CurvePoint struct {
	L1            float64
	Nonzeros      int     // when fitted to all rows
	Loss          float64 // the weighted mean, summed over the vectors
	StandardError float64
	ErrorRate     *float64 // for two classes, or the multinomial loss
	Best, OneSE   bool

	L2, L1Ratio         *float64 // where a ratio sets l2
	Metric, MetricError *float64 // where that is not the loss: its mean over the vectors, and its standard error
}

// solveFold takes the paths without one fold through some steps. It is left out by giving its rows no weight.
func (r *run) solveFold(fold, lo, hi int) error {
	weights := slices.Clone(r.response.weights)
	var held []int
	for i := range weights {
		if r.folds[i] == int32(fold) {
			held, weights[i] = append(held, i), 0
		}
	}
	r.response.normalise(weights)
	for vector := 0; vector < r.log.vectors && !r.halted; vector++ {
		if err := r.solvePath(r.newSolver(vector, weights), place{fold, vector, lo}, hi, zeroModel, r.tester(vector, held)); err != nil {
			return err
		}
	}
	return nil
}

// crossValidation draws the curve from the solves that were tested, and chooses as rank 0 does.
func (r *run) crossValidation() CVResult {
	folds, steps := r.log.tested()
	result := CVResult{PathResult: r.path(), Folds: r.log.folds, FoldsDone: len(folds)}
	chosen := len(result.Models) - 1
	if len(folds) > 0 {
		costs := make([]float64, steps)
		for step := range steps {
			result.Curve = append(result.Curve, r.curvePoint(folds, step, result.Models[step]))
			costs[step] = stat.Mean(r.heldOut(folds, step, r.metric.cost))
		}
		best := slices.Index(costs, slices.Min(costs))
		first, end := r.log.pathOf(best)
		if best > first && best == end-1 && end-first == r.strengths.Count {
			r.tell(r.Note, "the best l1 is the smallest tried; a lower `MinFrac` may find a better one")
		}
		_, standardError := meanAndError(r.heldOut(folds, best, r.metric.cost))
		oneSE := first + slices.IndexFunc(costs[first:], func(cost float64) bool { return cost <= costs[best]+standardError })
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

// testedSteps counts the leading steps at which all of a fold's vectors were tested.
func (l *solveLog) testedSteps(fold int) int {
	for step := range l.L1 {
		for vector := range l.vectors {
			if at := (place{fold, vector, step}); !l.begun(at) || l.solve(at).HeldOut.Weight == 0 {
				return step
			}
		}
	}
	return len(l.L1)
}

func (l *solveLog) allFolds() (folds []int) {
	for fold := range l.folds {
		folds = append(folds, fold+1)
	}
	return folds
}

// tested returns the folds that were tested at every step, or in a run by stages the steps that were tested on every fold.
func (l *solveLog) tested() (folds []int, steps int) {
	folds, steps = l.allFolds(), len(l.L1)
	if l.Stage > 0 {
		for _, fold := range folds {
			steps = min(steps, l.testedSteps(fold))
		}
	}
	return slices.DeleteFunc(folds, func(fold int) bool { return steps == 0 || l.testedSteps(fold) < steps }), steps
}

// heldOut returns a figure of each fold at one step, summed over the vectors, and the folds' weights.
func (r *run) heldOut(folds []int, step int, figure func(runstate.HeldOut) float64) (values, weights []float64) {
	values, weights = make([]float64, len(folds)), make([]float64, len(folds))
	for f, fold := range folds {
		for vector := range r.log.vectors {
			held := r.log.solve(place{fold, vector, step}).HeldOut
			values[f], weights[f] = values[f]+figure(held), held.Weight
		}
	}
	return values, weights
}

func meanAndError(values, weights []float64) (mean, standardError float64) {
	mean = stat.Mean(values, weights)
	if len(values) == 1 {
		return mean, 0
	}
	return mean, math.Sqrt(stat.MomentAbout(2, values, mean, weights) / float64(len(values)-1))
}

// curvePoint averages one step's held-out figures over the folds, each by its weight.
func (r *run) curvePoint(folds []int, step int, m Model) CurvePoint {
	point := CurvePoint{L1: m.L1, Nonzeros: m.Nonzeros}
	point.Loss, point.StandardError = meanAndError(r.heldOut(folds, step, func(h runstate.HeldOut) float64 { return h.Loss }))
	if r.response.classes != nil && r.log.vectors == 1 {
		point.ErrorRate = new(stat.Mean(r.heldOut(folds, step, func(h runstate.HeldOut) float64 { return h.Errors })))
	}
	if r.log.Ratios != nil {
		point.L2, point.L1Ratio = &m.L2, new(r.log.Ratios[step])
	}
	if r.metric.name != lossMetric {
		mean, standardError := meanAndError(r.heldOut(folds, step, r.metric.value))
		point.Metric, point.MetricError = new(mean/float64(r.log.vectors)), new(standardError/float64(r.log.vectors))
	}
	return point
}
