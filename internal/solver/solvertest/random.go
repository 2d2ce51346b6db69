package solvertest

import (
	"math"
	"math/rand/v2"
	"slices"

	"proxfit/internal/problem"
	"proxfit/kernels"
)

// Random returns a seeded problem with Gaussian entries at the given density, and noisy targets from its
// first five features. It has an intercept, and a lasso penalty of strength 0 for the caller to set.
func Random(seed uint64, loss problem.LossKind, rows, cols int, density float64) Case {
	random := rand.New(rand.NewPCG(seed, 0))
	c := Case{
		Problem: problem.Problem{Loss: loss.New(1), Penalty: &problem.Penalty{Shape: problem.Norm{}}, Intercept: true},
		Matrix:  &kernels.CSR{Rows: rows, Cols: cols, Start: []int{0}},
		Weight:  slices.Repeat([]float64{1 / float64(rows)}, rows),
	}
	for a := c.Matrix; len(a.Start) <= rows; {
		signal := 0.3 + random.NormFloat64()
		for j := range cols {
			if random.Float64() < density {
				v := random.NormFloat64()
				if a.Index, a.Value = append(a.Index, int32(j)), append(a.Value, v); j < 5 {
					signal += v
				}
			}
		}
		a.Start = append(a.Start, len(a.Index))
		switch loss.Targets {
		case problem.Classes:
			signal = math.Copysign(1, signal)
		case problem.Counts:
			signal = math.Floor(math.Exp(signal / 2))
		case problem.Reals:
		}
		c.Target = append(c.Target, signal)
	}
	return c
}

// Loss returns the named line of the table of losses.
func Loss(name string) problem.LossKind {
	return problem.Losses[slices.IndexFunc(problem.Losses, func(l problem.LossKind) bool { return l.Name == name })]
}
