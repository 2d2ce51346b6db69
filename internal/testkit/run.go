package testkit

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// deadline only catches hangs: it is far above what any test takes on a busy machine.
const deadline = 4 * time.Minute

var binary = sync.OnceValues(build)

// Binary returns the program, built from this checkout once and shared between test packages.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := binary()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func build() (string, error) {
	dir := filepath.Join(root, "build", "test")
	if mpich {
		dir += "-mpich"
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return "", err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "proxfit")
	cmd := exec.Command("go", "build", "-o", path, ".")
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, out)
	}
	return path, dependOnSources()
}

// dependOnSources lists the source folders, so that go test forgets a cached result when one changes.
func dependOnSources() error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && (entry.Name() == "build" || entry.Name()[0] == '.') {
			return filepath.SkipDir
		}
		return err
	})
}

// SessionDir returns a folder for Open MPI's orte_tmpdir_base. Runs that overlap need one each: in version 4
// an mpirun that ends removes the folder that they would share, and one that is starting then fails.
func SessionDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "mpi") //nolint:usetesting // t.TempDir would fail the test if a killed mpirun's ranks still wrote there
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// mpiEnviron returns the environment for one run, with MPI kept on this machine.
func mpiEnviron(t testing.TB) []string {
	t.Helper()
	env := append(os.Environ(), "OMPI_MCA_oob_tcp_if_include=lo", "OMPI_MCA_btl=self,vader", "OMPI_MCA_pml=ob1", "UCX_TLS=self,sm",
		"OMPI_MCA_orte_tmpdir_base="+SessionDir(t),
		// After a non-zero exit mpirun would linger for two seconds.
		"OMPI_MCA_odls_base_sigkill_timeout=0")
	if os.Geteuid() == 0 {
		env = append(env, "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
	}
	return env
}

// Command prepares the program under mpirun, or on its own when ranks is 0. It runs in a new
// temporary folder, and is stopped when the test ends or hangs.
func Command(t testing.TB, ranks int, args ...string) *exec.Cmd {
	t.Helper()
	return Launch(t, ranks, Binary(t), args...)
}

// Launch is Command for any program.
func Launch(t testing.TB, ranks int, program string, args ...string) *exec.Cmd {
	t.Helper()
	if ranks > 0 {
		options := []string{"--oversubscribe"}
		if mpich {
			options = []string{"-localhost", "127.0.0.1"}
		}
		args = slices.Concat(options, []string{"--bind-to", "none", "-n", strconv.Itoa(ranks), program}, args)
		program = NeedMPI(t)
	}
	ctx, cancel := context.WithTimeout(t.Context(), deadline)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env = t.TempDir(), mpiEnviron(t)
	// A killed mpirun would leave its ranks behind; a terminated one ends them.
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 10 * time.Second
	return cmd
}

// Output is what a finished command left.
type Output struct {
	Stdout, Stderr string
	Exit           int
}

func (o Output) String() string {
	return fmt.Sprintf("exit %d\nstdout:\n%s\nstderr:\n%s", o.Exit, o.Stdout, o.Stderr)
}

// Capture runs cmd to its end.
func Capture(t testing.TB, cmd *exec.Cmd) Output {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	var exit *exec.ExitError
	if err := cmd.Run(); err != nil && !errors.As(err, &exit) {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return Output{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// Run runs the program, under mpirun unless ranks is 0.
func Run(t testing.TB, ranks int, args ...string) Output {
	t.Helper()
	return Capture(t, Command(t, ranks, args...))
}

// OK ends the test unless the command succeeded.
func (o Output) OK(t testing.TB) Output {
	t.Helper()
	if o.Exit != 0 {
		t.Fatalf("the command failed: %s", o)
	}
	return o
}

// Refused checks for exit status 2 and exactly one error message, which has all these phrases.
func (o Output) Refused(t testing.TB, phrases ...string) {
	t.Helper()
	if o.Exit != 2 || strings.Count("\n"+o.Stderr, "\nproxfit: error: ") != 1 {
		t.Errorf("want exit 2 and one error, got %s", o)
	}
	for _, phrase := range phrases {
		if !strings.Contains(o.Stderr, phrase) {
			t.Errorf("the error lacks %q: %s", phrase, o.Stderr)
		}
	}
}

// Decode reads standard output as one JSON value.
func Decode[T any](t testing.TB, o Output) T {
	t.Helper()
	var value T
	if err := json.Unmarshal([]byte(o.Stdout), &value); err != nil {
		t.Fatalf("standard output is not the JSON expected (%v): %s", err, o)
	}
	return value
}

// Summary is what train --json prints. Decode its Output for further keys.
type Summary struct {
	Output `json:"-"`

	Status, Algorithm, Loss    string
	L1, L2                     float64
	Rows, Features, Ranks      int
	Objective                  float64
	Gap                        *float64
	NonZeros                   int
	Intercept                  float64
	Seconds                    struct{ Load, Solve float64 }
	Bytes, Messages, Gradients int64
	MaxStaleness               *int `json:"max_staleness"`
}

// Train runs train --json, which must converge or stop early.
func Train(t testing.TB, ranks int, args ...string) Summary {
	t.Helper()
	out := Run(t, ranks, append([]string{"train", "--json"}, args...)...)
	if out.Exit != 0 && out.Exit != 3 {
		t.Fatalf("train %s: %s", strings.Join(args, " "), out)
	}
	summary := Decode[Summary](t, out)
	summary.Output = out
	return summary
}
