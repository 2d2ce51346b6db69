package newton

import (
	"testing"

	"proxfit/internal/problem"
	"proxfit/internal/solver/solvertest"
	"proxfit/mpi"
)

func TestEveryLossAndPenalty(t *testing.T) {
	for _, loss := range problem.Losses {
		for _, v := range solvertest.Variants(loss) {
			t.Run(v.Name, func(t *testing.T) {
				optimum := v.Objective(v.Minimise())
				for _, ranks := range []int{1, 3} {
					out := v.Solve(t, Methods[0], mpi.Config{Ranks: ranks})
					v.ExpectOptimal(t, out, optimum)
					t.Log(out.Epoch, out.Updates)
				}
			})
		}
	}
}
