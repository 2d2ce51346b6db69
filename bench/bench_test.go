package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"proxfit/internal/experiment"
	"proxfit/internal/synth"
	"proxfit/internal/testkit"
)

// smallBench has small generated data in place of the workloads and of the public data sets.
func smallBench(t *testing.T, shrink int) *bench {
	t.Helper()
	b := &bench{ctx: t.Context(), shrink: shrink, grace: 2 * time.Minute, sessions: testkit.SessionDir(t)}
	b.flags = flags{Binary: testkit.Binary(t), Baseline: testkit.Binary(t), Data: t.TempDir(), Work: t.TempDir(), MADPQN: os.Getenv("MADPQN"), Runs: 1}
	save := func(name, kind string, rows, features int) func(*bench) string {
		path := filepath.Join(b.Data, name)
		data, err := synth.New(synth.Spec{Kind: kind, Rows: rows, Features: features, Noise: new(2.0), Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		content := data.AppendText(nil, 0, rows)
		if strings.HasSuffix(name, ".gz") {
			var zipped bytes.Buffer
			w := gzip.NewWriter(&zipped)
			_, err = w.Write(content)
			err = errors.Join(err, w.Close())
			content = zipped.Bytes()
		}
		if err := errors.Join(err, os.WriteFile(path, content, 0o600)); err != nil {
			t.Fatal(err)
		}
		return func(*bench) string { return path }
	}
	classes := synth.Spec{Kind: "classification", Rows: 300, Features: 8, Classes: 3, Noise: new(2.0), Seed: 1}
	for _, path := range []string{filepath.Join(b.Data, "news20.bz2"), filepath.Join(b.Work, "fashion10.svm")} {
		data, err := synth.New(classes)
		if err != nil || os.WriteFile(path, data.AppendText(nil, 0, classes.Rows), 0o600) != nil {
			t.Fatal("cannot write", path, err)
		}
	}
	for _, name := range []string{"madelon-std.svm.gz", "news20-binary.svm.gz", "mushrooms"} {
		save(name, "classification", 400, 10)
	}
	b.workloads = []workload{
		{"text", "logistic", []float64{0.1}, save("text", "classification", 300, 40)},
		{"wide", "squared", []float64{0.1}, save("wide", "regression", 300, 40)},
	}
	return b
}

// A shape is a table's rows and columns, and how many of its cells are absent.
type shape struct{ rows, columns, absent int }

var notFinite = regexp.MustCompile(`NaN|Inf`)

func shapeOf(t *testing.T, table *table) shape {
	t.Helper()
	s := shape{rows: len(table.Rows), columns: len(table.Head)}
	for _, row := range table.Rows {
		if len(row) != s.columns || slices.Contains(row, "") || slices.ContainsFunc(row, notFinite.MatchString) {
			t.Errorf("a row of %q is %q", table.Head, row)
		}
		s.absent += strings.Count(strings.Join(row, " "), absent)
	}
	return s
}

// wantOptimal checks that so many cells hold a suboptimality, and that each is within the tolerance.
func wantOptimal(t *testing.T, want int, cells ...string) {
	t.Helper()
	cells = slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == absent })
	if len(cells) != want {
		t.Errorf("want %d figures, got %q", want, cells)
	}
	for _, cell := range cells {
		if excess, err := strconv.ParseFloat(strings.Fields(cell)[0], 64); err != nil || !(excess >= -1e-10 && excess <= tolerance) {
			t.Errorf("not at the optimum: %q", cell)
		}
	}
}

type suiteTest struct {
	shrink  int
	needs   []string // programs, Python modules as py:NAME, and R packages as R:NAME
	tables  []shape
	targets int
	also    func(*testing.T, *bench)
}

func suiteTests() map[string]suiteTest {
	madpqn := 0
	if os.Getenv("MADPQN") != "" {
		madpqn = 1
	}
	noMADPQN := 2 - 2*madpqn // absent cells
	return map[string]suiteTest{
		"peers": {
			1, []string{"mpirun", liblinearTrain, "R:glmnet", "py:sklearn"},
			[]shape{{2, 5, 1 + noMADPQN}, {2, 9, 4 + noMADPQN}, {2, 3, noMADPQN}, {2, 9, 4 + noMADPQN}}, 3 + 2*madpqn,
			// A peer that was posed another problem, or whose model was misread, would never reach our optimum.
			func(t *testing.T, b *bench) {
				for _, row := range b.tables[3].Rows {
					wantOptimal(t, 5+madpqn, row[1:]...)
				}
			},
		},
		"paths": {20, []string{"R:glmnet"}, []shape{{1, 5, 0}}, 1, func(t *testing.T, b *bench) {
			for _, row := range b.tables[0].Rows {
				wantOptimal(t, 2, row[2], row[4])
			}
		}},
		"multinomial": {1, []string{"R:glmnet", "py:sklearn"}, []shape{{2, 7, 0}}, 2, func(t *testing.T, b *bench) {
			wantOptimal(t, 3, b.tables[0].Rows[0][2], b.tables[0].Rows[0][4], b.tables[0].Rows[0][6])
		}},
		"cox": {50, []string{"R:glmnet"}, []shape{{1, 5, 0}}, 1, func(t *testing.T, b *bench) {
			wantOptimal(t, 2, b.tables[0].Rows[0][2], b.tables[0].Rows[0][4])
		}},
		"cv": {200, []string{"R:glmnet"}, []shape{{3, 4, 1}}, 2, nil},
		"python": {1, []string{"py:sklearn", "py:pip"}, []shape{{2, 8, 0}}, 6, func(t *testing.T, b *bench) {
			for _, row := range b.tables[0].Rows {
				wantOptimal(t, 2, row[3], row[7])
			}
		}},
		"tables":  {2000, []string{"py:pandas"}, []shape{{3, 6, 0}}, 3, nil},
		"loading": {1, []string{liblinearTrain, "time"}, []shape{{2, 5, 1}}, 3, nil},
		"release": {50, []string{"mpirun", "time"}, []shape{{10, 4, 0}}, 10, nil},
		"clicks":  {1000, []string{liblinearTrain, "time"}, []shape{{7, 6, 4}}, 6, nil},
		"genes":   {100, []string{"time"}, []shape{{4, 6, 0}}, 3, nil},
		"ranks":   {1000, []string{"mpirun"}, []shape{{4, 4, 0}}, 6, nil},
		"cluster": {1000, []string{"mpirun", "time"}, []shape{{3, 7, 1}, {2, 3, 0}, {1, 4, 0}}, 5, nil},
		"growth":  {1000, []string{"time"}, []shape{{2, 5, 0}}, 2, nil},
		"memory":  {100, []string{"time"}, []shape{{6, 6, 0}}, 6, nil},
		"traffic": {1, nil, []shape{{2, 3, 0}}, 1, nil},
		// The suite itself fails unless each gradient agrees with the peer's.
		"kernels": {100, []string{"py:scipy"}, []shape{{3, 7, 0}}, 3, func(t *testing.T, b *bench) {
			for i, library := range []string{"OpenBLAS", "OpenBLAS", "SciPy"} {
				if row := b.tables[0].Rows[i]; !strings.HasPrefix(row[4], library) {
					t.Errorf("want %s in %q", library, row)
				}
			}
		}},
		"scaling": {1000, []string{"mpirun"}, []shape{{2, 10, 0}, {2, 10, 0}, {2, 7, 0}, {2, 10, 0}, {5, 4, 5}}, 3, func(t *testing.T, b *bench) {
			if !strings.HasSuffix(b.markdown(), "**missed** |\n") {
				t.Error("so small a problem should miss the simulated target")
			}
		}},
		"spy":     {10, nil, []shape{{10, 4, 0}, {4, 2, 0}, {3, 5, 0}}, 12, nil},
		"link":    {20, []string{"mpirun", "ip", "nsenter"}, []shape{{3, 5, 0}}, 1, nil},
		"workers": {100, nil, []shape{{2, 4, 0}, {2, 5, 0}, {3, 3, 0}}, 5, nil},
		"mspg":    {100, []string{"mpirun", "time"}, []shape{{3, 6, 0}, {4, 6, 0}}, 3, nil},
		"dvr": {20, []string{"py:sklearn"}, []shape{{7, 4, 0}, {2, 4, 0}}, 6, func(t *testing.T, b *bench) {
			wantOptimal(t, 2, b.tables[1].Rows[0][3], b.tables[1].Rows[1][3])
		}},
		"checkpoints": {1000, []string{"mpirun"}, []shape{{4, 6, 0}}, 1, func(t *testing.T, b *bench) {
			if row := b.tables[0].Rows[0]; row[0] != "newton" || row[1] == "0" {
				t.Errorf("the first row is %q", row)
			}
		}},
	}
}

func TestEverySuiteOnSmallData(t *testing.T) {
	t.Parallel()
	tests := suiteTests()
	if len(suites) != len(tests) {
		t.Fatalf("%d suites have %d tests", len(suites), len(tests))
	}
	for _, s := range suites {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			test := tests[s.name]
			b := smallBench(t, test.shrink)
			need(t, b, test.needs)
			if s.name == "release" || s.name == "paths" {
				b.workloads = b.workloads[:1] // they treat both losses alike, and R and mpirun are slow to start
			}
			err := try(func() { s.run(b) })
			switch {
			case err == nil:
			case errors.Is(err, errUnavailable) && (strings.Contains(err.Error(), "second core") || strings.Contains(err.Error(), "namespace")):
				t.Skip(err)
			case strings.Contains(err.Error(), "SciPy's BLAS is not OpenBLAS"):
				testkit.Unavailable(t, "%v", err)
			default:
				t.Fatal(err)
			}
			t.Log("\n" + b.markdown())
			var shapes []shape
			for _, table := range b.tables {
				shapes = append(shapes, shapeOf(t, table))
			}
			if len(shapes) == 0 || !slices.Equal(shapes, test.tables) || len(b.targets) != test.targets {
				t.Fatalf("got the tables %v and %d targets, want %v and %d", shapes, len(b.targets), test.tables, test.targets)
			}
			for _, target := range b.targets {
				if !(target.ratio > 0) || math.IsInf(target.ratio, 0) {
					t.Errorf("not measured: %+v", target)
				}
			}
			if test.also != nil {
				test.also(t, b)
			}
		})
	}
}

func need(t *testing.T, b *bench, needs []string) {
	t.Helper()
	for _, name := range needs {
		switch kind, module, _ := strings.Cut(name, ":"); kind {
		case "py":
			b.Python = testkit.Python(t, module)
		case "R":
			testkit.Rscript(t, module)
		case "mpirun":
			testkit.NeedMPI(t)
		default:
			testkit.Need(t, name)
		}
	}
}

func TestTheZeroModelIsNotOptimal(t *testing.T) {
	b := smallBench(t, 1)
	for i := range 2 {
		err := try(func() {
			r := b.newReference(b.smallestL1(b.workloads[i]))
			if excess := r.suboptimality([][]float64{make([]float64, r.cols)}); !(excess > 0.01) {
				t.Errorf("%s: it is within %g", r.loss, excess)
			}
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestAGradientPeerThatEndsIsAnError(t *testing.T) {
	b := &bench{ctx: t.Context(), flags: flags{Python: testkit.Need(t, "false")}}
	err := try(func() {
		ask, stop := b.startGradientPeer("fashion")
		defer stop()
		ask(make([]byte, 1<<20))
	})
	if err == nil || !strings.Contains(err.Error(), "gradient on fashion") {
		t.Errorf("got error %v", err)
	}
}

func TestGenerateKeepsAFileForEachSpec(t *testing.T) {
	b := &bench{flags: flags{Work: t.TempDir()}, shrink: 1}
	generate := func(noise float64) string { return b.generate(synth.Spec{Kind: "regression", Rows: 5, Noise: &noise}) }
	if err := os.WriteFile(generate(1), []byte("kept"), 0o600); err != nil {
		t.Fatal(err)
	}
	if same, other := testkit.ReadFile(t, generate(1)), testkit.ReadFile(t, generate(2)); same != "kept" || other == "kept" {
		t.Errorf("got %q and %q", same, other)
	}
}

func TestMADPQNIsCutAtItsFirstAccurateIterate(t *testing.T) {
	r := reference{cols: 10, l1s: []float64{0.5}, optima: []float64{1}}
	e := r.readMADPQNLog(experiment.Process{Seconds: 10, Stdout: "iter=1 f=3 elapsed_time=1 communication=1\n" +
		"iter=2 f=2 elapsed_time=2 communication=3\niter=3 f=2 elapsed_time=6 communication=9\n"})
	if e.solve != 2 || e.whole != 6 || e.bytes != 480 {
		t.Errorf("got %+v", e)
	}
}

func TestReleaseNeedsABaseline(t *testing.T) {
	if err := try(func() { releaseSuite(&bench{}) }); !errors.Is(err, errUnavailable) {
		t.Errorf("got error %v", err)
	}
}

func TestMedianIsOfEachFigure(t *testing.T) {
	if got := median([]cost{{1, 9, 5, 2}, {2, 7, 4, 3}, {9, 8, 3, 1}}); got != (cost{2, 8, 4, 2}) {
		t.Errorf("got %v", got)
	}
}

func TestTheManualHasAPlaceForEachSuite(t *testing.T) {
	path := testkit.WriteFile(t, "page.md", testkit.ReadFile(t, filepath.Join(testkit.Root(t), "docs", "benchmarks.md")))
	var r results
	r.table("Caption.", "a", "b").Add("1", number(1234.5))
	r.atMost(1.05, 1, "kept")
	r.atLeast(2, nan, "unmeasured")
	const want = "Caption.\n\n| a | b |\n|---|---|\n| 1 | 1,235 |\n\n| target | goal | measured |  |\n|---|---|---|---|\n" +
		"| kept | ≤ 1.05 | 1 | met |\n| unmeasured | ≥ 2 | – | **missed** |\n"
	for _, s := range suites {
		if err := try(func() { updatePage(path, s.name, r.markdown()) }); err != nil {
			t.Error(err)
		}
	}
	if got := strings.Count(testkit.ReadFile(t, path), want); got != len(suites) {
		t.Errorf("the page has the tables %d times:\n%s", got, r.markdown())
	}
}
