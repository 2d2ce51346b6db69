package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/model"
	"proxfit/internal/testkit"
)

func numbersOf(t *testing.T, text string) []float64 {
	t.Helper()
	var numbers []float64
	for field := range strings.FieldsSeq(text) {
		x, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(err)
		}
		numbers = append(numbers, x)
	}
	if numbers == nil {
		t.Fatal("no numbers were written")
	}
	return numbers
}

// genWithTruth runs gen, and returns the data and the model behind it.
func genWithTruth(t *testing.T, args string) (data, truth string) {
	t.Helper()
	dir := t.TempDir()
	data, truth = filepath.Join(dir, "data.svm"), filepath.Join(dir, "truth.json")
	testkit.Run(t, 0, append(strings.Fields("gen "+args), "-o", data, "--truth", truth)...).OK(t)
	return data, truth
}

// trainedModel runs train, and returns the model's path.
func trainedModel(t *testing.T, data, flags string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.json")
	testkit.Train(t, 0, append(strings.Fields(flags), data, "-o", path)...)
	return path
}

func TestPredictKeepsTheOrder(t *testing.T) {
	t.Parallel()
	// Without noise the truth predicts the labels themselves. The file takes several rounds.
	data, truth := genWithTruth(t, "regression --rows 30000 --noise 0")
	var labels []float64
	for line := range strings.Lines(testkit.ReadFile(t, data)) {
		label, _, _ := strings.Cut(line, " ")
		labels = append(labels, numbersOf(t, label)...)
	}
	for _, layout := range []struct {
		mpirun int
		flags  string
	}{{0, "--threads 3"}, {0, "--ranks 5 --threads 1"}, {3, "--threads 1"}} {
		t.Run(fmt.Sprint(layout), func(t *testing.T) {
			out := testkit.Run(t, layout.mpirun, append(strings.Fields("predict "+layout.flags), truth, data)...).OK(t)
			if !floats.EqualApprox(numbersOf(t, out.Stdout), labels, 1e-6) || !strings.Contains(out.Stderr, "rows      30,000\n") {
				t.Errorf("the predictions are not the labels; standard error:\n%s", out.Stderr)
			}
		})
	}
}

func TestPredictMetricsAgreeWithScikitLearn(t *testing.T) {
	t.Parallel()
	python := testkit.Python(t, "sklearn")
	script := "import numpy as np\nfrom sklearn.metrics import *\n"
	var ours []float64
	for _, kind := range []string{"classification", "classification --classes 4", "counts"} {
		data, truth := genWithTruth(t, kind+" --features 10 --row-nonzeros 2")
		output := filepath.Join(t.TempDir(), "predictions")
		m := testkit.Decode[model.Metrics](t, testkit.Run(t, 0, "predict", truth, data, "--json", "--ranks", "3", "-o", output).OK(t))
		script += fmt.Sprintf("y, p = [float(line.split()[0]) for line in open(%q)], np.loadtxt(%q)\n", data, output)
		if kind == "counts" {
			ours = append(ours, *m.RMSE, *m.R2)
			script += "print(mean_squared_error(y, p) ** 0.5, r2_score(y, p))\n"
			continue
		}
		testkit.Run(t, 0, "predict", truth, data, "--probability", "-o", output+".p").OK(t)
		ours = append(ours, *m.Accuracy, *m.LogLoss, *m.AUC)
		script += fmt.Sprintf("q = np.loadtxt(%q)\nprint(accuracy_score(y, p), log_loss(y, q), roc_auc_score(y, q, multi_class='ovr'))\n", output+".p")
	}
	if theirs := runScript(t, t.TempDir(), python, script); !floats.EqualApprox(ours, theirs, 1e-9) {
		t.Errorf("ours %v\ntheirs %v", ours, theirs)
	}
}

func TestPredictUsesTheFilesOwnTerms(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ name, train, test, want, warning string }{
		{"labels 0 and 1", "0 1:-1\n1 1:1\n", "0 1:-2\n0 1:2\n", "0\n1\n", ""},
		{"zero-based", "7 0:1\n3 1:1\n", "3 1:1\n", "3\n", ""},
		{"unseen features", "1 1:1\n-1 3:1\n", "1 1:1\n1 9:1\n", "1\n-1\n", "warning: "},
		{"foreign labels", "1 1:1\n-1 1:-1\n", "0 1:-1\n1 1:1\n", "-1\n1\n", "1 of 2 labels are not among the model's classes (-1, 1)"},
		{"columns by name", "x,noise,label\n1,0,yes\n-1,0,no\n", "noise,x\n5,-3\n5,3\n", "no\nyes\n", ""},
	} {
		t.Run(test.name, func(t *testing.T) {
			path := trainedModel(t, testkit.WriteFile(t, "train", test.train), "--l1 0.1 --no-intercept")
			out := testkit.Run(t, 0, "predict", path, testkit.WriteFile(t, "test", test.test), "--ranks", "3").OK(t)
			if out.Stdout != test.want || !strings.Contains(out.Stderr, test.warning) || test.warning == "" && strings.Contains(out.Stderr, "warning") {
				t.Errorf("want %q and the warning %q, got %s", test.want, test.warning, out)
			}
		})
	}
}

func TestPredictRefusals(t *testing.T) {
	t.Parallel()
	data, truth := genWithTruth(t, "regression --rows 5")
	testkit.Run(t, 0, "predict", data, truth).Refused(t, data, "neither a proxfit nor a LIBLINEAR model")
	testkit.Run(t, 0, "predict", truth, data, "--probability").Refused(t, "only the logistic loss")
	testkit.Run(t, 0, "predict", truth, data, "-o", data).Refused(t, "would replace the input")
	testkit.Run(t, 0, "predict", truth, data, "--json", "-o", "/dev/stdout").Refused(t, "--json needs standard output")

	output := testkit.WriteFile(t, "predictions", "old")
	broken := testkit.WriteFile(t, "broken.svm", testkit.ReadFile(t, data)+"1 2:x\n")
	testkit.Run(t, 2, "predict", truth, broken, "-o", output).Refused(t, "broken.svm", "6")
	wantUntouched(t, output, "old")
}

func wantUntouched(t *testing.T, path, content string) {
	t.Helper()
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 || testkit.ReadFile(t, path) != content {
		t.Errorf("%s was changed, or has files beside it: %v", path, entries)
	}
}

func TestOutputThatDoesNotFit(t *testing.T) {
	t.Parallel()
	data, truth := genWithTruth(t, "regression --features 400 --support 400 --rows 400")
	for _, args := range [][]string{
		{"train", data, "--l2", "1"}, {"predict", truth, data}, {"export", truth, "--format", "csv"}, {"gen", "counts", "--ranks", "2"},
	} {
		// A limit on the size of files fails a write half-way, as a full disk does.
		output := testkit.WriteFile(t, "output", "old")
		limited := slices.Concat([]string{"-c", `ulimit -f 2; exec "$@"`, "sh", testkit.Binary(t)}, args, []string{"-o", output})
		out := testkit.Capture(t, testkit.Launch(t, 0, "sh", limited...))
		if out.Exit != 1 || !strings.Contains(out.Stderr, "cannot write "+output+": file too large") {
			t.Errorf("%s: %s", args[0], out)
		}
		wantUntouched(t, output, "old")
	}
}

func TestInspectListsFeaturesBySize(t *testing.T) {
	t.Parallel()
	table := testkit.WriteFile(t, "data.csv", "small,unused,large\x1b[2J,y\n1,0,0,1\n0,0,1,-5\n")
	path := trainedModel(t, table, "--loss squared --l1 0.25 --no-intercept --target y")
	text := testkit.Run(t, 0, "inspect", path).OK(t).Stdout
	if !strings.Contains(text, "2 of 3 features") || !strings.HasSuffix(text, "-4.5  \"large\\x1b[2J\"\n           0.5  small\n") {
		t.Errorf("got:\n%s", text)
	}
	type feature struct {
		Index  int
		Weight float64
	}
	listed := testkit.Decode[struct {
		Vectors []struct{ Features []feature }
	}](t, testkit.Run(t, 0, "inspect", path, "--json", "--top", "1"))
	if got := listed.Vectors[0].Features; len(got) != 1 || got[0].Index != 2 || math.Abs(got[0].Weight+4.5) > 1e-5 {
		t.Errorf("got %+v", listed)
	}
}

func TestWeightsWeighTheMetrics(t *testing.T) {
	t.Parallel()
	model := trainedModel(t, testkit.WriteFile(t, "train.csv", "x,y\n1,1\n2,2\n3,3\n"), "--l1 0")
	table, weights := testkit.WriteFile(t, "test.csv", "x,v,y\n1,3,2\n2,1,5\n3,0,100\n"), testkit.WriteFile(t, "weights.txt", "v\n3\n1\n0\n")
	for _, ranks := range []string{"1", "3"} {
		predict := func(flags ...string) testkit.Output {
			return testkit.Run(t, 0, append([]string{"predict", model, table, "--json", "--ranks", ranks}, flags...)...)
		}
		for _, flag := range []string{"--weight-column=v", "--weight-file=" + weights} {
			if got := testkit.Decode[struct{ RMSE float64 }](t, predict(flag).OK(t)).RMSE; math.Abs(got-math.Sqrt((3*1+1*9)/4.0)) > 1e-6 {
				t.Errorf("%s: the RMSE is %g", flag, got)
			}
		}
		predict("--weight-column", "x").Refused(t, `"x"`)
		predict("--weight-column", "w").Refused(t, `no column "w"`)
		predict("--weight-file", "absent.txt").Refused(t, "absent.txt")
		predict("--weight-file", listFile(t, 1, 1)).Refused(t, "2 values")
		predict("--weight-file", listFile(t, 1, 1, 1, 1)).Refused(t, "4 values", "3 rows")
	}
}
