package objective

import (
	"math"
	"math/rand/v2"
	"testing"
)

// row is one row of a loss, with its slices of length one.
type row struct {
	RowLoss
	weight float64
}

func (r row) at(z float64) (value float64, derivative []float64) {
	derivative = []float64{z}
	return r.Eval(derivative, derivative, 0), derivative
}

func forRandomRows(t *testing.T, check func(t *testing.T, r row, z float64)) {
	t.Helper()
	for _, kind := range Losses {
		t.Run(kind.Name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			for trial := range 300 {
				y := map[Labels]float64{
					Reals: random.NormFloat64(), Classes: float64(2*random.IntN(2) - 1), Counts: float64(random.IntN(5)),
					Sizes: random.ExpFloat64(),
				}[kind.Labels]
				response := Response{Labels: []float64{y}, Weights: []float64{0.1 + random.Float64()}}
				if trial%2 == 0 {
					response.Offsets = []float64{random.NormFloat64()}
				}
				check(t, row{kind.Bind(response, 1.02+0.96*random.Float64()).(RowLoss), response.Weights[0]}, 2*random.NormFloat64())
			}
		})
	}
}

func expectClose(t *testing.T, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol*(1+math.Abs(want))) {
		t.Fatalf("%s = %.15g, want %.15g", what, got, want)
	}
}

func TestDerivativesMatchFiniteDifferences(t *testing.T) {
	forRandomRows(t, func(t *testing.T, r row, z float64) {
		const h = 1e-6
		_, derivative := r.at(z)
		below, derivativeBelow := r.at(z - h)
		above, derivativeAbove := r.at(z + h)
		expectClose(t, "Eval's derivative", derivative[0], (above-below)/(2*h), 1e-7)
		expectClose(t, "RowDerivative", r.weight*r.RowDerivative(0, z), derivative[0], 1e-14)
		out := []float64{z}
		r.Derivatives(out, out, 0)
		expectClose(t, "Derivatives", out[0], derivative[0], 1e-14)
		r.HessianWeights(out, derivative, 0)
		expectClose(t, "HessianWeights", out[0], (derivativeAbove[0]-derivativeBelow[0])/(2*h), 1e-7)
		expectClose(t, "the derivative at RowMinimiser", r.RowDerivative(0, r.RowMinimiser(0)), 0, 1e-12)
		if out[0] > r.weight*r.Traits().Smoothness {
			t.Fatalf("curvature %g exceeds the bound", out[0])
		}
	})
}

func TestConjugateMeetsFenchelYoung(t *testing.T) {
	forRandomRows(t, func(t *testing.T, r row, z float64) {
		value, derivative := r.at(z)
		expectClose(t, "loss + conjugate", value+r.Conjugate(1, derivative, 0), derivative[0]*z, 1e-12)
		if sum := value + r.Conjugate(0.6, derivative, 0); sum < 0.6*derivative[0]*z-1e-12 || math.IsInf(sum, 0) {
			t.Fatalf("at a shrunk derivative, loss + conjugate = %g against %g", sum, 0.6*derivative[0]*z)
		}
		slack := []float64{0}
		r.DualSlack(slack, derivative, 0)
		for _, moved := range []float64{derivative[0] - slack[0], derivative[0] + slack[0]} {
			if math.IsInf(r.Conjugate(1, []float64{moved}, 0), 0) {
				t.Fatalf("derivative %g has no slack to move to %g", derivative[0], moved)
			}
		}
	})
}

func TestAnOffsetShiftsItsOwnRowsMargin(t *testing.T) {
	for _, kind := range Losses {
		plain := Response{Labels: []float64{1, 1, 1}, Weights: []float64{0.2, 0.3, 0.5}}
		shifted := plain
		shifted.Offsets = []float64{9, -0.25, 0.5}
		got, want := []float64{0.5, -1}, []float64{0.25, -0.5}
		expectClose(t, kind.Name, kind.Bind(shifted, 1.5).Eval(got, got, 1), kind.Bind(plain, 1.5).Eval(want, want, 1), 0)
		expectClose(t, kind.Name+"'s derivative", got[1], want[1], 0)
	}
}

func TestConjugateIsInfiniteOutsideItsDomain(t *testing.T) {
	one := []float64{1}
	for loss, derivative := range map[string]float64{"logistic": 0.1, "squared-hinge": 0.1, "huber": -1.1, "poisson": -1.1, "gamma": 1.1} {
		if got := LossNamed(loss).Bind(Response{Labels: one, Weights: one}, 1).Conjugate(1, []float64{derivative}, 0); !math.IsInf(got, 1) {
			t.Errorf("%s at %g: %g", loss, derivative, got)
		}
	}
}
