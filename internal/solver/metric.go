package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/mpi"
)

// Metric is a change of variables that evens out badly scaled columns, and leaves the optimum
// and the data as they are. Methods step in (w, b + Centre·w), with each weight's step
// multiplied by its Step.
type Metric struct {
	Step   []float64 // powers of two, equal within a group
	Centre []float64 // zero for the columns whose mean is slight; nil without an intercept
}

// UnitMetric changes nothing.
func UnitMetric(features int) *Metric {
	return &Metric{Step: slices.Repeat([]float64{1}, features)}
}

// Metric returns the metric of data that is spread by rows. The first call is collective.
func (t *Task) Metric() *Metric {
	if t.metric != nil {
		return t.metric
	}
	d := t.Features
	count, mean, squares := make([]float64, d), make([]float64, d), make([]float64, d)
	t.Matrix.Moments(count, mean, squares, t.Weight, t.Team)
	t.Charge(t.Matrix, 2)
	t.Comm.ReduceSparse(0, count)
	t.Comm.ReduceSparse(0, squares)
	t.metric = &Metric{Step: count}
	if t.Intercept {
		t.Comm.ReduceSparse(0, mean)
		if t.Root() {
			centre(mean, squares)
		}
		t.Comm.BcastSparse(0, mean)
		t.metric.Centre = mean
	}
	var exponents []byte
	if t.Root() {
		exponents = t.stepExponents(count, squares)
	}
	for j, e := range t.Comm.Bcast(0, exponents) {
		t.metric.Step[j] = math.Ldexp(1, int(int8(e)))
	}
	t.Comm.Charge(mpi.Work{Dense: 4 * d})
	return t.metric
}

// centre keeps the means that matter and takes them out of the mean squares. A column with such
// a mean is dense already, so centring it makes no message denser.
func centre(mean, squares []float64) {
	const slight, constant = 0.01, 1e-14
	for j, m := range mean {
		switch variance := squares[j] - m*m; {
		case m*m < slight*squares[j]:
			mean[j] = 0
		case variance > constant*squares[j]:
			squares[j] = variance
		}
	}
}

// stepExponents returns log₂ of each step, which is about one over the column's mean square.
// A rare column is treated as if it were of typical density: at its own long step, the many rare
// words of one document would add up to a curvature that shortens every other step.
func (t *Task) stepExponents(density, squares []float64) []byte {
	typical := 0.0
	if total := floats.Sum(density); total > 0 {
		typical = floats.Dot(density, density) / total
	}
	largest := make([]float64, t.Penalty.Units(t.Features))
	for j, s := range squares {
		if u := t.Penalty.UnitOf(j); s > 0 {
			largest[u] = max(largest[u], s*max(1, typical/density[j]))
		}
	}
	exponents := make([]byte, t.Features)
	for j := range exponents {
		if curvature := largest[t.Penalty.UnitOf(j)]; curvature > 0 {
			exponents[j] = byte(int8(min(max(-math.Round(math.Log2(curvature)), -127), 127)))
		}
	}
	return exponents
}
