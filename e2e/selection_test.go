package e2e

import (
	"encoding/csv"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"proxfit/internal/job"
	"proxfit/internal/testkit"
	"proxfit/internal/trace"
)

func validate(t *testing.T, ranks int, args ...string) job.Validation {
	t.Helper()
	return testkit.Decode[job.Validation](t, testkit.Run(t, ranks, append([]string{"cv", "--json"}, args...)...).OK(t))
}

func bestOf(v job.Validation) trace.Validity {
	return v.Curve[slices.IndexFunc(v.Curve, func(p trace.Validity) bool { return p.Best })]
}

func TestMetricsOnGivenFoldsAreThoseOfCVGlmnet(t *testing.T) {
	t.Parallel()
	c := newClaims()
	var folds []string
	for i := range c.x {
		folds = append(folds, []string{"north", "east", "south"}[i*i%7%3])
	}
	file, script := listFile(t, folds...), ""
	cases := []struct{ loss, family, metric, measure string }{
		{"logistic", "binomial", "auc", "auc"}, {"logistic", "binomial", "accuracy", "class"}, {"squared", "gaussian", "mse", "mse"}, {"poisson", "poisson", "mae", "mae"},
	}
	for _, test := range cases {
		script += fmt.Sprintf(`d <- read.table(%q, header = TRUE)
fit <- glmnet::cv.glmnet(as.matrix(d[, -(1:4)]), d$y, family = %q, offset = d$o + log(d$e), weights = d$v, lambda = c(0.08, 0.03, 0.01),
  foldid = as.integer(factor(readLines(%q))), type.measure = %q, standardize = FALSE, thresh = 1e-16)
cat(if (fit$name == "Misclassification Error") 1 - fit$cvm else fit$cvm, fit$cvsd, "\n")
`, c.table(t, test.loss), test.family, file, test.measure)
	}
	results := runScript(t, t.TempDir(), testkit.Rscript(t, "glmnet"), script)
	for k, test := range cases {
		for run, ranks := range map[string]int{"": 3, "--algorithm mspg --simulate 3": 0} {
			v := validate(t, ranks, strings.Fields(fmt.Sprintf("%s %s %s --loss %s --metric %s --fold-file %s --l1 0.08,0.03,0.01 --tol 1e-12",
				c.table(t, test.loss), claimColumns, run, test.loss, test.metric, file))...)
			got := make([]float64, 6)
			for step, point := range v.Curve {
				got[step], got[3+step] = *point.Metric, *point.MetricError
			}
			expectNear(t, test.metric+" "+run, got, results[6*k:][:6], 1e-5)
			if best := map[bool]float64{true: slices.Max(got[:3]), false: slices.Min(got[:3])}[test.loss == "logistic"]; *bestOf(v).Metric != best || v.Folds != 3 {
				t.Errorf("%s: chose %g on %d folds, of %v", test.metric, *bestOf(v).Metric, v.Folds, got[:3])
			}
		}
	}
}

// Each patient's rows are copies with a label of noise, which only a fit that has seen one of them can predict.
func TestGroupsAreHeldOutWhole(t *testing.T) {
	t.Parallel()
	noise, table := newSample(120, 3, 0), "patient,name,y\n"
	for i := range 4 * len(noise.y) {
		table += fmt.Sprintf("p%d,n%[1]d,%g\n", i%len(noise.y), noise.y[i%len(noise.y)])
	}
	flags := []string{testkit.WriteFile(t, "t.csv", table), "--target", "y", "--categorical", "name", "--l1", "1e-4,10"}
	leaky, grouped := validate(t, 0, append(flags, "--ignore", "patient")...), validate(t, 0, append(flags, "--fold-column", "patient")...)
	if leaky.Curve[1].Loss > 0.2*leaky.Curve[0].Loss || grouped.Curve[1].Loss < 0.95*grouped.Curve[0].Loss || grouped.Folds != 5 {
		t.Errorf("with random folds %+v, and with groups %+v", leaky.Curve, grouped.Curve)
	}
	if again := validate(t, 3, append(flags, "--fold-column", "patient")...); again.Curve[0].Loss/grouped.Curve[0].Loss-1 > 1e-9 {
		t.Errorf("on three ranks %+v, and on one %+v", again.Curve, grouped.Curve)
	}
}

func TestCVChoosesAmongRatiosAndRidge(t *testing.T) {
	t.Parallel()
	data, dir := newSample(60, 30, 0).file(t), t.TempDir()
	model, lines := filepath.Join(dir, "model"), filepath.Join(dir, "trace")
	flags := []string{data, "--count", "12", "--min-frac", "1e-4", "--tol", "1e-10"}
	all := validate(t, 2, append(flags, "--l1-ratio", "0,1,0.3", "-o", model, "--trace", lines)...)
	for k, ratio := range []string{"1", "0.3", "0"} {
		for step, want := range validate(t, 0, append(flags, "--l1-ratio", ratio)...).Curve {
			got := all.Curve[12*k+step]
			expectNear(t, "ratio "+ratio, []float64{got.L1, *got.L2, got.Loss}, []float64{want.L1, *want.L2, want.Loss}, 1e-3)
			if r := *got.L1Ratio; got.Loss < bestOf(all).Loss || got.L1/(got.L1+*got.L2)-r > 1e-12 || r == 0 && got.L1 != 0 {
				t.Errorf("%+v, with l2 = %g at the ratio %g", got, *got.L2, r)
			}
		}
	}
	_, want := converge(t, data, "--l1", testkit.Float(all.L1), "--l2", testkit.Float(all.L2), "--tol", "1e-10")
	expectNear(t, "the model", coefficients(t, model), want, 1e-3)
	ridge := validate(t, 0, append(flags, "--l1-ratio", "0", "--trace", lines)...)
	if read, err := trace.Read(lines); err != nil || len(read.Curve) != 12 || ridge.L2 != *bestOf(ridge).L2 || ridge.L2 == *ridge.Curve[0].L2 {
		t.Errorf("%v: the trace has %d points, and the model l2 = %g", err, len(read.Curve), ridge.L2)
	}
}

func TestAnEarlyStopChoosesTheSameModel(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		classes int
		flags   string
	}{"regression": {0, "--l1-ratio 1,0.5 --count 58"}, "classes": {3, "--loss logistic --count 40 --min-frac 1e-3 --ranks 2"}} {
		flags := append(strings.Fields(test.flags), newSample(150, 60, test.classes).file(t), "--tol", "1e-9")
		whole, early := validate(t, 0, flags...), validate(t, 0, append(flags, "--early-stop")...)
		if 4*len(early.Curve) > 3*len(whole.Curve) || early.L1 != whole.L1 || early.L2 != whole.L2 || early.FoldsDone != 5 {
			t.Errorf("%s: %d steps chose l1 = %g, and %d chose %g", name, len(early.Curve), early.L1, len(whole.Curve), whole.L1)
		}
		expectNear(t, name, []float64{bestOf(early).Loss, early.Objective}, []float64{bestOf(whole).Loss, whole.Objective}, 1e-4)
	}
}

func TestAPathStopsWhereGlmnetsDoes(t *testing.T) {
	t.Parallel()
	c := newClaims()
	data := c.table(t, "logistic")
	want := runScript(t, t.TempDir(), testkit.Rscript(t, "glmnet"), fmt.Sprintf(`d <- read.table(%q, header = TRUE)
cat(length(glmnet::glmnet(as.matrix(d[, -(1:4)]), d$o + d$a, standardize = FALSE)$lambda))`, data))[0]
	s := c.clone()
	for i := range s.y {
		s.y[i] = c.offset[i] + s.x[i][0]
	}
	out := testkit.Run(t, 2, "path", s.file(t), "--early-stop", "--tol", "1e-12", "--json").OK(t)
	if got := testkit.Decode[job.Regularisation](t, out); float64(len(got.Steps)) != want || want == 100 || got.Planned != len(got.Steps) || !strings.Contains(out.Stderr, "saturated") {
		t.Errorf("glmnet takes %g steps, and proxfit %d: %s", want, len(got.Steps), out.Stderr)
	}
}

func TestAPathsTableAndFolderShowItsModels(t *testing.T) {
	t.Parallel()
	s, dir := newSample(90, 3, 3), t.TempDir()
	text, table := "=a,b,c,y\n", filepath.Join(dir, "table.csv")
	for i, row := range s.x {
		text += fmt.Sprintf("%g,%g,%g,k%g\n", row[0], row[1], row[2], s.y[i])
	}
	flags := []string{"path", testkit.WriteFile(t, "t.csv", text), "--l1", "0.1,0.001", "--tol", "1e-11", "--algorithm", "mspg"}
	testkit.Run(t, 3, append(flags, "--coefficients", table)...).OK(t)
	testkit.Run(t, 0, append(flags, "-o", dir)...).OK(t)
	rows, err := csv.NewReader(strings.NewReader(testkit.ReadFile(t, table))).ReadAll()
	if err != nil || len(rows) != 5 || rows[0][5] != "l1=0.001 k1" || rows[2][0] != "'=a" {
		t.Fatalf("%v: %q", err, rows)
	}
	var got []float64
	for column := 1; column <= 6; column++ {
		for _, row := range []int{2, 3, 4, 1} {
			x, _ := strconv.ParseFloat(rows[row][column], 64)
			got = append(got, x)
		}
	}
	expectNear(t, "the table", got, append(coefficients(t, filepath.Join(dir, "model-001.json")), coefficients(t, filepath.Join(dir, "model-002.json"))...), 1e-4)
	listed := testkit.Decode[struct{ Models []job.Step }](t, testkit.Run(t, 0, "inspect", dir, "--json").OK(t)).Models
	if len(listed) != 2 || listed[1].L1 != 0.001 || listed[0].Nonzeros >= listed[1].Nonzeros {
		t.Errorf("got %+v", listed)
	}
	testkit.Run(t, 0, "inspect", t.TempDir()).Refused(t, "no proxfit model")
}
