package problem

import (
	"math"
	"math/rand/v2"
	"testing"
)

// row is one row of a loss, with its slices of length one.
type row struct {
	Loss
	y, weight []float64
}

func (r row) at(z float64) (value float64, slope []float64) {
	slope = []float64{z}
	return r.Eval(slope, slope, r.y, r.weight), slope
}

func forRandomRows(t *testing.T, check func(t *testing.T, r row, z float64)) {
	t.Helper()
	for _, kind := range Losses {
		t.Run(kind.Name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			for range 300 {
				y := map[Targets]float64{
					Reals: random.NormFloat64(), Classes: float64(2*random.IntN(2) - 1), Counts: float64(random.IntN(5)),
				}[kind.Targets]
				check(t, row{kind.New(0.7), []float64{y}, []float64{0.1 + random.Float64()}}, 2*random.NormFloat64())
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
		_, slope := r.at(z)
		below, slopeBelow := r.at(z - h)
		above, slopeAbove := r.at(z + h)
		expectClose(t, "Eval's slope", slope[0], (above-below)/(2*h), 1e-7)
		expectClose(t, "Slope", r.weight[0]*r.Slope(z, r.y[0]), slope[0], 1e-14)
		out := []float64{z}
		r.Slopes(out, out, r.y, r.weight)
		expectClose(t, "Slopes", out[0], slope[0], 1e-14)
		r.Curvatures(out, slope, r.y, r.weight)
		expectClose(t, "Curvatures", out[0], (slopeAbove[0]-slopeBelow[0])/(2*h), 1e-7)
		if out[0] > r.weight[0]*r.Smoothness() {
			t.Fatalf("curvature %g exceeds the bound", out[0])
		}
	})
}

func TestConjugateMeetsFenchelYoung(t *testing.T) {
	forRandomRows(t, func(t *testing.T, r row, z float64) {
		value, slope := r.at(z)
		expectClose(t, "loss + conjugate", value+r.Conjugate(1, slope, r.y, r.weight), slope[0]*z, 1e-12)
		if sum := value + r.Conjugate(0.6, slope, r.y, r.weight); sum < 0.6*slope[0]*z-1e-12 || math.IsInf(sum, 0) {
			t.Fatalf("at a shrunk slope, loss + conjugate = %g against %g", sum, 0.6*slope[0]*z)
		}
		room := []float64{0}
		r.Room(room, slope, r.y, r.weight)
		for _, moved := range []float64{slope[0] - room[0], slope[0] + room[0]} {
			if math.IsInf(r.Conjugate(1, []float64{moved}, r.y, r.weight), 0) {
				t.Fatalf("slope %g has no room to move to %g", slope[0], moved)
			}
		}
	})
}

func TestConjugateIsInfiniteOutsideItsDomain(t *testing.T) {
	one := []float64{1}
	for loss, slope := range map[Loss]float64{Logistic{}: 0.1, SquaredHinge{}: 0.1, Huber{Delta: 1}: -1.1, Poisson{}: -1.1} {
		if got := loss.Conjugate(1, []float64{slope}, one, one); !math.IsInf(got, 1) {
			t.Errorf("%T at %g: %g", loss, slope, got)
		}
	}
}
