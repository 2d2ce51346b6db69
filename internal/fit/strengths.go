package fit

import (
	"cmp"
	"math"

	"proxfit/internal/fault"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
)

// findStrengths settles the l1 values. It returns the first score's task, which may have the
// gradient at its start in hand, and every score's start.
func (r *run) findStrengths() (first *solver.Task, starts []problem.Point, err error) {
	starts = make([]problem.Point, r.scores())
	if r.strengths.L1 != nil {
		r.l1 = r.strengths.L1
		return r.newTask(0, r.weight), starts, nil
	}
	largest := 0.0
	for score := r.scores() - 1; score >= 0; score-- {
		first = r.newTask(score, r.weight)
		if r.resumed == nil || r.index(place{score: score}) >= len(r.fits) {
			var maxL1 float64
			starts[score], maxL1 = r.data.null(first)
			largest = max(largest, maxL1)
		}
	}
	if r.resumed == nil { // else the checkpoint's values stand, to the last bit
		err = r.scaleStrengths(largest)
	}
	return first, starts, err
}

func (r *run) scaleStrengths(maxL1 float64) error {
	switch r.maxL1 = maxL1; {
	case !(maxL1 <= math.MaxFloat64):
		return errOverflow
	case maxL1 == 0 && r.command != commandTrain:
		return fault.Inputf("no penalised feature is correlated with the labels, so every l1 gives the same model")
	}
	for _, fraction := range r.fractions() {
		r.l1 = append(r.l1, fraction*maxL1)
	}
	return nil
}

var errOverflow = fault.Inputf("the data's numbers are so large that the objective overflows; rescale them")

func (r *run) fractions() []float64 {
	s := r.strengths
	if s.Fractions != nil {
		return s.Fractions
	}
	smallest := 1e-4
	if r.data.rows < int64(r.data.schema.Features) {
		smallest = 1e-2 // below this a wide model only interpolates
	}
	fractions := make([]float64, s.Count)
	for k := range fractions {
		fractions[k] = math.Pow(cmp.Or(s.MinFraction, smallest), float64(k)/float64(max(1, s.Count-1)))
	}
	return fractions
}
