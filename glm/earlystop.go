package glm

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"proxfit/internal/optim"
)

const (
	// stageSteps is how many steps each fold and class takes in turn. Each turn builds its solver anew.
	stageSteps = 5
	// A fit has saturated once it explains this share of the first model's loss, or a step adds less than leastGain of what
	// it explains. These are glmnet's rules, which also wait for minSteps.
	saturated, leastGain, minSteps = 0.999, 1e-5, 5
	// The held-out error has turned up once the best step lies minSteps back, and is better by so many standard errors.
	clearly = 2
	// hintAfter is when a run counts as long.
	hintAfter = 20 * time.Second
)

// stage returns State.Stage.
func (r *run) stage() int {
	switch {
	case !r.strengths.EarlyStop:
		return 0
	case r.log.folds == 0 && r.log.vectors == 1:
		return 1
	}
	return stageSteps
}

// trainingLoss is collective, and returns a result's objective less its penalty.
func trainingLoss(p *optim.Problem, result optim.Result) float64 {
	w := make([]float64, p.LocalFeatures())
	result.Point.Scatter(w)
	if p.InParts() {
		return result.Objective - p.Sum(p.Penalty.Value(w))
	}
	return result.Objective - p.Penalty.Value(w)
}

// stopEarly is collective, and follows a stage that ends before a step. It may drop the rest of that stage's last path.
func (r *run) stopEarly(next int) {
	log := &r.log
	first, end := log.pathOf(next - 1)
	if end == next {
		return
	}
	reason := ""
	switch {
	case next-first < minSteps:
	case log.folds > 0 && r.turnedUp(first, next-1):
		reason = "the held-out error has turned up"
	case log.saturates(first, next-1):
		reason = "the fit has saturated"
	}
	if r.response.FromRoot(optim.Indicator(reason != "")) == 0 {
		return
	}
	r.tell(r.Note, "stopping early at %s, after %d of %d steps: %s", r.nameStrength(next-1), next-first, end-first, reason)
	for _, values := range []*[]float64{&log.L1, &log.L2, &log.Ratios} {
		if *values != nil {
			*values = slices.Concat((*values)[:next], (*values)[end:])
		}
	}
	log.unsaved = true
}

func (l *solveLog) saturates(first, last int) bool {
	loss := func(step int) (sum float64) {
		for vector := range l.vectors {
			sum += l.solve(place{vector: vector, step: step}).Loss
		}
		return sum
	}
	explained, gain := loss(first)-loss(last), math.Abs(loss(last-1)-loss(last))
	// Under l0 a model may stay exactly as it is for some steps, and then go on.
	return explained > saturated*loss(first) || gain != 0 && gain < leastGain*explained
}

// turnedUp compares a step with the best before it, fold by fold, so that what the folds have in common cancels.
func (r *run) turnedUp(first, last int) bool {
	folds, best, least := r.log.allFolds(), first, math.Inf(1)
	for step := first; step <= last; step++ {
		if mean := stat.Mean(r.heldOut(folds, step, r.metric.cost)); mean < least {
			best, least = step, mean
		}
	}
	rise, weight := r.heldOut(folds, last, r.metric.cost)
	atBest, _ := r.heldOut(folds, best, r.metric.cost)
	for f := range rise {
		rise[f] -= atBest[f]
	}
	mean, standardError := meanAndError(rise, weight)
	return last-best >= minSteps && mean > clearly*standardError
}

// hintAtEarlyStop speaks once, in a long run that has far to go.
func (r *run) hintAtEarlyStop() {
	log := &r.log
	long := r.Comm.Now()-r.monitor.Began > hintAfter && 2*len(log.Solves) < (log.folds+1)*log.vectors*len(log.L1)
	if long && !r.hinted && !r.strengths.EarlyStop && r.strengths.Count > 2*minSteps {
		r.tell(r.Note, "the weakest penalties take longest, and often only overfit; `EarlyStop` would leave out those that do")
		r.hinted = true
	}
}
