package e2e

import (
	"bytes"
	"encoding/json"
	"flag"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"proxfit/internal/testkit"
)

var pinWith = flag.String("pin", "", "rewrite the pinned results with this build of proxfit")

const released = "testdata/5a86bad"

// releasedRunner returns a function that runs a command line in a new folder that holds the pinned runs' data.
// The portable kernels round alike on every x86-64 processor.
func releasedRunner(t *testing.T, program string) (dir string, run func(line string) testkit.Output) {
	dir = t.TempDir()
	run = func(line string) testkit.Output {
		cmd := testkit.Launch(t, 0, program, strings.Fields(line)...)
		cmd.Dir, cmd.Env = dir, append(cmd.Env, "GODEBUG=cpu.avx2=off,cpu.fma=off")
		return testkit.Capture(t, cmd)
	}
	run("gen text --rows 300 --features 200 --row-nonzeros 10 -o text.svm").OK(t)
	run("gen classification --rows 90 --features 6 --support 3 --classes 3 -o classes.svm").OK(t)
	run("gen regression --rows 60 --features 12 --support 4 -o regression.svm").OK(t)
	run("gen counts --rows 80 --features 5 --support 2 -o counts.svm").OK(t)
	if err := os.WriteFile(filepath.Join(dir, "weights.txt"), []byte(strings.Repeat("0\n1\n2\n", 4)), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir, run
}

func decodeAll(t *testing.T, text string) (values []any) {
	for decoder := json.NewDecoder(strings.NewReader(text)); ; {
		var value any
		if err := decoder.Decode(&value); err == io.EOF {
			return values
		} else if err != nil {
			t.Fatalf("%v in %s", err, text)
		}
		values = append(values, value)
	}
}

// dearer lists the commands that Newton's method now confirms or projects for, which costs more.
var dearer = []string{"newton-groups", "newton-unpenalised", "newton-standardized", "mspg-nonconvex", "mspg-cv"}

// rescheduled lists the commands whose checks have moved: published msPG no longer stops between them. They end at the same objective.
var rescheduled = []string{"mspg-published"}

// Counts of steps must be equal, and other numbers equal but for rounding. Traffic and simulated times may move by a few operations.
func TestResultsAreThoseOfTheRelease(t *testing.T) {
	t.Parallel()
	if runtime.GOARCH != "amd64" {
		t.Skip("the pinned results were rounded on x86-64")
	}
	program := *pinWith
	if program == "" {
		program = testkit.Binary(t)
	}
	dir, run := releasedRunner(t, program)
	plain := "" // the release had no other dual point, and no such flag
	if strings.Contains(run("train --help-all").Stdout, "--plain-dual") {
		plain = " --plain-dual"
	}
	cost := regexp.MustCompile(`\["(seconds|bytes|bytes_up|bytes_down|messages|gradients)"\]`)
	isCost := func(path cmp.Path) bool { return cost.MatchString(path.GoString()) }
	tolerances := cmp.Options{
		cmp.FilterPath(isCost, cmpopts.EquateApprox(0.03, 2e-5)),
		cmp.FilterPath(func(path cmp.Path) bool { return !isCost(path) }, cmpopts.EquateApprox(1e-9, 1e-12)),
		// Loading may tell the ranks more, and its time is not a result. The release's models did not say how l1 was chosen.
		cmpopts.IgnoreMapEntries(func(key string, _ any) bool { return key == "load" || key == "l1_selection" }),
	}
	commands := strings.Split(strings.TrimSpace(testkit.ReadFile(t, released+"/commands.txt")), "\n")[1:]
	if len(commands) == 0 {
		t.Fatal("no command is pinned")
	}
	for _, line := range commands {
		name, command, _ := strings.Cut(line, ": ")
		command += plain
		text := run(command + " --json -o " + name + ".out --trace " + name + ".trace").Stdout
		files, _ := filepath.Glob(filepath.Join(dir, name+".out", "*"))
		if files == nil {
			files = []string{filepath.Join(dir, name+".out")}
		}
		for _, file := range append(files, filepath.Join(dir, name+".trace")) {
			text += testkit.ReadFile(t, file)
		}
		pinned := filepath.Join(released, name+".jsonl")
		if *pinWith != "" {
			writeLines(t, pinned, decodeAll(t, text))
		}
		if slices.Contains(rescheduled, name) {
			objective := func(text string) []float64 {
				return []float64{decodeAll(t, text)[0].(map[string]any)["objective"].(float64)}
			}
			expectNear(t, name, objective(text), objective(testkit.ReadFile(t, pinned)), 1e-6)
			continue
		}
		extra := cmp.FilterPath(func(path cmp.Path) bool {
			poisson := name == "newton-unpenalised" && strings.HasSuffix(path.GoString(), `["residual"]`) // it is now scaled by the mean count
			return slices.Contains(dearer, name) && isCost(path) || poisson
		}, cmp.Ignore())
		if diff := cmp.Diff(withoutPlots(decodeAll(t, testkit.ReadFile(t, pinned))), withoutPlots(decodeAll(t, text)), tolerances, extra); diff != "" {
			t.Errorf("%s (-released +now):\n%s", line, diff)
		}
	}
}

// withoutPlots removes the keys that a trace has gained for the pictures of a path.
func withoutPlots(values []any) []any {
	for _, value := range values {
		if line := value.(map[string]any); line["kind"] == "path" {
			maps.DeleteFunc(line, func(key string, _ any) bool { return key == "problem" || key == "weights" || key == "chosen" })
		}
	}
	return values
}

func writeLines(t *testing.T, path string, values []any) {
	var text bytes.Buffer
	for _, value := range values {
		if err := json.NewEncoder(&text).Encode(value); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
}

// The files in stored/ are those that the release left when --max-updates 2 cut this command short.
func TestStoredFilesOfTheReleaseOpen(t *testing.T) {
	t.Parallel()
	const command = "cv classes.svm --loss logistic --standardize --groups 2 --count 3 --min-frac 0.1 --folds 2 --json"
	dir, run := releasedRunner(t, testkit.Binary(t))
	if err := os.CopyFS(dir, os.DirFS(released+"/stored")); err != nil {
		t.Fatal(err)
	}
	type validation struct {
		Objective float64
		BestL1    float64 `json:"best_l1"`
		Resumed   struct{ Finished, Resumes int }
	}
	predicted := testkit.Decode[struct{ Accuracy float64 }](t, run("predict model.json classes.svm --json").OK(t))
	if want := decodeAll(t, testkit.ReadFile(t, released+"/stored/metrics.json"))[0].(map[string]any)["accuracy"]; predicted.Accuracy != want {
		t.Errorf("the stored model has accuracy %v, and had %v", predicted.Accuracy, want)
	}
	fresh := testkit.Decode[validation](t, run(command).OK(t))
	resumed := testkit.Decode[validation](t, run(command+" --ranks 3 --algorithm mspg --checkpoint . --resume --trace trace.jsonl").OK(t))
	if resumed.Resumed.Finished == 0 || resumed.Resumed.Resumes != 1 {
		t.Errorf("the checkpoint's solves were not taken up: %+v", resumed.Resumed)
	}
	resumed.Resumed = fresh.Resumed
	if diff := cmp.Diff(fresh, resumed, cmpopts.EquateApprox(2e-6, 0)); diff != "" {
		t.Errorf("(-fresh +resumed):\n%s", diff)
	}
	if stored := testkit.ReadFile(t, released+"/stored/trace.jsonl"); !strings.HasPrefix(testkit.ReadFile(t, filepath.Join(dir, "trace.jsonl")), stored) {
		t.Error("the resumed run did not append to the stored trace")
	}
	run("report trace.jsonl --model model.json").OK(t)
}
