package e2e

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"proxfit/internal/model"
	"proxfit/internal/testkit"
	"proxfit/internal/trace"
)

// classTable has the columns y, v and fold, and then the features, of which the first lies far from zero.
func classTable(t *testing.T, classes int) string {
	s, text := newSample(240, 6, classes), "y v fold a b c d f g\n"
	for i, row := range s.x {
		text += fmt.Sprintln(s.y[i], 1+i%3, 1+i/2%4, 1000+row[0], strings.Trim(fmt.Sprint(row[1:]), "[]"))
	}
	return testkit.WriteFile(t, "classes.txt", text)
}

const (
	classColumns = " --loss multinomial --target y --weight-column v "
	readClasses  = `d <- read.table(%q, header = TRUE); x <- as.matrix(d[, -(1:3)])
fit <- function(rows, ...) glmnet::glmnet(x[rows, ], d$y[rows], "multinomial", weights = d$v[rows], thresh = 1e-16, maxit = 1e7, ...)
`
)

// byClass returns each class's weights and its score at the first feature's origin.
func byClass(t *testing.T, path string) []float64 {
	all := coefficients(t, path)
	for vector := range slices.Chunk(all, 7) {
		vector[6] += 1000 * vector[0]
	}
	return all
}

// With an even number of classes the lasso's weights are not unique, so those cases have some l2.
func TestMultinomialGivesGlmnetsCoefficientsWithTrueGaps(t *testing.T) {
	t.Parallel()
	cases := []struct {
		classes          int
		flags, arguments string
	}{
		{3, "--l1 0.02", "lambda = 0.02, standardize = FALSE"},
		{4, "--l1 0.01 --l1-ratio 0.5 --standardize", "lambda = 0.02, alpha = 0.5"},
		{2, "--l2 0.05", "lambda = 0.05, alpha = 0, standardize = FALSE"},
		{4, "--l1 0.05 --penalty group", "lambda = 0.05, type.multinomial = 'grouped', standardize = FALSE"},
		{3, "--l1 0.02 --non-negative", "lambda = 0.02, lower.limits = 0, standardize = FALSE"},
		{3, "--l1 0.02 --penalty-weights " + listFile(t, 0.5, 1.5, 1, 1, 1, 1), "lambda = 0.02, penalty.factor = c(0.5, 1.5, 1, 1, 1, 1), standardize = FALSE"},
	}
	script, flags := "", make([][]string, len(cases))
	for k, c := range cases {
		data := classTable(t, c.classes)
		flags[k] = strings.Fields(data + classColumns + "--ignore fold " + c.flags)
		script += fmt.Sprintf(readClasses+"f <- fit(d$v > 0, %s); w <- sapply(f$beta, as.numeric); cat(rbind(w, as.numeric(f$a0) + 1000 * w[1, ]), '\\n')\n", data, c.arguments)
	}
	results := runScript(t, t.TempDir(), testkit.Rscript(t, "glmnet"), "options(digits = 12)\n"+script)
	for k, c := range cases {
		path, resumed := filepath.Join(t.TempDir(), "model.json"), slices.Concat(flags[k], []string{"--checkpoint", t.TempDir(), "--resume"})
		best := testkit.Train(t, 0, append(flags[k], "--tol", "1e-12", "-o", path)...)
		want := results[:7*c.classes]
		results = results[len(want):]
		expectNear(t, c.flags, byClass(t, path), want, 1e-3)
		for range 2 {
			early := testkit.Decode[testkit.Summary](t, testkit.Run(t, 0, append([]string{"train", "--json", "--max-updates", "1"}, resumed...)...))
			if excess := early.Objective - best.Objective; !(excess > 0 && *early.Gap >= excess) {
				t.Errorf("%s: the error is %g: %s", c.flags, excess, early.Output)
			}
		}
		expectObjective(t, testkit.Train(t, 3, append(resumed, "--shares", "2,0,1", "--tol", "1e-12", "-o", path)...), best.Objective)
		expectNear(t, c.flags+", resumed on 3 ranks", byClass(t, path), want, 1e-3)
	}
}

func TestMultinomialIsMeasuredAsInR(t *testing.T) {
	t.Parallel()
	data, path := classTable(t, 3), filepath.Join(t.TempDir(), "model.json")
	want := runScript(t, t.TempDir(), testkit.Rscript(t, "glmnet"), fmt.Sprintf(readClasses, data)+`
p <- function(rows) predict(fit(rows, lambda = 0.02, standardize = FALSE), x, type = "response")[, , 1]
class <- as.integer(factor(d$y)); held <- matrix(0, nrow(d), 3)
for (k in 1:4) held[d$fold == k, ] <- p(d$fold != k)[d$fold == k, ]
cat(weighted.mean(-log(held[cbind(seq_along(class), class)]), d$v), weighted.mean(max.col(held) == class, d$v), p(d$v > 0)[1, ])
`)
	flags := strings.Fields("cv " + data + classColumns + "--fold-column fold --l1 0.02 --tol 1e-11 --metric accuracy --json -o " + path)
	for _, ranks := range []int{0, 3} {
		point := testkit.Decode[struct{ Curve []trace.Validity }](t, testkit.Run(t, ranks, flags...).OK(t)).Curve[0]
		got := []float64{point.Loss, *point.Metric}
		for _, text := range strings.Fields(testkit.Run(t, ranks, "predict", path, data, "--probability").OK(t).Stdout)[:3] {
			probability, _ := strconv.ParseFloat(text, 64)
			got = append(got, probability)
		}
		expectNear(t, "the held-out loss and accuracy, and the first row's probabilities", got, want, 1e-4)
	}
}

// Most of the features never occur. For two classes, the lasso is the logistic one.
func TestMultinomialPathOfTwoClassesOnWideData(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	data := filepath.Join(dir, "text.svm")
	testkit.Run(t, 0, "gen", "text", "--rows", "1500", "--features", "400000", "--row-nonzeros", "20", "-o", data).OK(t)
	var losses [2]float64
	var paths [2]outcome
	for k, loss := range []string{"logistic", "multinomial"} {
		paths[k] = finish(t, 2*k, "path", data, "--loss", loss, "--l1-frac", "0.3,0.03,0.009", "--tol", "1e-9", "--json", "-o", filepath.Join(dir, loss))
		models, _ := filepath.Glob(filepath.Join(dir, loss, "*.json"))
		losses[k] = *testkit.Decode[model.Metrics](t, testkit.Run(t, 0, "predict", slices.Max(models), data, "--json").OK(t)).LogLoss
	}
	expectNear(t, "the objectives", paths[1].figures(), paths[0].figures(), 1e-8)
	if math.Abs(losses[1]-losses[0]) > 1e-4 {
		t.Errorf("the models' log-losses are %v", losses)
	}
}

func TestMultinomialRefusals(t *testing.T) {
	t.Parallel()
	data := classTable(t, 3) + classColumns
	for flags, want := range map[string]string{
		"--algorithm dave":     "whose scores are coupled; use --algorithm newton",
		"--offset-column fold": "each class has its own",
		"--penalty mcp":        "no algorithm takes all these flags together",
	} {
		testkit.Run(t, 0, strings.Fields("train --simulate 2 "+data+flags)...).Refused(t, want)
	}
	separable := testkit.WriteFile(t, "data.svm", "1 1:1\n2 2:1\n3 3:1\n")
	if out := testkit.Run(t, 0, "train", separable, "--loss", "multinomial", "--l1", "0"); out.Exit != 3 || !strings.Contains(out.Stderr, "separable") {
		t.Error(out)
	}
}
