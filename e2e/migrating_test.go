package e2e

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"proxfit/internal/model"
	"proxfit/internal/synth"
	"proxfit/internal/testkit"
)

// manualSection returns the text under a heading of a page in docs/.
func manualSection(t *testing.T, page, heading string) string {
	t.Helper()
	_, text, found := strings.Cut(testkit.ReadFile(t, filepath.Join(testkit.Root(t), "docs", page)), "\n## "+heading+"\n")
	if !found {
		t.Fatalf("%s has no section %q", page, heading)
	}
	text, _, _ = strings.Cut(text, "\n## ")
	return text
}

// manualCode returns the first fenced block of a section.
func manualCode(t *testing.T, page, heading string) string {
	t.Helper()
	_, code, _ := strings.Cut(strings.Split(manualSection(t, page, heading), "```")[1], "\n")
	return code
}

// peerData is a small data set, as LIBSVM text and as a table whose first column is the label.
type peerData struct {
	svm, table string
	symbols    map[string]float64 // of the manual's formulas
}

const peerFeatures = 8

func newPeerData(t *testing.T, spec synth.Spec) peerData {
	t.Helper()
	spec.Rows, spec.Features, spec.Support, spec.RowNonZeros = 200, peerFeatures, 3, 4
	d, err := synth.New(spec)
	if err != nil {
		t.Fatal(err)
	}
	var table strings.Builder
	var labels []float64
	for row := range d.Each(0, d.Rows) {
		dense := make([]float64, peerFeatures)
		for k, j := range row.Index {
			dense[j] = row.Value[k]
		}
		fmt.Fprintln(&table, row.Label, strings.Trim(fmt.Sprint(dense), "[]"))
		labels = append(labels, row.Label)
	}
	return peerData{
		svm:   testkit.WriteFile(t, "data.svm", string(d.AppendText(nil, 0, d.Rows))),
		table: testkit.WriteFile(t, "data.txt", table.String()),
		symbols: map[string]float64{
			"C": 0.2, "L": 0.05, "A": 0.3, "W": 3, "n": float64(d.Rows), "sy": stat.PopStdDev(labels, nil),
			"n1": float64(floats.Count(func(y float64) bool { return y == 1 }, labels)),
		},
	}
}

var formulaSymbol = regexp.MustCompile(`\b(C|L|A|W|n|n1|sy)\b=?`)

// fill puts in the symbols' values, but leaves the keyword of C=C.
func (d peerData) fill(text string) string {
	return formulaSymbol.ReplaceAllStringFunc(text, func(symbol string) string {
		if value, ok := d.symbols[symbol]; ok {
			return fmt.Sprintf("%.15f", value)
		}
		return symbol
	})
}

// flags works out the formulas among the manual's flags.
func (d peerData) flags(text string) []string {
	words := strings.Fields(d.fill(text))
	for i, word := range words {
		if formula, err := types.Eval(token.NewFileSet(), nil, token.NoPos, word); err == nil {
			value, _ := constant.Float64Val(formula.Value)
			words[i] = testkit.Float(value)
		}
	}
	return words
}

// translation is a row of the manual's tables, with data that suits its loss.
type translation struct {
	theirs, ours string
	data         peerData
}

func translations(t *testing.T, heading string) []translation {
	t.Helper()
	kinds := map[string]string{"logistic": "classification", "squared-hinge": "classification", "squared": "regression", "poisson": "counts", "tweedie": "counts"}
	var rows []translation
	pattern := regexp.MustCompile("(?m)^\\| `(.*)` \\| `(--loss (\\S+).*)` \\|$")
	section := manualSection(t, "migrating.md", heading)
	for _, cell := range pattern.FindAllStringSubmatch(section, -1) {
		data := newPeerData(t, synth.Spec{Kind: kinds[cell[3]]})
		rows = append(rows, translation{data.fill(cell[1]), cell[2], data})
	}
	if want := strings.Count(section, "\n| ") - 1; len(rows) != want {
		t.Fatalf("understood %d of the table's %d rows", len(rows), want)
	}
	return rows
}

// check compares proxfit's intercept and weights with the peer's.
func (row translation) check(t *testing.T, theirs []float64) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.json")
	testkit.Train(t, 0, append(row.data.flags(row.ours), row.data.svm, "--tol", "1e-11", "-o", path)...)
	ours := interceptAndWeights(t, path)
	if len(theirs) != len(ours) || floats.Norm(ours[1:], 2) < 0.1 || !(floats.Distance(ours, theirs, math.Inf(1)) < 1e-4) {
		t.Errorf("%s gives %.5f\nbut %s gives %.5f", row.theirs, theirs, row.ours, ours)
	}
}

func interceptAndWeights(t *testing.T, path string) []float64 {
	t.Helper()
	m, err := model.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	coefficients := make([]float64, 1+m.Schema.Features)
	coefficients[0] = m.Vectors[0].Intercept
	for j, weight := range m.Vectors[0].Weights {
		coefficients[1+j] = weight
	}
	return coefficients
}

// runScript runs a program in dir, and returns the numbers that it prints.
func runScript(t *testing.T, dir, interpreter, script string) []float64 {
	t.Helper()
	cmd := testkit.Launch(t, 0, interpreter, testkit.WriteFile(t, "script", script))
	cmd.Dir = dir
	return numbersOf(t, testkit.Capture(t, cmd).OK(t).Stdout)
}

func checkByScript(t *testing.T, heading, interpreter, preamble, perRow string) {
	t.Helper()
	rows, script := translations(t, heading), preamble
	for _, row := range rows {
		script += fmt.Sprintf(perRow, row.data.table, row.theirs)
	}
	results := slices.Collect(slices.Chunk(runScript(t, t.TempDir(), interpreter, script), 1+peerFeatures))
	for i, row := range rows {
		row.check(t, results[i])
	}
}

func TestManualTranslatesLIBLINEAR(t *testing.T) {
	t.Parallel()
	train := testkit.Need(t, "liblinear-train")
	for _, row := range translations(t, "LIBLINEAR") {
		path := filepath.Join(t.TempDir(), "model.txt")
		args := append(strings.Fields(row.theirs), "-e", "1e-8", row.data.svm, path)
		testkit.Capture(t, testkit.Launch(t, 0, train, args...)).OK(t)
		row.check(t, interceptAndWeights(t, path))
	}
}

func TestManualTranslatesGlmnet(t *testing.T) {
	t.Parallel()
	checkByScript(t, "glmnet", testkit.Rscript(t, "glmnet"), "glmnet <- function(...) glmnet::glmnet(..., thresh = 1e-14)\n", `
data <- as.matrix(read.table(%q)); x <- data[, -1]; y <- data[, 1]
cat(as.numeric(coef(%s)), "\n")
`)
}

func TestManualTranslatesScikitLearn(t *testing.T) {
	t.Parallel()
	checkByScript(t, "scikit-learn", testkit.Python(t, "sklearn"), `
import numpy as np
from sklearn.linear_model import *
from sklearn.svm import LinearSVC
`, `
data = np.loadtxt(%q)
fit = %s.set_params(tol=1e-9, max_iter=100000).fit(data[:, 1:], data[:, 0])
print(*np.ravel(fit.intercept_), *np.ravel(fit.coef_))
`)
}

// With three classes, the manual says which peers fit each against the rest, and that LIBLINEAR's -w1 changes only class 1's fit.
func TestManualOnSeveralClasses(t *testing.T) {
	t.Parallel()
	data := newPeerData(t, synth.Spec{Kind: "classification", Classes: 3})
	liblinear := func(flags string) []float64 {
		path := filepath.Join(t.TempDir(), "model.txt")
		testkit.Capture(t, testkit.Launch(t, 0, testkit.Need(t, "liblinear-train"), append(strings.Fields(flags), "-e", "1e-8", data.svm, path)...)).OK(t)
		return coefficients(t, path)
	}
	const each, strength = peerFeatures + 1, "--loss logistic --tol 1e-11 --l2 1/(n*C) "
	_, even := converge(t, append(data.flags(strength+"--no-intercept"), data.svm)...)
	expectNear(t, "no weights", liblinear("-s 0 -c 0.2"), even, 1e-4)
	_, weighted := converge(t, append(data.flags("--loss logistic --tol 1e-11 --l2 1/((n+(W-1)*n1)*C) --no-intercept --class-weights 1:3"), data.svm)...)
	expectNear(t, "-w1", liblinear("-s 0 -c 0.2 -w1 3"), slices.Concat(weighted[:each], even[each:]), 1e-4)

	theirs := runScript(t, t.TempDir(), testkit.Python(t, "sklearn"), fmt.Sprintf(`
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
data, plain = np.loadtxt(%q), LogisticRegression(C=0.2, tol=1e-9)
for fit in OneVsRestClassifier(plain).fit(data[:, 1:], data[:, 0]).estimators_ + [plain.fit(data[:, 1:], data[:, 0])]:
    print(*fit.coef_[0], fit.intercept_[0])
`, data.table))
	_, ours := converge(t, append(data.flags(strength), data.svm)...)
	expectNear(t, "OneVsRestClassifier", theirs[:3*each], ours, 1e-4)
	_, joint := converge(t, append(data.flags(strings.Replace(strength, "logistic", "multinomial", 1)), data.svm)...)
	expectNear(t, "LogisticRegression", theirs[3*each:], joint[:each], 1e-4)
}

func TestManualLoadsModels(t *testing.T) {
	t.Parallel()
	for _, spec := range []synth.Spec{{Kind: "regression"}, {Kind: "classification", Classes: 3}} {
		data, dir := newPeerData(t, spec), t.TempDir()
		path := filepath.Join(dir, "model.json")
		loss := map[int]string{0: "squared", 3: "logistic"}[spec.Classes]
		testkit.Train(t, 0, data.svm, "--loss", loss, "--l1-frac", "0.3", "-o", path)
		want := numbersOf(t, testkit.Run(t, 0, "predict", path, data.svm, "--score").OK(t).Stdout)
		check := func(t *testing.T, interpreter, script string) {
			if got := runScript(t, dir, interpreter, script); !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("the manual's scores are %.4f, predict's %.4f", got, want)
			}
		}
		t.Run("Python "+spec.Kind, func(t *testing.T) {
			check(t, testkit.Python(t, "numpy"), fmt.Sprintf("import numpy\nX = numpy.loadtxt(%q)[:, 1:]\n%s\nprint(*scores.ravel())",
				data.table, manualCode(t, "migrating.md", "Loading a model in Python")))
		})
		t.Run("R "+spec.Kind, func(t *testing.T) {
			check(t, testkit.Rscript(t, "jsonlite"), fmt.Sprintf("x <- as.matrix(read.table(%q))[, -1]\n%s\ncat(format(t(scores), digits = 17))",
				data.table, manualCode(t, "migrating.md", "Loading a model in R")))
		})
	}
}

func TestManualShowsAValidModel(t *testing.T) {
	t.Parallel()
	path := testkit.WriteFile(t, "model.json", manualCode(t, "models.md", "The model file"))
	out := testkit.Run(t, 0, "predict", path, testkit.WriteFile(t, "data.svm", "1 2:4 13:1\n"), "--score").OK(t)
	if out.Stdout != "1.5\n" {
		t.Errorf("got %s", out)
	}
}
