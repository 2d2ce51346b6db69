package dvr

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/solver/solvertest"
)

func TestMSDAReachesTheOptimum(t *testing.T) {
	for k, loss := range []string{"logistic", "squared", "squared-hinge", "huber"} {
		for n, ranks := range []int{1, 2, 7, 50} { // the last has ranks without rows
			c := solvertest.Random(uint64(n), loss, 40, 12, 0.5)
			c.Intercept, c.Penalty.L2, c.Dense, c.Settings = false, 0.02, n%2 == 1, optim.Settings{"Graph": graphs[(k+n)%len(graphs)]}
			t.Run(fmt.Sprint(loss, "/", ranks), func(t *testing.T) {
				c.ExpectOptimal(t, c.Solve(t, find(t, "msda"), simulated(ranks)), c.Objective(c.Minimise()))
			})
		}
	}
}

func TestADualGradientInvertsTheGradient(t *testing.T) {
	c := ridgeCase()
	want := floats.Span(make([]float64, c.Matrix.Cols+1), -3, 0)
	_, x := c.Smooth(want)
	floats.AddScaled(x, c.Penalty.L2, want)
	c.Run(t, optim.RowsEverywhere, simulated(1), func(p *optim.Problem) {
		theta := make([]float64, p.Features)
		newConjugateGradient(nodeFor(p, nil)).solve(theta, x[:p.Features])
		if !floats.EqualApprox(theta, want[:p.Features], 1e-8) {
			t.Errorf("got %v, want %v", theta, want)
		}
	})
}

// With more features than rows, l2 is the true strong convexity. A hundredth of it then costs an accelerated method about
// 10 times the gossips, and EXTRA about 100 times. The published inner solves of accelerated EXTRA are too short for the full gain.
func TestAcceleratedMethodsGrowWithTheRootOfTheCondition(t *testing.T) {
	growth := func(name string, published bool) float64 {
		rounds := func(l2 float64) float64 {
			c := solvertest.Random(5, "logistic", 24, 40, 1)
			c.Intercept, c.Penalty.L2, c.Tol, c.Settings = false, l2, 1e-6, optim.Settings{"Graph": "ring", "AsPublished": fmt.Sprint(published)}
			out := c.Solve(t, find(t, name), simulated(6))
			c.ExpectOptimal(t, out, c.Objective(c.Minimise()))
			return float64(out.GossipRounds)
		}
		return math.Log10(rounds(1e-4) / rounds(1e-2))
	}
	plain, published, tuned, msda := growth("extra", true), growth("accelerated-extra", true), growth("accelerated-extra", false), growth("msda", true)
	if !(plain > 1.9 && published < 1.8 && tuned < 1.3 && msda < 1.3) {
		t.Errorf("the gossips grow by 10 to the %.2f for EXTRA, %.2f and %.2f if it is accelerated, and %.2f for MSDA", plain, published, tuned, msda)
	}
}

func TestMSDARefusesWhatIsNotSmoothAndStronglyConvex(t *testing.T) {
	for _, problem := range [][3]float64{{0.1, 0.1, 0}, {0, 0, 0}, {0, 0.1, 1}} {
		c := ridgeCase()
		c.Intercept = problem[2] == 1
		c.Run(t, optim.RowsEverywhere, simulated(2), func(p *optim.Problem) {
			s := optim.Solver{Method: find(t, "msda"), Problem: p}
			if _, err := s.Solve(objective.Point{}, problem[0], problem[1]); fault.ExitCode(err) != 2 || !strings.Contains(err.Error(), "catalyst-dvr") {
				t.Errorf("%v: got %v", problem, err)
			}
		})
	}
}
