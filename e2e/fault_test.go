package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"proxfit/internal/checkpoint"
	"proxfit/internal/job"
	"proxfit/internal/testkit"
	"proxfit/internal/trace"
)

// expectProgressSaved resumes an interrupted slowTraining, which must begin where its checkpoint stands.
func expectProgressSaved(t *testing.T, j *launched, data string) job.Resumed {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace")
	got := finish(t, 2, "train", data, "--json", "--checkpoint", j.path("saved"), "--resume", "--trace", path)
	traced, err := trace.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	if got.Resumed == nil || traced.Checks[0].Nonzeros == 0 {
		t.Fatalf("it began afresh after %s", j.output())
	}
	expectNear(t, "the start", []float64{traced.Checks[0].Objective}, []float64{got.Resumed.Objective}, 1e-12)
	return *got.Resumed
}

// The run would take hours, and the other ranks do not die of mpirun's SIGTERM.
func TestAKilledRankEndsTheJobAndSparesTheCheckpoint(t *testing.T) {
	t.Parallel()
	data := badlyScaled(newSample(60, 6, 2)).file(t)
	allAtOnce(t, []string{"0", "2"}, func(t *testing.T, name string) {
		rank, _ := strconv.Atoi(name)
		j := startJob(t, 3, slowTraining(data, "--trace", "trace", "--checkpoint-every", "1ns"), "OMPI_MCA_odls_base_sigkill_timeout=1")
		j.awaitChecks(3)
		j.signal(rank, syscall.SIGKILL)
		if out := j.output(); out.Exit != 128+int(syscall.SIGKILL) || !strings.Contains(out.Stderr, "rank "+name) || j.read("model") != "" {
			t.Errorf("want the rank named, its status, and no model, got %s", out)
		}
		expectProgressSaved(t, j, data)
	})
}

func TestEachSignalToMpirunSavesTheRun(t *testing.T) {
	t.Parallel()
	data := badlyScaled(newSample(60, 6, 2)).file(t)
	signals := map[string]syscall.Signal{"SIGUSR1": syscall.SIGUSR1, "SIGTERM": syscall.SIGTERM, "SIGINT": syscall.SIGINT}
	allAtOnce(t, []string{"SIGUSR1", "SIGTERM", "SIGINT"}, func(t *testing.T, name string) {
		// When mpirun ends a job the status is its own, and the ranks get this long, which suits a busy machine.
		status, seconds := 1, "4"
		if name == "SIGUSR1" {
			status, seconds = 3, "0"
		}
		j := startJob(t, 3, slowTraining(data, "--trace", "trace", "--checkpoint-every", "1h"), "OMPI_MCA_odls_base_sigkill_timeout="+seconds)
		j.awaitChecks(2)
		sendSignal(t, j.Process.Pid, signals[name])
		if out := j.output(); out.Exit != status || len(coefficients(t, j.path("model"))) != 7 {
			t.Errorf("want exit %d and a model, got %s", status, out)
		}
		expectProgressSaved(t, j, data)
	})
}

func TestAStoppedRankIsNamedAndAwaited(t *testing.T) {
	t.Parallel()
	data := newSample(60, 40, 2).file(t)
	want, _ := converge(t, commonFlags(data)...)
	allAtOnce(t, []string{"dave", "spy", "reconditioned-spy", "catalyst-spy", "pg"}, func(t *testing.T, algorithm string) {
		args := commonFlags(data, "--algorithm", algorithm, "--check-every", "40", "--delay", "1:5ms,2:5ms")
		// A rank that stops while the iterations restart holds up any method, so that calls for another try.
		s, messages := stopAndContinue(t, args)
		for try := 0; try < 3 && messages == 0 && algorithm != "pg"; try++ {
			s, messages = stopAndContinue(t, args)
		}
		switch {
		case algorithm == "pg" && (messages != 0 || s.MaxDelay > 2):
			t.Errorf("a synchronous method went on: %d messages, a delay of %d", messages, s.MaxDelay)
		case algorithm != "pg" && (messages < 50 || s.MaxDelay < messages):
			t.Errorf("the warning counts %d messages, and %d updates were made without the rank", messages, s.MaxDelay)
		}
		expectNear(t, "the objective", []float64{s.Objective}, []float64{want.Objective}, 1e-9)
	})
}

// The slow worker ends the epoch after the fast one has been stopped, and a check is then due.
func TestACheckIsPutOffWhileARankIsStopped(t *testing.T) {
	t.Parallel()
	args := commonFlags(newSample(60, 40, 2).file(t), "--algorithm", "dave", "--check-every", "1", "--delay", "1:400ms,2:5ms", "--tol", "0.01")
	for range 4 {
		if _, messages := stopAndContinue(t, args); messages > 0 {
			return
		}
	}
	t.Error("the other worker always waited")
}

// With a check after every epoch, most of these runs' time is spent in checks. As published, they never restart.
func TestTheOthersGoOnWhenARankStopsDuringACheck(t *testing.T) {
	t.Parallel()
	data := badlyScaled(newSample(60, 6, 2)).file(t)
	allAtOnce(t, []string{"dave", "catalyst-spy"}, func(t *testing.T, algorithm string) {
		j := startJob(t, 4, []string{
			"train", data, "--algorithm", algorithm, "--as-published", "--tol", "1e-13", "--max-updates", "1e9",
			"--check-every", "1", "--trace", "trace", "--silence", "3s",
		})
		for stop := range 4 {
			j.awaitChecks(j.checks() + 2)
			j.signal(2, syscall.SIGSTOP)
			j.until(func() bool { return strings.Count(j.read("stderr"), "no answer for 3s from rank 2") > stop })
			j.signal(2, syscall.SIGCONT)
		}
		j.signal(0, syscall.SIGUSR1)
		if out := j.output(); out.Exit != 3 || strings.Contains(out.Stderr, "seem to be waiting") {
			t.Error(out)
		}
	})
}

var stoppedWarning = regexp.MustCompile(`no answer for 10s from rank 2 \(.+\): stopped, or busy; the others (?:go on \((\d+) more|seem to be waiting)`)

// stopAndContinue stops rank 2 until it is named, and returns the messages that the warning counts.
func stopAndContinue(t *testing.T, args []string) (job.Training, int64) {
	t.Helper()
	j := startJob(t, 3, append([]string{"train", "--json", "--trace", "trace"}, args...))
	j.awaitChecks(1)
	time.Sleep(150 * time.Millisecond) // out of that check, and not yet in the next
	j.signal(2, syscall.SIGSTOP)
	var warning []string
	if !j.until(func() bool { warning = stoppedWarning.FindStringSubmatch(j.read("stderr")); return warning != nil }) {
		t.Fatalf("the rank was not named: %s", j.output())
	}
	j.signal(2, syscall.SIGCONT)
	out := j.output().OK(t)
	if !strings.Contains(out.Stderr, "answered again") {
		t.Errorf("its return was not announced: %s", out)
	}
	messages, _ := strconv.ParseInt(warning[1], 10, 64) // 0 if they waited
	return testkit.Decode[job.Training](t, out), messages
}

// A disk is a folder that can be filled.
type disk struct {
	dir, view   string // its path for the ranks, and for the test
	enter, full string // the ranks' line of shell, before and after filling
	fill        func()
	cause       string
}

func (d disk) expectOldFilesSpared(t *testing.T) {
	model := filepath.Join(d.dir, "model.json")
	args := []string{"train", newSample(30, 1000, 2).file(t), "--l2", "1", "-o", model}
	testkit.Capture(t, onEachRank(t, 0, d.enter, append(args, "--checkpoint", d.dir, "--tol", "0.1")...)).OK(t)
	contents := func() string {
		return testkit.ReadFile(t, filepath.Join(d.view, "model.json")) + testkit.ReadFile(t, checkpoint.Path(d.view))
	}
	before := contents()
	d.fill()
	for path, more := range map[string][]string{model: nil, checkpoint.Path(d.dir): {"--checkpoint", d.dir, "--resume", "--checkpoint-every", "1ns"}} {
		cmd := onEachRank(t, 3, d.full, append(args, more...)...)
		cmd.Env = append(cmd.Env, "OMPI_MCA_btl=self,tcp", "OMPI_MCA_btl_tcp_if_include=lo") // shared memory is a file too
		out := testkit.Capture(t, cmd)
		litter, _ := filepath.Glob(filepath.Join(d.view, ".*"))
		if out.Exit != 1 || strings.Count(out.Stderr, "cannot write "+path+": "+d.cause) != 1 || contents() != before || litter != nil {
			t.Errorf("the old files changed: %v; left behind: %v; %s", contents() != before, litter, out)
		}
	}
}

func TestAFullDiskLeavesTheOldModelAndCheckpointWhole(t *testing.T) {
	t.Parallel()
	t.Run("file size limit", func(t *testing.T) {
		dir := t.TempDir()
		disk{dir: dir, view: dir, enter: ":", full: "ulimit -f 8", fill: func() {}, cause: "file too large"}.expectOldFilesSpared(t)
	})
	t.Run("tmpfs", func(t *testing.T) {
		dir := t.TempDir()
		holder := isolated(t, []string{"--mount"}, `mount -t tmpfs -o size=256k small "$1"`, dir)
		view, enter := filepath.Join("/proc", holder, "root", dir), `exec nsenter --mount --target `+holder+` "$0" "$@"`
		fill := func() {
			if os.WriteFile(filepath.Join(view, "ballast"), make([]byte, 256<<10), 0o600) == nil {
				t.Fatal("the disk did not fill")
			}
		}
		disk{dir: dir, view: view, enter: enter, full: enter, fill: fill, cause: "no space left on device"}.expectOldFilesSpared(t)
	})
}

// A solve would take hours, so a refusal comes before it.
func TestAnUnwritableOutputIsRefusedBeforeSolving(t *testing.T) {
	t.Parallel()
	data := badlyScaled(newSample(60, 6, 2)).file(t)
	for flag, path := range map[string]string{
		"--output": filepath.Join(t.TempDir(), "missing", "model"), "--trace": t.TempDir(), "--checkpoint": filepath.Join(data, "saved"),
	} {
		testkit.Run(t, 3, slowTraining(data, flag, path)...).Refused(t, "cannot", filepath.Dir(path))
	}
}

func TestRanksThatSeeDifferentFilesAreRefused(t *testing.T) {
	t.Parallel()
	rows := testkit.ReadFile(t, newSample(60, 6, 2).file(t))
	for name, theirs := range map[string]string{"longer": rows + "1 1:1\n", "altered": strings.Replace(rows, "\n1 ", "\n0 ", 1), "missing": ""} {
		t.Run(name, func(t *testing.T) {
			other := t.TempDir()
			if theirs != "" {
				other = filepath.Dir(testkit.WriteFile(t, "data.svm", theirs))
			}
			cmd := onEachRank(t, 3, `[ $rank != 2 ] || cd "$OTHER"`, "train", "data.svm")
			cmd.Dir, cmd.Env = filepath.Dir(testkit.WriteFile(t, "data.svm", rows)), append(cmd.Env, "OTHER="+other)
			testkit.Capture(t, cmd).Refused(t, "ranks see different files", "rank 2", "data.svm")
		})
	}
}
