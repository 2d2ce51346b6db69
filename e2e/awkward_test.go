package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"proxfit/internal/solver"
	"proxfit/internal/testkit"
)

// changed returns a sample with each row rewritten.
func (s sample) changed(change func(x []float64, y float64) ([]float64, float64)) sample {
	s = s.clone()
	for i := range s.y {
		s.x[i], s.y[i] = change(s.x[i], s.y[i])
	}
	return s
}

// onGrid makes every number a multiple of 1/8, so that the shifts below are exact.
func (s sample) onGrid() sample {
	return s.changed(func(x []float64, y float64) ([]float64, float64) {
		for j := range x {
			x[j] = math.Round(8*x[j]) / 8
		}
		return x, math.Round(8*y) / 8
	})
}

func expectObjective(t *testing.T, got testkit.Summary, want float64) {
	t.Helper()
	if got.Exit != 0 || math.Abs(got.Objective/want-1) > 2e-6 || got.Gap != nil && *got.Gap > 1e-6*got.Objective {
		t.Errorf("want the objective %.10g, got %s", want, got.Output)
	}
}

// Each change gives another form of the same problem, whose optimum is that of the plain form.
func TestAwkwardFormsOfAProblemHaveItsOptimum(t *testing.T) {
	t.Parallel()
	column := func(offset, unit float64) func([]float64, float64) ([]float64, float64) {
		return func(x []float64, y float64) ([]float64, float64) {
			return append([]float64{offset + unit*x[0]}, x[1:]...), y
		}
	}
	for _, c := range []struct {
		name, flags string
		classes     int
		change      func(x []float64, y float64) ([]float64, float64)
	}{
		{"a label in milliseconds", "--l1 0.05", 0, func(x []float64, y float64) ([]float64, float64) { return x, y + 1.7e12 }},
		{"huber, with such a label", "--loss huber", 0, func(x []float64, y float64) ([]float64, float64) { return x, y - 1.7e9 }},
		{"seconds", "--l1 0.01", 2, column(1.7e9, 1)},
		{"nanoseconds", "--standardize", 2, column(1.7e18, 0x1p36)},
		{"too large to square", "--standardize", 2, column(0, 1e300)},
		{"too small to square", "--standardize --l1 0", 0, column(0, 1e-200)},
		{"nearly constant", "--standardize --l2 0.01", 2, column(0.125, 0x1p-36)},
		{"nonconvex", "--standardize --penalty mcp --l1-frac 0.1", 0, column(1.7e18, 0x1p36)},
		{"start and end", "--l1 0", 0, func(x []float64, y float64) ([]float64, float64) {
			return []float64{1.7e9 + 8e6*x[1] + 8*x[0], 1.7e9 + 8e6*x[1], x[2]}, y
		}},
	} {
		plain := newSample(50, 3, c.classes).onGrid()
		want, _ := converge(t, append(strings.Fields(c.flags), plain.file(t), "--tol", "1e-9")...)
		data := plain.changed(c.change).file(t)
		for k, m := range solver.Methods {
			if strings.Contains(c.flags, "mcp") && m.Name != "mspg" || m.RidgeOnly {
				continue
			}
			for _, ranks := range []string{"1", "3"} {
				if k > 0 && (ranks == "1") == (k%2 == 0) { // newton takes both, and the others take turns
					continue
				}
				t.Run(fmt.Sprint(c.name, " ", m.Name, " ", ranks), func(t *testing.T) {
					t.Parallel()
					expectObjective(t, testkit.Train(t, 0, append(strings.Fields(c.flags), data, "--algorithm", m.Name, "--simulate", ranks)...), want.Objective)
				})
			}
		}
	}
}

func TestPowersOfTheYearGiveTheLeastSquaresFit(t *testing.T) {
	t.Parallel()
	powers := func(origin float64) string {
		return newSample(60, 3, 0).changed(func(x []float64, y float64) ([]float64, float64) {
			year := origin + math.Round(8*x[0])
			return []float64{year, year * year, year * year * year}, y + x[0]*x[0]*x[0]
		}).file(t)
	}
	want, _ := converge(t, powers(0), "--l1", "0")
	for _, flags := range []string{"--ranks 1", "--ranks 3", "--algorithm mspg --simulate 3", "--algorithm dave", "--algorithm catalyst-dvr"} {
		expectObjective(t, testkit.Train(t, 0, append(strings.Fields(flags), powers(2000), "--l1", "0")...), want.Objective)
	}
}

// With a spread of years, the rounding of such a column's gradient exceeds l1. It is then as good as unpenalised.
func TestNanosecondsAreCertifiedWithoutStandardizing(t *testing.T) {
	t.Parallel()
	plain := newSample(50, 3, 2).onGrid()
	want, _ := converge(t, plain.file(t), "--l1", "0.01", "--penalty-weights", listFile(t, 0, 1, 1))
	data := plain.changed(func(x []float64, y float64) ([]float64, float64) {
		return []float64{1.7e18 + 0x1p55*x[0], x[1], x[2]}, y
	}).file(t)
	for _, flags := range []string{"--ranks 1", "--ranks 3", "--algorithm mspg --simulate 3"} {
		expectObjective(t, testkit.Train(t, 0, append(strings.Fields(flags), data, "--l1", "0.01")...), want.Objective)
	}
}

func TestLargeResidualsAndCountsAreCertifiedAsSaved(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		flags string
		label func(y float64) float64
		loss  func(y, z float64) float64
	}{
		{"--loss huber --l2 0.001", func(y float64) float64 { return 1e5 * y }, huberLoss},
		{"--loss huber", func(y float64) float64 { return 1e8 * y }, huberLoss},
		{"--loss poisson", func(y float64) float64 { return math.Round(1e9 + 3e4*y) }, poissonLoss},
		{"--loss poisson --l1 0", func(y float64) float64 { return math.Round(1e9 * math.Exp(y/3)) }, poissonLoss},
	} {
		s := newSample(50, 3, 0).changed(func(x []float64, y float64) ([]float64, float64) { return x, c.label(y) })
		for _, ranks := range []string{"1", "3"} {
			got, w := converge(t, append(strings.Fields(c.flags), s.file(t), "--ranks", ranks)...)
			F := got.L1*floats.Norm(w[:3], 1) + got.L2*floats.Dot(w[:3], w[:3])/2
			for i, row := range s.x {
				F += c.loss(s.y[i], floats.Dot(row, w[:3])+w[3]) / float64(len(s.y))
			}
			if expectObjective(t, got, F); math.Abs(F/got.Objective-1) > 1e-8 {
				t.Errorf("%s: the saved model has the objective %.12g, not %.12g", c.flags, F, got.Objective)
			}
		}
	}
}

func huberLoss(y, z float64) float64 {
	clipped := min(math.Abs(z-y), 1)
	return clipped * (math.Abs(z-y) - clipped/2)
}

func poissonLoss(y, z float64) float64 { return y * (math.Expm1(z-math.Log(y)) - (z - math.Log(y))) }

func TestAnInterceptThatCannotBeStoredIsNotConverged(t *testing.T) {
	t.Parallel()
	data := newSample(50, 3, 0).onGrid().changed(func(x []float64, y float64) ([]float64, float64) { return []float64{x[0], 1e15 + x[1]}, y }).file(t)
	if s := testkit.Train(t, 0, data, "--ranks", "2"); s.Exit != 3 || *s.Gap < 1e-6*s.Objective || !strings.Contains(s.Stderr, "feature 2 lies so far from zero") {
		t.Error(s.Output)
	}
}

func TestAResumedRunFindsItsDistantColumnsAgain(t *testing.T) {
	t.Parallel()
	data := newSample(50, 3, 0).onGrid().changed(func(x []float64, y float64) ([]float64, float64) { return []float64{1e9 + x[0], x[1] - 1e6}, y + 1e9 }).file(t)
	args := []string{data, "--checkpoint", t.TempDir(), "--resume", "--json"}
	first := testkit.Train(t, 0, append(args, "--tol", "1e-3")...)
	type progress struct{ Updates int }
	again := testkit.Train(t, 0, append(args, "--tol", "1e-30", "--max-time", "1ns", "--algorithm", "mspg", "--ranks", "3")...)
	if testkit.Decode[progress](t, again.Output).Updates != 0 || math.Abs(again.Objective/first.Objective-1) > 1e-9 {
		t.Errorf("stopped at %s\nresumed at %s", first.Output, again.Output)
	}
}

func TestAPathSaysWhenNothingCanEnter(t *testing.T) {
	t.Parallel()
	s := newSample(60, 3, 0).changed(func(x []float64, y float64) ([]float64, float64) { return []float64{x[0], x[0], 0.3*x[0] + 0.1}, y })
	_, slope := stat.LinearRegression(s.column(0), s.y, nil, false)
	want := (stat.PopVariance(s.y, nil) - slope*slope*stat.PopVariance(s.column(0), nil)) / 2
	for _, flags := range []string{"--ranks 1", "--ranks 3", "--algorithm mspg --ranks 3"} {
		out := testkit.Run(t, 0, slices.Concat([]string{"path", s.file(t), "--json", "--penalty-weights", listFile(t, 0, 1, 1)}, strings.Fields(flags))...).OK(t)
		path := testkit.Decode[struct{ Path []testkit.Summary }](t, out).Path
		if len(path) != 1 || path[0].NonZeros != 1 || math.Abs(path[0].Objective/want-1) > 1e-9 || !strings.Contains(out.Stderr, "nothing can enter") {
			t.Errorf("want the objective %.10g, got %s", want, out)
		}
	}
}

func TestACategoryWithOneOutcomeIsNamed(t *testing.T) {
	t.Parallel()
	table := testkit.WriteFile(t, "table.csv", "g,y\n"+strings.Repeat("`Tol`,0\nb,1\nb,0\nc,1\nc,1\nc,0\n", 3))
	reference := rowsFile(t, strings.Repeat("1 / 1 1:1 / 0 1:1 / 1 2:1 / 0 2:1 / ", 3)+"1")
	for _, flags := range []string{"--ranks 1", "--ranks 3", "--algorithm mspg --ranks 3", "--algorithm dave"} {
		for _, c := range []struct{ data, flags, want string }{
			{table, "--penalty none", `the rows of column "g=\x60Tol\x60" all have one outcome`},
			{table, "--l1 0.01 --penalty-weights " + listFile(t, 0, 1, 1), `column "g=\x60Tol\x60"`},
			{reference, "--penalty none", "and others set apart some rows"},
		} {
			if s := testkit.Train(t, 0, append(strings.Fields(flags+" "+c.flags), c.data)...); !strings.Contains(s.Stderr, "no finite optimum exists") || !strings.Contains(s.Stderr, c.want) {
				t.Errorf("%s %s: %s", flags, c.flags, s.Output)
			}
		}
	}
	if s := testkit.Train(t, 0, table, "--penalty", "none", "--loss", "poisson"); !strings.Contains(s.Stderr, "no finite optimum exists") {
		t.Error(s.Output)
	}
	outlier := rowsFile(t, "1 1:1 / 0 1:1 / 1 1:2 / 1 1:2 / 0 1:2 / 1 1:1e6")
	if s := testkit.Train(t, 0, outlier, "--penalty", "none", "--quiet"); s.Exit != 0 || s.Stderr != "" {
		t.Error(s.Output)
	}
}

func TestAStallNamesItsFitAndBlamesTheToleranceOnlyForRounding(t *testing.T) {
	t.Parallel()
	s := newSample(40, 3, 2)
	out := testkit.Run(t, 0, "cv", s.file(t), "--l1", "0", "--folds", "2", "--tol", "1e-30", "--algorithm", "pg")
	if out.Exit != 3 || !strings.Contains(out.Stderr, "in the fit at l1 = 0") || !strings.Contains(out.Stderr, "--tol is below what rounding allows") {
		t.Error(out)
	}
	huge := s.changed(func(x []float64, y float64) ([]float64, float64) { return []float64{x[0], 1e200 * x[1], x[2]}, y })
	out = testkit.Run(t, 0, "cv", huge.file(t), "--l1", "0.01", "--folds", "2")
	if out.Exit != 3 || !strings.Contains(out.Stderr, "without fold 2") || !strings.Contains(out.Stderr, "feature 2") || strings.Contains(out.Stderr, "--tol") {
		t.Error(out)
	}
	tiny := s.changed(func(x []float64, y float64) ([]float64, float64) { return []float64{x[0], 1e-200 * x[1], x[2]}, y })
	if got := testkit.Train(t, 0, tiny.file(t), "--l1", "0"); got.Exit != 3 || !strings.Contains(got.Stderr, "feature 2") || strings.Contains(got.Stderr, "--tol") {
		t.Error(got.Output)
	}
}

// The ranks round their dot products differently, and must still leave every loop together.
func TestRanksWithDifferentInstructionSetsAgree(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 1))
	data := newSample(300, 40, 2).changed(func(x []float64, y float64) ([]float64, float64) {
		x[5] = x[4] + 1e-6*random.NormFloat64()
		return x, y
	}).file(t)
	weights := listFile(t, append(make([]int, 30), slices.Repeat([]int{1}, 10)...)...)
	for _, flags := range []string{"--penalty none", "--penalty-weights " + weights, "--penalty-weights " + weights + " --algorithm mspg", "--penalty mcp"} {
		want := testkit.Train(t, 0, append(strings.Fields(flags), data)...)
		args := slices.Concat([]string{"train", data, "--json", "-o", filepath.Join(t.TempDir(), "model.json")}, strings.Fields(flags))
		out := testkit.Capture(t, onEachRank(t, 3, `[ $rank != 1 ] || export GODEBUG=cpu.avx2=off,cpu.fma=off`, args...))
		if got := testkit.Decode[testkit.Summary](t, out.OK(t)); !strings.Contains(flags, "mcp") {
			expectObjective(t, got, want.Objective)
		}
	}
}
