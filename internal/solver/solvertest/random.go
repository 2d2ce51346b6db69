package solvertest

import (
	"math"
	"math/rand/v2"
	"slices"

	"proxfit/internal/objective"
	"proxfit/kernels"
)

// Random returns a seeded problem with Gaussian entries at the given density, and noisy targets from its
// first five features. It has an intercept, and a lasso penalty of strength 0 for the caller to set.
func Random(seed uint64, loss string, rows, cols int, density float64) Case {
	random := rand.New(rand.NewPCG(seed, 0))
	c := Case{
		Loss: loss, Penalty: &objective.Penalty{Scalar: objective.L1{}}, Intercept: true,
		Matrix: &kernels.CSR{Rows: rows, Cols: cols, Start: []int{0}},
		Weight: slices.Repeat([]float64{1 / float64(rows)}, rows),
	}
	for a := c.Matrix; len(a.Start) <= rows; {
		signal := 0.3 + random.NormFloat64()
		for j := range cols {
			if random.Float64() < density {
				v := random.NormFloat64()
				a.Index, a.Value = append(a.Index, int32(j)), append(a.Value, v)
				if j < 5 {
					signal += v
				}
			}
		}
		a.Start = append(a.Start, len(a.Index))
		switch objective.LossNamed(loss).Labels {
		case objective.Classes:
			signal = math.Copysign(1, signal)
		case objective.Counts:
			signal = math.Floor(math.Exp(signal / 2))
		case objective.Sizes:
			signal = math.Exp(signal / 2)
		case objective.Reals:
		}
		c.Target = append(c.Target, signal)
	}
	return c
}

// OneHot is like Random, but each row has a 1 in each of four fields. The second field is the first in quarters,
// and the fields' values grow rarer with their numbers.
func OneHot(seed uint64, loss string, rows, values int) Case {
	random := rand.New(rand.NewPCG(seed, 1))
	c := Random(seed, loss, rows, 1, 1)
	a := &kernels.CSR{Rows: rows, Cols: 4 * values, Start: []int{0}}
	for i := range rows {
		draw := func() int32 { return int32(math.Pow(float64(values), random.Float64())) }
		first := draw()
		if c.Target[i] > 0.5 {
			first = min(first+1, int32(values-1))
		}
		for field, value := range []int32{first, first / 4, draw(), draw() % 3} {
			a.Index, a.Value = append(a.Index, int32(field*values)+value), append(a.Value, 1)
		}
		a.Start = append(a.Start, len(a.Index))
	}
	c.Matrix = a
	return c
}
