package optim

import (
	"math"
	"slices"

	"proxfit/mpi"
)

// Moments are Σ h_i·a_i and Σ h_i·a_i² for a column a under row weights h.
type Moments struct{ Sum, Squares float64 }

// Centred returns Σ h_i·(a_i − mean)², where mean is Sum/Σ h_i. Cancellation leaves an error of about ε·Squares.
func (m Moments) Centred(mean float64) float64 { return max(0, m.Squares-m.Sum*mean) }

// About returns Σ h_i·(a_i − centre)² for any centre, where total is Σ h_i.
func (m Moments) About(centre, total float64) float64 {
	return max(0, m.Squares+centre*(centre*total-2*m.Sum))
}

// InverseDeviations is collective. It returns one over each local column's standard deviation, under row
// weights that sum to 1, and 0 for a constant column. If some column is too large or too small to square, it
// returns powers of two that mend that, and false.
func (s *Share) InverseDeviations(weight []float64) (scale []float64, ok bool) {
	// Below these shares of the mean square, a variance has lost too many digits, or is only rounding.
	const inexact, constant = 1e-4, 1e-28
	d := s.LocalFeatures()
	mean, variance := make([]float64, d), make([]float64, d)
	if d > 0 || s.Owned {
		s.Matrix.Moments(nil, mean, variance, weight, s.Team)
	}
	s.ReduceFeatures(mean)
	s.ReduceFeatures(variance)
	if powers := s.mendingPowers(mean, variance); powers != nil {
		return powers, false
	}
	var distant []int32
	for j, squares := range variance {
		variance[j] = Moments{mean[j], squares}.Centred(mean[j])
		if variance[j] < inexact*squares {
			distant = append(distant, int32(j))
		}
	}
	if s.Owned {
		s.ownedVariances(variance, mean, distant, weight)
	} else {
		s.twoPassVariances(variance, mean, distant, weight)
	}
	scale = make([]float64, d)
	for j, v := range variance {
		if v > constant*mean[j]*mean[j] {
			scale[j] = 1 / math.Sqrt(v)
		}
	}
	s.Comm.Charge(mpi.Work{Sparse: 3 * s.Matrix.Stored()})
	return scale, true
}

// mendingPowers returns nil if every column's mean square is far inside the range of float64.
func (s *Share) mendingPowers(mean, squares []float64) []float64 {
	const safe, power = 1e270, 0x1p600 // which brings any number inside
	powers, needed := slices.Repeat([]float64{1}, len(mean)), false
	for j, square := range squares {
		if !(square < safe) {
			powers[j], needed = 1/power, true
		} else if square < 1/safe && mean[j] != 0 {
			powers[j], needed = power, true
		}
	}
	if s.InParts() {
		needed = s.Max(Indicator(needed)) > 0
	}
	if !needed {
		return nil
	}
	return powers
}

// twoPassVariances computes some columns' variances from their deviations, which avoids the cancellation.
func (s *Share) twoPassVariances(variance, mean []float64, columns []int32, weight []float64) {
	const batch = 32 // columns copied at once
	column := make([]float64, len(weight))
	for some := range slices.Chunk(columns, batch) {
		copies, sums := s.Columns(some), make([]float64, 2*len(some))
		for k, j := range some {
			clear(column)
			copies.ColumnAxpy(column, 1, k)
			copy(sums[2*k:], deviations(column, mean[j], weight))
		}
		s.ReduceRows(mpi.Sum, sums)
		for k, j := range some {
			variance[j] = Moments{sums[2*k], sums[2*k+1]}.Centred(sums[2*k])
		}
	}
}

// ownedVariances is twoPassVariances where only a product can give other ranks' rows of a column.
// Such a column is all but full, so sparse data has few.
func (s *Share) ownedVariances(variance, mean []float64, columns []int32, weight []float64) {
	unit, column := make([]float64, len(mean)), make([]float64, len(weight))
	for owner, count := range s.Allgather(float64(len(columns))) {
		for k := range int(count) {
			own, centre := owner == s.Comm.Rank(), 0.0
			if own {
				unit[columns[k]], centre = 1, mean[columns[k]]
			}
			s.Matrix.MulVec(column, unit, s.Team)
			sums := deviations(column, s.Sum(centre), weight)
			s.Comm.Allreduce(mpi.Sum, sums)
			if own {
				unit[columns[k]], variance[columns[k]] = 0, Moments{sums[0], sums[1]}.Centred(sums[0])
			}
		}
	}
}

// deviations returns the Moments of a column about a centre.
func deviations(column []float64, centre float64, weight []float64) []float64 {
	sum, squares := 0.0, 0.0
	for i, w := range weight {
		e := column[i] - centre
		sum, squares = sum+w*e, squares+w*e*e
	}
	return []float64{sum, squares}
}
