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

	"proxfit/internal/model"
	"proxfit/internal/solver"
	"proxfit/internal/testkit"
)

// A sample is a small data set that a test can change, and compute with by plain loops.
type sample struct {
	x [][]float64
	y []float64
}

// newSample has labels from 0 to classes−1 that follow the first features, or real ones if classes is 0.
func newSample(rows, features, classes int) sample {
	random := rand.New(rand.NewPCG(uint64(rows), uint64(features)))
	var s sample
	for range rows {
		row := make([]float64, features)
		for j := range row {
			if random.IntN(3) > 0 {
				row[j] = random.NormFloat64()
			}
		}
		y := 2*row[0] - row[1] + row[2]/2 + random.NormFloat64()
		if classes > 0 {
			y = min(max(math.Floor(y/2+float64(classes)/2-0.3), 0), float64(classes-1))
		}
		s.x, s.y = append(s.x, row), append(s.y, y)
	}
	return s
}

// repeated has each row as many times as times says.
func (s sample) repeated(times func(row int) int) (out sample) {
	for i := range s.y {
		for range times(i) {
			out.x, out.y = append(out.x, slices.Clone(s.x[i])), append(out.y, s.y[i])
		}
	}
	return out
}

func (s sample) clone() sample { return s.repeated(func(int) int { return 1 }) }

func (s sample) column(j int) []float64 {
	column := make([]float64, len(s.x))
	for i, row := range s.x {
		column[i] = row[j]
	}
	return column
}

func (s sample) file(t *testing.T) string {
	t.Helper()
	var text strings.Builder
	for i, row := range s.x {
		fmt.Fprint(&text, s.y[i])
		for j, v := range row {
			fmt.Fprintf(&text, " %d:%v", j+1, v)
		}
		text.WriteByte('\n')
	}
	return testkit.WriteFile(t, "sample.svm", text.String())
}

// listFile writes values one to a line.
func listFile[T int | float64 | string](t *testing.T, values ...T) string {
	t.Helper()
	var text strings.Builder
	for _, value := range values {
		fmt.Fprintln(&text, value)
	}
	return testkit.WriteFile(t, "list.txt", text.String())
}

// coefficients reads a model's vectors densely, each followed by its intercept.
func coefficients(t *testing.T, path string) []float64 {
	t.Helper()
	m, err := model.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	var all []float64
	for _, v := range m.Vectors {
		w := make([]float64, m.Schema.Features)
		for j, value := range v.Weights {
			w[j] = value
		}
		all = append(append(all, w...), v.Intercept)
	}
	return all
}

// converge trains in one process until it converges, and returns the model's coefficients.
func converge(t *testing.T, args ...string) (testkit.Summary, []float64) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.json")
	summary := testkit.Train(t, 0, append([]string{"-o", path, "--threads", "1"}, args...)...)
	summary.OK(t)
	return summary, coefficients(t, path)
}

func expectNear(t *testing.T, what string, got, want []float64, tol float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, tol) {
		t.Errorf("%s: got %v, want %v to within %g", what, got, want, tol)
	}
}

// forEachAlgorithm passes flags that every algorithm takes, and that name one of them.
func forEachAlgorithm(t *testing.T, test func(t *testing.T, flags func(more ...string) []string)) {
	t.Helper()
	for _, method := range solver.Methods {
		if method.RidgeOnly {
			continue // TestMSDA has it
		}
		t.Run(method.Name, func(t *testing.T) {
			test(t, func(more ...string) []string { return commonFlags(append(more, "--algorithm", method.Name)...) })
		})
	}
}

func commonFlags(more ...string) []string {
	return append([]string{"--l1", "0.01", "--l2", "0.05", "--no-intercept", "--tol", "1e-10"}, more...)
}
