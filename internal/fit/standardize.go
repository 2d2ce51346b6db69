package fit

import (
	"math"
	"slices"

	"proxfit/internal/problem"
	"proxfit/kernels"
	"proxfit/mpi"
)

// scaling holds the factor by which each of a share's columns was multiplied. Nil changes nothing.
type scaling []float64

// standardize divides the columns by their standard deviations under weights that sum to 1, and
// zeroes the constant ones. It does not centre them: that would only move the intercept.
func (s *share) standardize(weight []float64, team *kernels.Team) scaling {
	// Below these shares of the mean square, a variance has lost too many digits, or is only rounding.
	const doubtful, constant = 1e-4, 1e-28
	d := s.width()
	scale, mean, variance := make([]float64, d), make([]float64, d), make([]float64, d)
	if d > 0 {
		s.matrix.Moments(scale, mean, variance, weight, team)
	}
	s.sumRows(mean)
	s.sumRows(variance)
	var offset []int32
	for j, square := range variance {
		if variance[j] -= mean[j] * mean[j]; variance[j] < doubtful*square {
			offset = append(offset, int32(j))
		}
	}
	s.remeasure(variance, mean, offset, weight, team)
	for j, v := range variance {
		if scale[j] = 0; v > constant*mean[j]*mean[j] {
			scale[j] = 1 / math.Sqrt(v)
		}
	}
	s.matrix.ScaleColumns(scale, team)
	s.comm.Charge(mpi.Work{Sparse: 3 * s.matrix.Stored()})
	return scale
}

// remeasure computes the variance of columns that lie far from zero, from their deviations.
func (s *share) remeasure(variance, mean []float64, columns []int32, weight []float64, team *kernels.Team) {
	const batch = 32 // columns copied at once
	deviation := make([]float64, len(weight))
	for some := range slices.Chunk(columns, batch) {
		block, sums := s.matrix.Columns(some, team), make([]float64, 2*len(some))
		for k, j := range some {
			clear(deviation)
			block.ColumnAxpy(deviation, 1, k)
			for i, w := range weight {
				e := deviation[i] - mean[j]
				sums[2*k] += w * e
				sums[2*k+1] += w * e * e
			}
		}
		s.sumRows(sums)
		for k, j := range some {
			variance[j] = sums[2*k+1] - sums[2*k]*sums[2*k]
		}
	}
}

// toData returns a point of the scaled problem in the data's own units.
func (s scaling) toData(p problem.Point) problem.Point {
	return s.convert(p, func(value, factor float64) float64 { return value * factor })
}

// fromData is the inverse of toData.
func (s scaling) fromData(p problem.Point) problem.Point {
	return s.convert(p, func(value, factor float64) float64 { return value / factor })
}

func (s scaling) convert(p problem.Point, apply func(value, factor float64) float64) problem.Point {
	if s == nil {
		return p
	}
	converted := problem.Point{Intercept: p.Intercept}
	for k, j := range p.Index {
		if s[j] != 0 {
			converted.Index, converted.Value = append(converted.Index, j), append(converted.Value, apply(p.Value[k], s[j]))
		}
	}
	return converted
}
