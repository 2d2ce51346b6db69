package testkit

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Data returns the path of a reference data set, kept in $PROXFIT_DATA or in ../shared/data.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir := cmp.Or(os.Getenv("PROXFIT_DATA"), filepath.Join(Root(t), "..", "shared", "data"))
	path := filepath.Join(dir, name)
	if _, err := os.Stat(path); err != nil {
		Unavailable(t, "no reference data at %s; PROXFIT_DATA names its folder", path)
	}
	return path
}

// Optimum is a reference solution found by another program. Gap bounds the error of Objective.
type Optimum struct {
	File, Path, Loss string
	L1, L2           float64
	Intercept        bool
	Objective        float64
	NonZeros         int
	Gap              float64
}

// Optima returns the rows of the reference data's optima.tsv.
func Optima(t testing.TB) []Optimum {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(ReadFile(t, Data(t, "optima.tsv"))), "\n")[1:]
	optima := make([]Optimum, len(lines))
	for i, line := range lines {
		o := &optima[i]
		var intercept string
		if _, err := fmt.Sscan(line, &o.File, &o.Loss, &o.L1, &o.L2, &intercept, &o.Objective, &o.NonZeros, &o.Gap); err != nil {
			t.Fatalf("optima.tsv: %q: %v", line, err)
		}
		o.Path, o.Intercept = Data(t, o.File), intercept == "yes"
	}
	return optima
}

// FindOptimum returns the reference solution for a file and its penalties.
func FindOptimum(t testing.TB, file string, l1, l2 float64) Optimum {
	t.Helper()
	for _, o := range Optima(t) {
		if o.File == file && o.L1 == l1 && o.L2 == l2 {
			return o
		}
	}
	t.Fatalf("no reference optimum for %s with l1 = %g, l2 = %g", file, l1, l2)
	return Optimum{}
}

// Name suits t.Run.
func (o Optimum) Name() string {
	return fmt.Sprintf("%s,%s,l1=%g,l2=%g", o.File, o.Loss, o.L1, o.L2)
}

// Args returns the arguments of train that pose this problem, followed by extra.
func (o Optimum) Args(extra ...string) []string {
	args := []string{o.Path, "--loss", o.Loss, "--l1", Float(o.L1), "--l2", Float(o.L2)}
	if !o.Intercept {
		args = append(args, "--no-intercept")
	}
	return append(args, extra...)
}

// Check fails the test unless objective is optimal to the relative tolerance tol.
func (o Optimum) Check(t testing.TB, objective, tol float64) {
	t.Helper()
	const printed = 1e-11 // the table has twelve digits
	low, high := o.Objective*(1-printed)-o.Gap, o.Objective*(1+tol+printed)
	if !(objective >= low && objective <= high) {
		t.Errorf("%s: objective %.12g, want %.12g to within %g", o.Name(), objective, o.Objective, tol)
	}
}

// Float writes x for a command line, losing nothing.
func Float(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
