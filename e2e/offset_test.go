package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

// claims are policies with an exposure, an offset and a weight, and a label of each kind.
type claims struct {
	sample                   // whose labels are the true scores
	exposure, offset, weight []float64
	labels                   map[string][]float64 // by loss
}

func newClaims() claims {
	random, c := rand.New(rand.NewPCG(7, 7)), claims{sample: newSample(300, 6, 0), labels: map[string][]float64{}}
	for _, score := range c.y {
		exposure, offset := 0.2+random.Float64(), random.NormFloat64()/2
		c.exposure, c.offset, c.weight = append(c.exposure, exposure), append(c.offset, offset), append(c.weight, float64(1+random.IntN(3)))
		z := score/3 + offset + math.Log(exposure)
		count, size := math.Floor(math.Exp(z)+random.Float64()), 40*math.Exp(z)*(0.1+random.ExpFloat64())
		for loss, y := range map[string]float64{
			"squared": z + random.NormFloat64(), "logistic": min(count, 1), "poisson": count, "gamma": size, "tweedie": size * min(count, 1),
		} {
			c.labels[loss] = append(c.labels[loss], y)
		}
	}
	return c
}

// table has the columns y, e, o and v, and then the features.
func (c claims) table(t *testing.T, loss string) string {
	text := "y e o v a b c d f g\n"
	for i, row := range c.x {
		text += fmt.Sprintln(c.labels[loss][i], c.exposure[i], c.offset[i], c.weight[i], strings.Trim(fmt.Sprint(row), "[]"))
	}
	return testkit.WriteFile(t, "claims.txt", text)
}

const claimColumns = "--target y --exposure-column e --offset-column o --weight-column v "

// expectOnAllLayouts compares the weights and the intercept of fits by rows and by columns, alone and on ranks.
func expectOnAllLayouts(t *testing.T, want []float64, flags string) {
	t.Helper()
	for run, ranks := range map[string]int{"": 0, "--threads 1": 3, "--algorithm mspg --simulate 3": 0} {
		path := filepath.Join(t.TempDir(), "model.json")
		if s := testkit.Train(t, ranks, strings.Fields(flags+" --tol 1e-12 -o "+path+" "+run)...); s.Status != "converged" || s.Gap == nil {
			t.Errorf("%s %s: %s", flags, run, s.Output)
		}
		expectNear(t, flags+" "+run, coefficients(t, path), want, 1e-4)
	}
}

func TestOffsetsAndRatiosGiveGlmnetsCoefficients(t *testing.T) {
	t.Parallel()
	c, losses, script := newClaims(), []string{"squared", "logistic", "poisson", "gamma"}, "glmnet::glmnet.control(epsnr = 1e-14, mxitnr = 200)\n"
	var flags []string
	for k, family := range []string{`"gaussian", alpha = 1`, `"binomial", alpha = 0.4`, `"poisson", alpha = 0.4`, `Gamma(link = "log"), alpha = 0.4`} {
		data, ratio := c.table(t, losses[k]), []float64{1, 0.4}[min(k, 1)]
		flags = append(flags, fmt.Sprintf("%s %s --loss %s --l1 %g --l1-ratio %g", data, claimColumns, losses[k], 0.05*ratio, ratio))
		script += fmt.Sprintf(`d <- read.table(%q, header = TRUE)
fit <- glmnet::glmnet(as.matrix(d[, -(1:4)]), d$y, %s, weights = d$v, offset = d$o + log(d$e), lambda = 0.05, standardize = FALSE, thresh = 1e-16)
cat(as.numeric(fit$beta), fit$a0, "\n")
`, data, family)
	}
	results := slices.Collect(slices.Chunk(runScript(t, t.TempDir(), testkit.Rscript(t, "glmnet"), script), 7))
	for k := range losses {
		expectOnAllLayouts(t, results[k], flags[k])
	}
}

func TestTweedieGivesScikitLearnsCoefficients(t *testing.T) {
	t.Parallel()
	data := newClaims().table(t, "tweedie")
	results := runScript(t, t.TempDir(), testkit.Python(t, "sklearn"), fmt.Sprintf(`
import numpy as np
from sklearn.linear_model import TweedieRegressor
d = np.loadtxt(%q, skiprows=1)
for power in 1.05, 1.7:
    fit = TweedieRegressor(power=power, link="log", alpha=0.1, solver="newton-cholesky", tol=1e-12).fit(d[:, 4:], d[:, 0], d[:, 3])
    print(*fit.coef_, fit.intercept_)
`, data))
	for k, power := range []string{"1.05", "1.7"} {
		expectOnAllLayouts(t, results[7*k:][:7], data+" --target y --ignore e,o --weight-column v --loss tweedie --l2 0.1 --tweedie-power "+power)
	}
}

// A change of the labels' unit adds its logarithm to the intercept, and multiplies the loss by its power 2 − p.
func TestLogLinksConvergeInAnyUnitWithTrueGaps(t *testing.T) {
	t.Parallel()
	c := newClaims()
	for loss, power := range map[string]float64{"gamma": 2, "tweedie": 1.5} {
		s := sample{c.x, c.labels[loss]}
		best, want := converge(t, s.file(t), "--loss", loss, "--l1", "0.03", "--tol", "1e-13")
		for _, unit := range []float64{1e-9, 1e12} {
			scaled, factor := s.clone(), math.Pow(unit, 2-power)
			for i := range scaled.y {
				scaled.y[i] *= unit
			}
			flags := []string{scaled.file(t), "--loss", loss, "--l1", testkit.Float(0.03 * factor)}
			_, got := converge(t, append(flags, "--tol", "1e-11")...)
			got[6] -= math.Log(unit)
			expectNear(t, fmt.Sprint(loss, " in units of ", unit), got, want, 1e-4)
			for _, updates := range []string{"1", "2", "4", "16"} {
				early := testkit.Decode[testkit.Summary](t, testkit.Run(t, 0, slices.Concat([]string{"train", "--json", "--max-updates", updates}, flags)...))
				if excess := early.Objective - best.Objective*factor; !(*early.Gap >= excess-1e-12*early.Objective) {
					t.Errorf("%s in units of %g: after %s updates the gap is %g, but the error %g", loss, unit, updates, *early.Gap, excess)
				}
			}
		}
	}
}

func TestPredictAddsTheOffsets(t *testing.T) {
	t.Parallel()
	c, dir := newClaims(), t.TempDir()
	data, both, byFile := c.table(t, "poisson"), filepath.Join(dir, "both"), filepath.Join(dir, "file")
	file := listFile(t, c.offset...)
	testkit.Train(t, 0, strings.Fields(data+" --loss poisson -o "+both+" "+claimColumns)...)
	testkit.Train(t, 2, strings.Fields(data+" --loss poisson --target y --ignore o --exposure-column e --weight-column v -o "+byFile+" --offset-file "+file)...)
	w, want := coefficients(t, both), make([]float64, len(c.x))
	for i, row := range c.x {
		z := w[6] + c.offset[i]
		for j, a := range row {
			z += a * w[j]
		}
		want[i] = c.exposure[i] * math.Exp(z)
	}
	for ranks, args := range [][]string{{both, data}, {both, data, "--offset-file", file}, {byFile, data, "--offset-file", file}} {
		expectNear(t, fmt.Sprint(args), numbersOf(t, testkit.Run(t, ranks, append([]string{"predict"}, args...)...).OK(t).Stdout), want, 2e-3)
	}
	if shown := testkit.Run(t, 0, "inspect", both).OK(t); !strings.Contains(shown.Stdout, "o + log e") || !strings.Contains(testkit.ReadFile(t, both), `"version": 2`) {
		t.Error(shown)
	}
	testkit.Run(t, 0, "predict", byFile, data).Refused(t, "--offset-file")
	testkit.Run(t, 0, "predict", both, testkit.WriteFile(t, "new.csv", "a,b,c,d,f,g,o\n1,2,3,4,5,6,7\n")).Refused(t, `needs the column "e"`)
	testkit.Run(t, 0, "export", both, "--format", "liblinear").Refused(t, "no offsets")
}

func TestBadOffsetsLabelsAndRatiosAreRefused(t *testing.T) {
	t.Parallel()
	data := testkit.WriteFile(t, "t.csv", "y,x,e,k\n1,1,1,1\n0,2,2,2\n2,3,-1,3\n")
	for flags, phrase := range map[string]string{
		"train --exposure-column e":                                `t.csv: line 4: column "e": the exposure -1`,
		"train --offset-column y":                                  "both --target and --offset-column",
		"train --offset-file " + listFile(t, 1, 2):                 "2 values",
		"train --offset-column e --loss logistic":                  "each class has its own",
		"train --loss gamma":                                       "above 0, but one is 0",
		"train --loss tweedie --tweedie-power 2":                   "above 1 and below 2",
		"train --tweedie-power 1.5":                                "needs --loss tweedie",
		"train --loss tweedie --algorithm dave":                    "use --algorithm newton or mspg",
		"train --l1-ratio 0":                                       "give --l2",
		"path --l1-ratio 1.5":                                      "from 0 to 1",
		"cv --l1-ratio 0.5,1 --l2 1":                               "cannot go with --l2",
		"cv --l1-ratio 0 --l1 0.1":                                 "--l1-frac",
		"cv --metric auc --folds 2":                                "is for classes",
		"cv --fold-column k --folds 4":                             "a fold would be empty",
		"cv --fold-column k --loss logistic":                       "has every row of class",
		"cv --fold-column k --weight-file " + listFile(t, 1, 0, 1): "fold 2 of 3 is empty",
	} {
		testkit.Run(t, 0, append(strings.Fields(flags), "--ranks", "2", data, "--target", "y")...).Refused(t, phrase)
	}
}
