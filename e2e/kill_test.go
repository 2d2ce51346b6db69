package e2e

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"proxfit/internal/checkpoint"
	"proxfit/internal/job"
	"proxfit/internal/testkit"
	"proxfit/internal/trace"
)

// An outcome is what train, path or cv found, and how it began.
type outcome struct {
	Objective     float64
	Steps         []trace.Step
	Curve         []trace.Validity
	Checks, Folds int
	Resumed       *job.Resumed
}

func (o outcome) figures() []float64 {
	figures := []float64{o.Objective}
	for _, step := range o.Steps {
		figures = append(figures, step.Objective)
	}
	for _, point := range o.Curve {
		figures = append(figures, point.Loss)
	}
	return figures
}

func finish(t *testing.T, ranks int, args ...string) outcome {
	t.Helper()
	return testkit.Decode[outcome](t, testkit.Run(t, ranks, args...).OK(t))
}

// A kill says when to kill which rank. Time is counted in checks, which a busy machine does not stretch.
type kill struct {
	ranks, rank, afterChecks int
	pause                    time.Duration
	inWrite                  bool
}

const ranksToKill = 3

var killCount = flag.Int("kills", 0, "how many runs to kill; by default three of each command")

func TestKillsLoseNothing(t *testing.T) {
	t.Parallel()
	data := newSample(60, 40, 2).file(t)
	commands := []string{
		"train", "train --algorithm dave", "train --algorithm catalyst-spy", "train --algorithm mspg", "train --algorithm dvr",
		"path --l1 0.1,0.05,0.02,0.01", "path --l1 0.1,0.05,0.02 --algorithm spy",
		"cv --l1 0.1,0.03 --folds 3", "cv --l1 0.1,0.03 --folds 2 --algorithm catalyst-dvr", "cv --l1 0.1,0.03 --folds 2 --algorithm pg",
		"cv --l1 0.2,0.15,0.1,0.07,0.05,0.03,0.02,0.007,0.005,0.003,0.002,0.001 --folds 2 --early-stop --metric auc",
	}
	if *killCount > 0 {
		commands = append(commands, "train --algorithm piag", "train --algorithm reconditioned-spy", "path --l1 0.1,0.05 --algorithm mspg", "train --algorithm extra", "train --algorithm nids", "train --algorithm gt-saga",
			"train --algorithm accelerated-extra", "train --algorithm msda --l1 0", "cv --l1 0.1,0.03 --folds 2 --loss multinomial")
	}
	rounds := max(3, (*killCount+len(commands)-1)/len(commands))
	var kills, advanced int
	for seed, command := range commands {
		words := strings.Fields(command)
		args := slices.Concat(words[:1], commonFlags(data, "--json", "--threads", "1", "--tol", "1e-12"), words[1:])
		whole := finish(t, 0, append(args, "--simulate", fmt.Sprint(ranksToKill))...)
		random := rand.New(rand.NewPCG(30, uint64(seed)))
		for round := range rounds {
			ranks := ranksToKill + round/3%3
			k := kill{ranks: ranks, rank: random.IntN(ranks), afterChecks: 2 + random.IntN(whole.Checks-2), pause: time.Duration(random.IntN(3e6))}
			switch {
			case round%5 == 0:
				k.rank, k.inWrite = 0, true
			case round%5 == 1 && seed%4 == 0:
				k.afterChecks = 0 // while starting or loading
			}
			resumeOn := 1 + random.IntN(4)
			t.Run(fmt.Sprintf("%s,%+v", command, k), func(t *testing.T) {
				dir := k.carryOut(t, args)
				if kills++; expectResumes(t, args, dir, resumeOn, whole) {
					advanced++
				}
			})
		}
	}
	if t.Logf("%d of %d kills left progress to resume from", advanced, kills); 3*advanced < kills && kills == rounds*len(commands) {
		t.Error("too few to show anything")
	}
}

// carryOut returns the checkpoint folder of a killed run. Whenever it comes too late, it tries again, sooner.
func (k kill) carryOut(t *testing.T, args []string) string {
	t.Helper()
	args = append(slices.Clone(args), "--trace", "trace", "--checkpoint", "saved", "--checkpoint-every", "1ns", "--random-delay", "1ms")
	for range 40 {
		j := startJob(t, k.ranks, args)
		dir := j.path("saved")
		j.until(func() bool { return j.checks() >= k.afterChecks })
		if time.Sleep(k.pause); k.inWrite {
			stopInWrite(j, dir)
		}
		j.signal(k.rank, syscall.SIGKILL)
		switch out := j.output(); {
		case out.Exit != 0 && out.Exit != 128+int(syscall.SIGKILL):
			t.Fatalf("want the status of a killed process, got %s", out)
		case out.Exit != 0 && out.Stdout == "" && (!k.inWrite || halfWritten(dir)):
			return dir
		}
		k.afterChecks, k.pause = k.afterChecks*2/3, k.pause/2
	}
	t.Fatal("every kill came too late")
	return ""
}

// stopInWrite lets rank 0 run in short bursts, until it is caught between two checkpoints.
func stopInWrite(j *launched, dir string) {
	for j.signal(0, syscall.SIGSTOP) {
		if time.Sleep(200 * time.Microsecond); halfWritten(dir) {
			return
		}
		j.signal(0, syscall.SIGCONT)
		time.Sleep(100 * time.Microsecond)
	}
}

// halfWritten reports whether a checkpoint has been begun, and has not yet replaced the one before.
func halfWritten(dir string) bool {
	begun, _ := filepath.Glob(filepath.Join(dir, ".proxfit.checkpoint*"))
	return begun != nil && checkpoint.Exists(dir)
}

// expectResumes finishes a killed run, and reports whether it had saved anything better than a cold start.
func expectResumes(t *testing.T, args []string, dir string, ranks int, whole outcome) bool {
	t.Helper()
	var saved checkpoint.State
	if checkpoint.Exists(dir) {
		file, err := checkpoint.Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		saved = file.State
		file.Close()
	}
	path := filepath.Join(t.TempDir(), "trace")
	got := finish(t, 0, slices.Concat(args, []string{"--checkpoint", dir, "--resume", "--trace", path, "--ranks", fmt.Sprint(ranks)})...)
	expectNear(t, "objectives and held-out losses", got.figures(), whole.figures(), 1e-5)
	expectNear(t, "the optimum", []float64{got.Objective}, []float64{whole.Objective}, 1e-11)
	if halfWritten(dir) || (got.Resumed != nil) != (saved.Solves != nil) {
		t.Fatalf("resumed from %+v with %d solves saved; a half-written file is left: %v", got.Resumed, len(saved.Solves), halfWritten(dir))
	}
	if saved.Solves == nil {
		return false
	}
	last := len(saved.Solves) - 1
	if saved.Solves[last].Status == "converged" {
		if got.Checks != 0 {
			t.Errorf("a finished run was solved again, with %d checks", got.Checks)
		}
		return true
	}
	traced, err := trace.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	first, stage := traced.Checks[0], cmp.Or(saved.Stage, len(saved.L1)) // every fold takes a stage's steps before the next begins
	lo := last / (stage * (got.Folds + 1)) * stage
	steps, within := min(stage, len(saved.L1)-lo), last-lo*(got.Folds+1)
	expectNear(t, "the fold, l1 and objective at the start", []float64{float64(first.Fold), first.L1, first.Objective},
		[]float64{float64(within / steps), saved.L1[lo+within%steps], saved.Solves[last].Objective}, 1e-11)
	return saved.Solves[last].Nonzeros > 0
}
