package fit

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/kernels"
	"proxfit/mpi"
)

// weighRows sets each row's weight to its own times its class's, scaled so that all rows sum to 1.
func (r *run) weighRows() error {
	r.weight = kernels.Alloc[float64](len(r.data.labels))
	weighted := r.cfg.Input.WeightColumn != "" || r.cfg.Input.WeightFile != ""
	if weighted {
		copy(r.weight, r.data.weights)
		r.data.normalise(r.weight)
	} else {
		even := 1 / float64(r.data.rows)
		for i := range r.weight {
			r.weight[i] = even
		}
	}
	if r.classes == nil || !weighted && !r.cfg.Balanced && r.cfg.ClassWeights == nil {
		return nil
	}
	return r.weighClasses()
}

func (r *run) weighClasses() error {
	mass := make([]float64, len(r.classes))
	for i, w := range r.weight {
		mass[r.classOf(i)] += w
	}
	r.data.sumRows(mass)
	factor := slices.Repeat([]float64{1}, len(mass))
	for _, name := range slices.Sorted(maps.Keys(r.cfg.ClassWeights)) {
		class, err := r.classNamed(name)
		if err != nil {
			return fault.Inputf("--class-weights: %w", err)
		}
		factor[class] = r.cfg.ClassWeights[name]
	}
	for class, label := range r.classes {
		if mass[class]*factor[class] == 0 {
			return fault.Inputf("every row of class %s has weight 0, so it cannot be fitted", r.data.labelName(label))
		}
		if r.cfg.Balanced {
			factor[class] = 1 / mass[class]
		}
	}
	for i := range r.weight {
		r.weight[i] *= factor[r.classOf(i)]
	}
	r.data.normalise(r.weight)
	return nil
}

// normalise scales weights, which are not all zero, to sum to 1 over all rows.
func (s *share) normalise(weight []float64) {
	divisor := []float64{floats.Norm(weight, math.Inf(1))} // by the largest first, so that the sum cannot overflow
	s.reduceRows(mpi.Max, divisor)
	for i := range weight {
		weight[i] /= divisor[0]
	}
	divisor[0] = floats.Sum(weight)
	s.sumRows(divisor)
	floats.Scale(1/divisor[0], weight)
}
