package objective

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
)

// Some rows have no weight, some are never at risk, and some times have no event.
func TestCoxHasItsDerivativeAndItsConjugate(t *testing.T) {
	const n, times = 20, 6
	for seed := range uint64(50) {
		random, alone := rand.New(rand.NewPCG(seed, 1)), func([]float64) {}
		r, z, other := Response{RiskSets: &RiskSets{Times: times, Sum: alone, Max: alone}}, make([]float64, n), make([]float64, n)
		for i := range n {
			last := random.IntN(times + 1)
			r.RiskSets.Last, r.RiskSets.Events = append(r.RiskSets.Last, int32(last)), append(r.RiskSets.Events, float64(min(last, random.IntN(2))))
			r.Weights, r.Offsets = append(r.Weights, float64(random.IntN(4))/(2*n)), append(r.Offsets, 1000+random.NormFloat64())
			z[i], other[i] = 2*random.NormFloat64(), random.NormFloat64()
		}
		loss, s := Cox.Bind(r, 0), make([]float64, n)
		f := func(z []float64) float64 { return loss.Eval(make([]float64, n), z, 0) }
		value := loss.Eval(s, z, 0)
		if numeric := fd.Gradient(nil, f, z, &fd.Settings{Formula: fd.Central}); !floats.EqualApprox(s, numeric, 1e-7) {
			t.Fatalf("the derivative is %v, but differences give %v", s, numeric)
		}
		expectClose(t, "loss + conjugate", 1+value+loss.Conjugate(1, s, 0), 1+floats.Dot(s, z), 1e-11)
		if sum := f(other) + loss.Conjugate(0.6, s, 0); !(sum >= 0.6*floats.Dot(s, other)-1e-11) || math.IsInf(sum, 0) {
			t.Errorf("the Fenchel–Young inequality fails, with %g", sum)
		}
		if s[slices.Index(r.RiskSets.Events, 1)] += 1e-6; !math.IsInf(loss.Conjugate(1, s, 0), 1) {
			t.Error("the conjugate is finite where the derivatives do not sum to 0")
		}
	}
}
