package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"proxfit/internal/testkit"
)

// launched is a run in the background, whose processes a test can signal.
type launched struct {
	*exec.Cmd
	t    *testing.T
	done chan struct{}
}

// onEachRank prepares a run in which every process first executes a line of shell, with its rank in $rank.
func onEachRank(t *testing.T, ranks int, line string, args ...string) *exec.Cmd {
	t.Helper()
	script := `rank=${OMPI_COMM_WORLD_RANK:-${PMI_RANK:-0}}; ` + line + `; exec "$0" "$@"`
	return testkit.Launch(t, ranks, "sh", append([]string{"-c", script, testkit.Binary(t)}, args...)...)
}

// startJob starts the program in a new folder, under mpirun unless ranks is 0.
func startJob(t *testing.T, ranks int, args []string, env ...string) *launched {
	t.Helper()
	j := &launched{onEachRank(t, ranks, `echo $$ >pid.$rank`, args...), t, make(chan struct{})}
	create := func(name string) *os.File {
		file, err := os.Create(j.path(name))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { file.Close() })
		return file
	}
	j.Env, j.Stdout, j.Stderr = append(j.Env, env...), create("stdout"), create("stderr")
	if err := j.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = j.Wait() // output has the exit status
		close(j.done)
	}()
	t.Cleanup(func() { <-j.done }) // the end of the test has cancelled it
	return j
}

func (j *launched) path(name string) string { return filepath.Join(j.Dir, name) }

// read returns what a file of the job's folder holds so far.
func (j *launched) read(name string) string {
	text, _ := os.ReadFile(j.path(name))
	return string(text)
}

// checks counts the lines of a trace called "trace".
func (j *launched) checks() int { return strings.Count(j.read("trace"), "\n") }

// until waits for a condition, and returns false if the job ends first, as it does at its deadline.
func (j *launched) until(condition func() bool) bool {
	for pause := 100 * time.Microsecond; !condition(); pause = min(pause+pause/50, 20*time.Millisecond) {
		select {
		case <-j.done:
			return false
		case <-time.After(pause):
		}
	}
	return true
}

func (j *launched) awaitChecks(count int) {
	j.t.Helper()
	if !j.until(func() bool { return j.checks() >= count }) {
		j.t.Fatalf("the run ended before check %d: %s", count, j.output())
	}
}

// signal signals one rank, and returns false if it has ended.
func (j *launched) signal(rank int, signal syscall.Signal) bool {
	var pid int
	j.until(func() bool {
		pid, _ = strconv.Atoi(strings.TrimSpace(j.read("pid." + strconv.Itoa(rank))))
		return pid > 0
	})
	select {
	case <-j.done:
		return false
	default:
		return syscall.Kill(pid, signal) == nil
	}
}

// output waits for the end.
func (j *launched) output() testkit.Output {
	<-j.done
	return testkit.Output{Stdout: j.read("stdout"), Stderr: j.read("stderr"), Exit: j.ProcessState.ExitCode()}
}

// allAtOnce runs subtests that mostly sleep, of which t.Parallel would allow only one for each core.
func allAtOnce(t *testing.T, names []string, test func(t *testing.T, name string)) {
	var group sync.WaitGroup
	for _, name := range names {
		group.Go(func() { t.Run(name, func(t *testing.T) { test(t, name) }) })
	}
	group.Wait()
}

// isolated starts an idle process in new namespaces, which end with the test, and returns its id.
// setup is a line of shell that runs there first.
func isolated(t *testing.T, kinds []string, setup string, args ...string) string {
	t.Helper()
	if out, err := exec.Command("unshare", append(kinds, "true")...).CombinedOutput(); err != nil {
		t.Skipf("cannot make namespaces here: %v %s", err, out)
	}
	holder := exec.Command("unshare", append(append(kinds, "sh", "-ec", setup+"; echo; exec cat", "sh"), args...)...)
	var complaint strings.Builder
	holder.Stderr = &complaint
	stdin, _ := holder.StdinPipe() // a failure shows in Start or Read
	stdout, _ := holder.StdoutPipe()
	if err := holder.Start(); err != nil {
		t.Fatal(err)
	}
	stop := func() {
		stdin.Close()
		_ = holder.Wait()
	}
	t.Cleanup(stop)
	if _, err := stdout.Read(make([]byte, 1)); err != nil {
		stop()
		t.Skipf("no rights to %q: %s", setup, &complaint)
	}
	return strconv.Itoa(holder.Process.Pid)
}
