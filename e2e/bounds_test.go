package e2e

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

func TestBoundsGiveGlmnetsCoefficients(t *testing.T) {
	t.Parallel()
	file := testkit.WriteFile(t, "bounds.csv", "feature,lower,upper\na,-0.03,0.04\n# a comment\nb 0 inf\n\"c\",,0\n\nd, -0.05, 0.02\n")
	limits := map[string]string{
		"--non-negative":   "lower.limits = 0",
		"--bounds " + file: "lower.limits = c(-0.03, 0, -Inf, -0.05, -Inf, -Inf), upper.limits = c(0.04, Inf, 0, 0.02, Inf, Inf)",
	}
	c, script := newClaims(), ""
	var cases []string
	for loss, family := range map[string]string{"squared": "gaussian", "logistic": "binomial", "poisson": "poisson"} {
		data := c.table(t, loss)
		for flags, arguments := range limits {
			for _, scaling := range []string{"", "--standardize"} {
				cases = append(cases, fmt.Sprint(data, " ", claimColumns, flags, " --l1 0.005 --loss ", loss, " ", scaling))
				script += fmt.Sprintf(`d <- read.table(%q, header = TRUE)
fit <- glmnet::glmnet(as.matrix(d[, -(1:4)]), d$y, %q, weights = d$v, offset = d$o + log(d$e), lambda = 0.005, standardize = %d, thresh = 1e-16, %s)
cat(as.numeric(fit$beta), fit$a0, "\n")
`, data, family, min(len(scaling), 1), arguments)
			}
		}
	}
	results := slices.Collect(slices.Chunk(runScript(t, t.TempDir(), testkit.Rscript(t, "glmnet"), script), 7))
	for k, flags := range cases {
		path := filepath.Join(t.TempDir(), "model.json")
		testkit.Train(t, 3*min(k%3, 1)*(k%2), strings.Fields(flags+" --tol 1e-12 -o "+path)...)
		got := coefficients(t, path)
		expectNear(t, flags, got, results[k], 1e-5)
		for j, want := range results[k][:6] {
			if bound := math.Round(100*want) / 100; math.Abs(want-bound) < 1e-12 && got[j] != bound {
				t.Errorf("%s: weight %d is %v, and not exactly %v", flags, j, got[j], bound)
			}
		}
	}
}

// The working sets are too large for the dense Hessian.
func TestBoundsHoldOnSparsePathsAndAcrossAResume(t *testing.T) {
	t.Parallel()
	dir, lines := t.TempDir(), ""
	data, model := filepath.Join(dir, "text.svm"), filepath.Join(dir, "model.json")
	testkit.Run(t, 0, "gen", "text", "--rows", "6000", "--features", "8000", "-o", data).OK(t)
	for j := 1; j < 7000; j++ {
		lines += fmt.Sprintln(j, -0.1, 0.3)
	}
	common := []string{data, "--bounds", testkit.WriteFile(t, "bounds.txt", lines), "--standardize"}
	for _, strength := range []string{"--l1-frac 0.02", "--l2 0.01", "--l2 0.001 --l1 0.001 --non-negative"} {
		flags := slices.Concat(common, strings.Fields(strength))
		want, _ := converge(t, flags...)
		flags = append(flags, "--checkpoint", t.TempDir(), "--resume", "-o", model)
		early := testkit.Decode[testkit.Summary](t, testkit.Run(t, 0, slices.Concat([]string{"train", "--json", "--max-updates", "5"}, flags)...))
		if excess := early.Objective - want.Objective; !(excess > 0 && *early.Gap >= excess) {
			t.Errorf("%s: after 5 updates the gap is %g, and the error %g", strength, *early.Gap, excess)
		}
		expectObjective(t, testkit.Train(t, 2, flags...), want.Objective)
		if w := coefficients(t, model)[:6999]; slices.Min(w) < -0.1 || slices.Max(w) != 0.3 {
			t.Errorf("%s: the weights run from %v to %v", strength, slices.Min(w), slices.Max(w))
		}
	}
	testkit.Run(t, 0, "cv", data, "--non-negative", "--count", "8", "--min-frac", "0.05", "--folds", "3", "-o", model).OK(t)
	if w := coefficients(t, model); slices.Min(w[:len(w)-1]) != 0 || slices.Max(w[:len(w)-1]) <= 0 {
		t.Error("the cross-validated model is empty, or has a negative weight")
	}
}

func TestBadBoundsAreRefusedOnce(t *testing.T) {
	t.Parallel()
	data := testkit.WriteFile(t, "data.csv", "size,colour,y\n1,red,1\n2,blue,2\n4,red,2.5\n")
	for text, want := range map[string]string{
		"size 1 -1":                    "bounds.txt:1: the bounds are crossed",
		"\nsize 1 2":                   "bounds.txt:2: the bounds 1 and 2 leave out 0",
		"size,0,1\nweight,0,1":         `bounds.txt:2: no feature is called "weight"`,
		"size,low,1":                   `bounds.txt:1: "low" is not a bound`,
		"size 0":                       "bounds.txt:1: a line must hold a feature",
		"colour 0 1\ncolour=red 0 inf": `bounds.txt:2: "colour=red" has its bounds from line 1 already`,
		"name,lower,upper":             "has no bounds",
	} {
		testkit.Run(t, 0, "train", data, "--simulate", "2", "--bounds", testkit.WriteFile(t, "bounds.txt", text)).Refused(t, want)
	}
	testkit.Run(t, 2, "train", data, "--bounds", testkit.WriteFile(t, "bounds.txt", "9 0 1")).Refused(t, `no feature is called "9"`)
	testkit.Run(t, 0, "train", data, "--non-negative", "--algorithm", "dave").Refused(t, "dave supports neither --non-negative nor --bounds; use --algorithm newton")
}
