package glm

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
)

// ridgeRatio stands in for a ratio of 0 in finding the largest l2, as in glmnet, since no l2 zeroes a model.
const ridgeRatio = 1e-3

// ratios returns the values of l1/(l1 + l2) to fit at, or nil where l2 is fixed.
func (r *request) ratios() []float64 {
	switch {
	case r.folding != nil && r.folding.L1Ratios != nil:
		return r.folding.L1Ratios
	case r.L1Ratio != nil:
		return []float64{*r.L1Ratio}
	}
	return nil
}

func (r *run) checkRatios() error {
	switch ridge := slices.Contains(r.ratios(), 0); {
	case r.folding != nil && r.folding.L1Ratios != nil && (r.L1Ratio != nil || r.L2 != nil):
		return fault.Inputf("`L1Ratio` sets l2 from l1, so it cannot go with `L2`, nor be given twice")
	case ridge && r.sequence == nil:
		return fault.Inputf("`L1Ratio` 0 is ridge, which has no l1: give `L2` in its place")
	case r.strengths.L2 != nil && !slices.Equal(r.ratios(), []float64{0}):
		return fault.Inputf("a sequence's `L2` is for ridge, so it needs `L1Ratio` 0")
	case ridge && r.strengths.L1 != nil:
		return fault.Inputf("`L1Ratio` 0 is ridge, which has no l1: set its strengths with `L1Frac`, or with `Count` and `MinFrac`")
	}
	return nil
}

// plan sets the steps from a falling sequence: once, or once for each ratio.
func (r *run) plan(sequence []float64) {
	log := &r.log
	if r.ratios() == nil {
		log.L1 = sequence
	}
	for _, ratio := range r.ratios() {
		for _, l1 := range sequence {
			l2 := l1 * (1 - ratio) / ratio
			if ratio == 0 {
				l1, l2 = 0, l1/ridgeRatio
			}
			log.L1, log.L2, log.Ratios = append(log.L1, l1), append(log.L2, l2), append(log.Ratios, ratio)
		}
	}
}

func (r *run) l2At(step int) float64 {
	if r.log.L2 == nil {
		return valueOf(r.L2)
	}
	return r.log.L2[step]
}

// pathOf returns the steps that have the same ratio as one.
func (l *solveLog) pathOf(step int) (lo, hi int) {
	if l.Ratios == nil {
		return 0, len(l.L1)
	}
	for lo = step; lo > 0 && l.Ratios[lo-1] == l.Ratios[step]; {
		lo--
	}
	for hi = step; hi < len(l.L1) && l.Ratios[hi] == l.Ratios[step]; {
		hi++
	}
	return lo, hi
}

// findStrengths settles the l1 values. It returns the first vector's solver, which may have the
// gradient at its start in hand, and every vector's start.
func (r *run) findStrengths() (first *optim.Solver, starts []objective.Point, err error) {
	starts = make([]objective.Point, r.log.vectors)
	if r.strengths.L1 != nil {
		if r.log.L1 == nil { // a checkpoint's may have been cut
			r.plan(r.strengths.L1)
		}
		first = r.newSolver(0, r.response.weights)
		if r.unchecked != nil {
			starts[0], _, err = r.null(first.Problem)
		}
		r.takeStart(starts)
		return first, starts, err
	}
	maxL1 := 0.0
	for vector := range slices.Backward(starts) {
		if r.log.begun(place{vector: vector}) { // and so are those before it
			first = r.newSolver(0, r.response.weights)
			break
		}
		first = r.newSolver(vector, r.response.weights)
		var own float64
		if starts[vector], own, err = r.null(first.Problem); err != nil {
			return nil, nil, err
		}
		maxL1 = max(maxL1, own)
		if done := len(starts) - vector; done%classesPerPoll == 0 && vector > 0 && r.poll(done) {
			break
		}
	}
	switch {
	case r.log.L1 != nil: // a checkpoint's values stand, to the last bit
		return first, starts, nil
	case !objective.Finite(maxL1):
		return nil, nil, errOverflow
	case maxL1 == 0 && r.PenaltyWeights != nil && !r.halted:
		r.tell(r.Warn, "nothing can enter the model: no penalised feature adds to what the unpenalised ones fit, so every l1 gives the same model")
		r.plan([]float64{0})
		return first, starts, nil
	case maxL1 == 0 && r.sequence != nil && !r.halted:
		return nil, nil, fault.Inputf("no penalised feature is correlated with the labels, so every l1 gives the same model")
	}
	r.takeStart(starts)
	r.log.MaxL1 = maxL1
	fractions := r.strengths.fractions(r.wide)
	r.plan(floats.ScaleTo(make([]float64, len(fractions)), maxL1, fractions))
	return first, starts, nil
}

// classesPerPoll is how many null models are fitted between two looks at the limits.
const classesPerPoll = 8

// poll is collective. It reports how many null models are done, and whether a limit ends the run.
func (r *run) poll(done int) bool {
	if r.hooks != nil && r.hooks.Preparing != nil && r.response.Root() {
		r.hooks.Preparing(done, r.log.vectors, r.Comm.Now()-r.monitor.Began)
	}
	r.halt = r.monitor.Halted(r.Comm)
	return r.cutShort()
}
