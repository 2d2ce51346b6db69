package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"proxfit/internal/job"
	"proxfit/internal/testkit"
)

// logLoss is the objective of a model with a given l1, computed from nothing but the rows.
func (s sample) logLoss(w []float64, l1 float64) (F float64) {
	for i, row := range s.x {
		z := w[len(row)]
		for j, a := range row {
			z += a * w[j]
		}
		if s.y[i] != slices.Max(s.y) {
			z = -z
		}
		F += math.Log1p(math.Exp(-z)) / float64(len(s.x))
	}
	for _, weight := range w[:len(w)-1] {
		F += l1 * math.Abs(weight)
	}
	return F
}

// Each case is the rank to stop, what ends the run, and flags. The runs would take minutes.
func TestARunEndsWithoutASilentRank(t *testing.T) {
	t.Parallel()
	const l1, saving, slow = 0.001, " --checkpoint saved --checkpoint-every 1ns", " --delay 1:100ms,2:100ms"
	rows := newSample(200, 600, 2)
	data := rows.file(t)
	cases := []string{
		"2 time --algorithm newton" + saving, "0 signal --algorithm newton --standardize", "1 signal --algorithm dave" + saving,
		"0 time --algorithm catalyst-spy", "1 time --algorithm catalyst-dvr --l2 1e-15", "0 signal --algorithm mspg",
		"2 signal --algorithm mspg" + saving, "2 time --algorithm mspg",
	}
	allAtOnce(t, cases, func(t *testing.T, name string) {
		words := strings.Fields(name + slow)
		victim, _ := strconv.Atoi(words[0])
		args := append([]string{"train", data, "--json", "-o", "model", "--trace", "trace", "--tol", "1e-14", "--l1", fmt.Sprint(l1)}, words[2:]...)
		if words[1] == "time" {
			args = append(args, "--max-time", "0:15")
		}
		j := startJob(t, 3, args)
		j.awaitChecks(3)
		j.signal(victim, syscall.SIGSTOP)
		time.Sleep(time.Second) // for a check that the others can still finish
		before := j.read("saved/proxfit.checkpoint")
		if words[1] == "signal" {
			j.signal(2-victim/2, syscall.SIGTERM)
		}
		out := j.output()
		if out.Exit != 3 || !strings.Contains(out.Stderr, fmt.Sprintf("rank %d (", victim)) || j.read("saved/proxfit.checkpoint") != before {
			t.Fatalf("want status 3, the rank named and the checkpoint kept, got %s", out)
		}
		got, w := testkit.Decode[job.Training](t, out), coefficients(t, j.path("model"))
		if want := map[string]string{"time": "limit", "signal": "interrupted"}[words[1]]; got.Status != want || got.Ranks != 3 || got.Silent == "" {
			t.Errorf("want the status %s: %s", want, out)
		}
		switch lacksWeights := name == cases[len(cases)-1]; {
		case lacksWeights != got.Incomplete || lacksWeights != (got.Gap == nil) || got.Objective >= math.Ln2:
			t.Errorf("incomplete is %v: %s", got.Incomplete, out)
		case lacksWeights:
			if shown := testkit.Run(t, 0, "inspect", j.path("model")).OK(t); !strings.Contains(shown.Stdout, "incomplete") || slices.Max(w[:600]) == 0 {
				t.Errorf("want the other worker's weights, and a mark: %s", shown)
			}
		case !strings.Contains(name, "--standardize"):
			expectNear(t, "the model's objective", []float64{rows.logLoss(w, l1)}, []float64{got.Objective}, 1e-9)
		}
	})
}

func TestPathAndCVEndWithoutASilentRank(t *testing.T) {
	t.Parallel()
	data := newSample(60, 40, 3).file(t)
	allAtOnce(t, []string{"path 0 newton", "cv 2 newton", "path 1 mspg", "cv 0 mspg"}, func(t *testing.T, name string) {
		words := strings.Fields(name)
		victim, _ := strconv.Atoi(words[1])
		j := startJob(t, 3, []string{words[0], data, "--loss", "logistic", "--algorithm", words[2], "-o", "out", "--trace", "trace", "--delay", "1:20ms"})
		j.awaitChecks(12)
		j.signal(victim, syscall.SIGSTOP)
		j.signal(2-victim/2, syscall.SIGUSR1)
		model := j.path("out")
		if words[0] == "path" {
			model = filepath.Join(model, "model-002.json")
		}
		if out := j.output(); out.Exit != 3 || !strings.Contains(out.Stderr, "rank "+words[1]+" (") {
			t.Fatal(out)
		}
		testkit.Run(t, 0, "predict", model, data).OK(t)
	})
}

func TestASecondRunInAFolderIsRefusedUntilTheFirstIsDead(t *testing.T) {
	t.Parallel()
	data := badlyScaled(newSample(60, 6, 2)).file(t)
	j := startJob(t, 0, slowTraining(data, "--ranks", "3", "--trace", "trace", "--checkpoint-every", "1ns"))
	j.awaitChecks(3)
	testkit.Run(t, 2, "train", data, "--checkpoint", j.path("saved")).Refused(t, "in use by process "+strings.TrimSpace(j.read("pid.0")))
	j.awaitChecks(j.checks() + 2)
	j.signal(0, syscall.SIGKILL)
	j.output()
	expectProgressSaved(t, j, data)
}

func TestNoOtherOutputCostsTheModel(t *testing.T) {
	t.Parallel()
	data := newSample(30, 400, 2).file(t)
	_, want := converge(t, data, "--l2", "1")
	for name, test := range map[string]struct{ line, flags, warning string }{
		"full trace":      {":", "--trace /dev/full", "cannot write the trace /dev/full"},
		"full checkpoint": {"ulimit -f 1", "--checkpoint saved --checkpoint-every 1ns", "cannot write saved/proxfit.checkpoint"},
		"closed trace":    {"exec >&3", "--trace -", "broken pipe"},
		"closed output":   {"exec >&3", "--json", "its pipe is closed"},
		"closed messages": {"exec 2>&3", "--checkpoint saved --resume", ""},
	} {
		t.Run(name, func(t *testing.T) {
			gone, closed, _ := os.Pipe()
			read, write, _ := os.Pipe() // which no limit on files applies to, and which holds the model whole
			gone.Close()
			cmd := onEachRank(t, 0, test.line, append([]string{"train", data, "--l2", "1", "--ranks", "2", "-o", "/dev/fd/4"}, strings.Fields(test.flags)...)...)
			cmd.ExtraFiles = []*os.File{closed, write}
			out := testkit.Capture(t, cmd).OK(t)
			closed.Close()
			write.Close()
			defer read.Close()
			model := make([]byte, 1<<16)
			size, _ := read.Read(model)
			expectNear(t, "the model", coefficients(t, testkit.WriteFile(t, "model", string(model[:size]))), want, 1e-3)
			if test.warning != "" && strings.Count(out.Stderr, test.warning) != 1 {
				t.Errorf("want one warning with %q: %s", test.warning, out)
			}
		})
	}
}
