package e2e

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"proxfit/internal/testkit"
	"proxfit/internal/trace"
)

var spies = []string{"spy", "reconditioned-spy", "catalyst-spy"}

func TestSpiesReachTheReferenceOptimaUnderMpirun(t *testing.T) {
	t.Parallel()
	for _, optimum := range []testkit.Optimum{
		testkit.FindOptimum(t, "madelon-std.svm.gz", 0.03, 0.001),
		testkit.FindOptimum(t, "news20-binary.svm.gz", 0.001, 0.0001),
		testkit.FindOptimum(t, "housing_scale", 0.1, 0),
	} {
		for k, algorithm := range spies {
			t.Run(optimum.Name()+","+algorithm, func(t *testing.T) {
				s := testkit.Train(t, 2+k, optimum.Args("--algorithm", algorithm)...)
				if expectOptimum(t, optimum, s); optimum.NonZeros == 5 && s.NonZeros != 5 {
					t.Errorf("%d features, where the paper identifies 5", s.NonZeros)
				}
			})
		}
	}
}

func TestSpyFlagsUnderMpirun(t *testing.T) {
	t.Parallel()
	optimum := testkit.FindOptimum(t, "heart_scale", 0.01, 0.01)
	for _, flags := range []string{
		"spy --masks uniform --explore 4",
		"spy --masks slowed --explore 2 --as-published",
		"reconditioned-spy --as-published --explore 4 --inner-stop c3 --warm-start 2",
		"catalyst-spy --rho 0.1 --inner-stop c2",
	} {
		t.Run(flags, func(t *testing.T) {
			expectOptimum(t, optimum, testkit.Train(t, 3, optimum.Args(strings.Fields("--algorithm "+flags)...)...))
		})
	}
	testkit.Run(t, 0, "train", optimum.Path, "--algorithm", "catalyst-spy", "--inner-stop", "c1").Refused(t, "no rule c1")
}

func TestCatalystSpyOnIllConditionedData(t *testing.T) {
	t.Parallel()
	for _, optimum := range []testkit.Optimum{
		testkit.FindOptimum(t, "madelon.svm.gz", 0.5, 0),
		testkit.FindOptimum(t, "colon.svm.gz", 0.05, 0),
		testkit.FindOptimum(t, "mushrooms", 0.001, 0.001),
	} {
		expectOptimum(t, optimum, testkit.Train(t, 0, optimum.Args("--algorithm", "catalyst-spy", "--simulate", "4", "--max-updates", "6000")...))
	}
}

func TestSpyTraceShowsSparseTrafficBothWays(t *testing.T) {
	t.Parallel()
	const workers = 10
	optimum, path := testkit.FindOptimum(t, "madelon-std.svm.gz", 0.03, 0.001), filepath.Join(t.TempDir(), "trace.jsonl")
	s := testkit.Train(t, 0, optimum.Args("--algorithm", "reconditioned-spy", "--simulate", fmt.Sprint(workers+1), "--trace", path)...)
	traced, err := trace.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	middle, last := traced.Checks[len(traced.Checks)/2], traced.Checks[len(traced.Checks)-1]
	if last.Nonzeros != 5 || last.BytesUp+last.BytesDown != last.Bytes || last.Bytes > s.Bytes {
		t.Errorf("the last check is %+v, in a run of %d bytes", last, s.Bytes)
	}
	updates := last.Updates - middle.Updates
	for direction, sent := range map[string][2]int64{
		"up":   {last.PairsUp - middle.PairsUp, last.BytesUp - middle.BytesUp},
		"down": {last.PairsDown - middle.PairsDown, last.BytesDown - middle.BytesDown},
	} {
		if pairs, bytes := sent[0], sent[1]; pairs < 5*updates || pairs > 20*updates || bytes < 8*pairs || bytes > 16*pairs {
			t.Errorf("%d pairs and %d bytes went %s in %d updates", pairs, bytes, direction, updates)
		}
	}
}

// groupLassoInNumPy prints the optimum of a weighted group lasso with the logistic loss and an intercept.
const groupLassoInNumPy = `
import sys
import numpy as np
from sklearn.datasets import load_svmlight_file
a, y = load_svmlight_file(sys.argv[1])
y = 2 * y - 1
group = np.unique(open(sys.argv[2]).read().split(), return_inverse=True)[1]
strength = np.zeros(group.max() + 1)
strength[list(dict.fromkeys(group))] = 0.02 * np.loadtxt(sys.argv[3])
norms = lambda w: np.sqrt(np.bincount(group, w * w))
x = ahead = np.zeros(a.shape[1] + 1)
step, l2 = 0.3, 0.01
for k in range(1500):
    slope = -y / (1 + np.exp(y * (a @ ahead[:-1] + ahead[-1]))) / len(y)
    new = ahead - step * np.append(a.T @ slope + l2 * ahead[:-1], slope.sum())
    new[:-1] *= np.maximum(0, 1 - step * strength / np.maximum(norms(new[:-1]), 1e-300))[group]
    x, ahead = new, new + 0.95 * (new - x)
w = x[:-1]
print(np.logaddexp(0, -y * (a @ w + x[-1])).mean() + strength @ norms(w) + l2 / 2 * w @ w)
`

func TestWeightedGroupsAgreeWithNumPyUnderMpirun(t *testing.T) {
	t.Parallel()
	data, groups := testkit.Data(t, "agaricus.train"), testkit.Data(t, "agaricus.groups")
	weights := testkit.WriteFile(t, "weights", "0\n"+strings.Repeat("1\n2.5\n1.5\n", 7))
	out := testkit.Capture(t, exec.CommandContext(t.Context(), testkit.Python(t, "sklearn"), "-c", groupLassoInNumPy, data, groups, weights))
	want := testkit.Decode[float64](t, out.OK(t))
	for _, algorithm := range append([]string{"dave", "pg"}, spies...) {
		s := testkit.Train(t, 3, data, "--algorithm", algorithm, "--groups", groups, "--penalty-weights", weights, "--l1", "0.02", "--l2", "0.01")
		if s.OK(t); math.Abs(s.Objective-want) > 1e-6*want || s.Gap == nil || s.Objective-*s.Gap > want*(1+1e-10) {
			t.Errorf("%s: want objective %v, got %s", algorithm, want, s.Output)
		}
	}
}

func TestWorkersFormTreesUnderMpirun(t *testing.T) {
	t.Parallel()
	const ranks = 34
	problem := commonFlags(newSample(200, 30, 2).file(t), "--tol", "1e-6", "--threads", "1")
	want, _ := converge(t, problem...)
	got := testkit.Train(t, ranks, append(problem, "--algorithm", "catalyst-spy")...)
	expectNear(t, "the objective", []float64{got.Objective}, []float64{want.Objective}, 2e-6)
}
