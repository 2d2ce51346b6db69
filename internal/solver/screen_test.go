package solver_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/solvertest"
	"proxfit/mpi"
)

func TestScreeningGivesTheExactCertificateInFewerBytes(t *testing.T) {
	for _, v := range solvertest.WideVariants(solvertest.Loss("logistic")) {
		optimum := v.Minimise()
		nearby := optimum
		nearby.Value = floats.ScaleTo(make([]float64, len(optimum.Value)), 0.7, optimum.Value)
		err := v.Run(solver.RowsEverywhere, mpi.Config{Ranks: 6}, func(task *solver.Task) error {
			certifier := task.Certifier()
			measure := func(check func(problem.Point) solver.Certificate, point problem.Point) (solver.Certificate, float64) {
				before := task.Comm.Stats().BytesSent
				cert := check(point)
				return cert, task.Sum(float64(task.Comm.Stats().BytesSent - before))
			}
			for k, point := range []problem.Point{optimum, nearby, {}} {
				screened, few := measure(certifier.Screen, point)
				exact, many := measure(certifier.Certify, point)
				if screened.Objective != exact.Objective || math.Abs(screened.Gap-exact.Gap) > 1e-14 {
					t.Errorf("%s: screened %+v, but exactly %+v", v.Name, screened, exact)
				}
				if saving := many / few; k == 0 && saving < 1.8 {
					t.Errorf("%s: screening the optimum saves only a factor of %.1f", v.Name, saving)
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

// Each rank's gradient is too small to survive rounding, or too large for it, yet their sum matters.
func TestScreeningAllowsForRounding(t *testing.T) {
	for _, targets := range [][]float64{{0, 3.4, 0.24, 0.24, 0.24, 0.24}, {0, 1e9, 5 - 1e9, 0, 0, 0}} {
		c := solvertest.Random(1, solvertest.Loss("squared"), len(targets), 1, 1)
		c.Intercept, c.Target, c.Penalty.L1 = false, targets, 4.3/6
		for k := range c.Matrix.Value {
			c.Matrix.Value[k] = 1
		}
		err := c.Run(solver.RowsEverywhere, mpi.Config{Ranks: len(targets)}, func(task *solver.Task) error {
			certifier := task.Certifier()
			if screened, exact := certifier.Screen(problem.Point{}), certifier.Certify(problem.Point{}); screened != exact || exact.Gap == 0 {
				t.Errorf("screened %+v, but exactly %+v", screened, exact)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}
