package kernels

import (
	"math"
	"os"
	"regexp"
	"slices"
	"testing"
)

func TestVectorKernels(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		rng := seeded()
		for n := range 100 {
			x, y := guarded(t, normals(rng, n)), guarded(t, normals(rng, n))
			check := func(what string, inPlace func(dst []float64), want func(i int) float64) {
				dst := guarded(t, x)
				inPlace(dst)
				assertClose(t, what, dst, tabulate(n, want))
			}
			assertClose(t, "Dot", []float64{Dot(x, y)}, []float64{sumOf(n, func(i int) float64 { return x[i] * y[i] })})
			check("Axpy", func(dst []float64) { Axpy(dst, -3, y) }, func(i int) float64 { return x[i] - 3*y[i] })
			check("Scale", func(dst []float64) { Scale(dst, 7) }, func(i int) float64 { return 7 * x[i] })
			check("Mul", func(dst []float64) { Mul(dst, dst, y) }, func(i int) float64 { return x[i] * y[i] })
			check("Exp", func(dst []float64) { Exp(dst, dst) }, func(i int) float64 { return math.Exp(x[i]) })

			size := guarded(t, tabulate(n, func(i int) float64 { return math.Abs(y[i]) }))
			check("Log", func(dst []float64) { Log(dst, size) }, func(i int) float64 { return math.Log(size[i]) })
			check("SoftThreshold", func(dst []float64) { SoftThreshold(dst, dst, size) },
				func(i int) float64 { return math.Copysign(max(math.Abs(x[i])-size[i], 0), x[i]) })

			label := guarded(t, tabulate(n, func(i int) float64 { return math.Copysign(1, y[i]) }))
			slope := func(i int) float64 { return -label[i] * size[i] / (1 + math.Exp(label[i]*x[i])) }
			var loss float64
			check("LogisticSlopes", func(dst []float64) { LogisticSlopes(dst, dst, label, size) }, slope)
			check("Logistic", func(dst []float64) { loss = Logistic(dst, dst, label, size) }, slope)
			assertClose(t, "Logistic's sum", []float64{loss},
				[]float64{sumOf(n, func(i int) float64 { return size[i] * math.Log(1+math.Exp(-label[i]*x[i])) })})
		}
	})
}

func TestSoftThresholdEdges(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		got := []float64{0.3, -0.3, 1e300, -2, math.NaN()}
		SoftThreshold(got, got, []float64{0.3, 0.4, math.Inf(1), 0, 1})
		if !slices.Equal(got[:4], []float64{0, 0, 0, -2}) || !math.IsNaN(got[4]) {
			t.Errorf("got %v, want [0 0 0 -2 NaN]", got)
		}
	})
}

// assertULPs allows 3 units in the last place, and as many for the reference.
func assertULPs(t *testing.T, what string, x, got, want float64) {
	t.Helper()
	if got == want || math.IsNaN(got) && math.IsNaN(want) {
		return
	}
	ulp := math.Nextafter(math.Abs(want), math.Inf(1)) - math.Abs(want)
	if !(math.Abs(got-want) <= 6*ulp) {
		t.Fatalf("%s(%v) = %v, want %v", what, x, got, want)
	}
}

// wideRange returns numbers of both signs and all sizes, and the special values.
func wideRange() []float64 {
	rng := seeded()
	x := []float64{0, 1, math.Sqrt2, math.Ln2 / 2, 709, 708.5, 740, 745, 746, 1000, 1e300, math.MaxFloat64, math.Inf(1), math.NaN()}
	for range 20000 {
		x = append(x, 3*rng.Float64(), 700*rng.Float64(), 1+rng.NormFloat64()*1e-6, math.Ldexp(1+rng.Float64(), rng.IntN(2040)-1020))
	}
	return append(x, tabulate(len(x), func(i int) float64 { return -x[i] })...)
}

func TestExpAndLogAreAccurate(t *testing.T) {
	x := wideRange()
	eachISA(t, func(t *testing.T) {
		exps, logs := make([]float64, len(x)), make([]float64, len(x))
		Exp(exps, x)
		Log(logs, x)
		for i, v := range x {
			assertULPs(t, "Exp", v, exps[i], math.Exp(v))
			assertULPs(t, "Log", v, logs[i], math.Log(v))
		}
		Log(logs[:1], []float64{math.SmallestNonzeroFloat64})
		assertULPs(t, "Log", math.SmallestNonzeroFloat64, logs[0], -1074*math.Ln2)
	})
}

func TestLogisticIsAccurateAtAnyMargin(t *testing.T) {
	margins := wideRange()
	eachISA(t, func(t *testing.T) {
		one, slope := []float64{1}, []float64{0}
		for _, z := range margins {
			wantLoss, wantSlope := math.Log1p(math.Exp(-z)), -1/(1+math.Exp(z))
			if z < -700 {
				wantLoss = -z
			} else if z > 700 {
				wantSlope = -math.Exp(-z)
			}
			assertULPs(t, "loss", z, Logistic(slope, []float64{z}, one, one), wantLoss)
			assertULPs(t, "slope", z, slope[0], wantSlope)
		}
	})
}

// The generator would silently use AVX-512's registers if a routine ran out of AVX2's.
func TestAVX2CodeUsesNoAVX512Register(t *testing.T) {
	source, err := os.ReadFile("avx2_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	if name := regexp.MustCompile(`\b([XY](1[6-9]|[23]\d)|[ZK]\d+)\b`).Find(source); name != nil {
		t.Errorf("register %s needs AVX-512", name)
	}
}
