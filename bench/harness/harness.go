// Package harness runs programs for the benchmarks, and lays out what was measured.
package harness

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"proxfit/internal/fault"
	"proxfit/internal/trace"
)

// Env is what a suite is given.
type Env struct {
	Binary string // proxfit
	Data   string // the folder of public data sets
	Work   string // a folder for generated data, kept between runs
	Python string // an interpreter with SciPy and scikit-learn
	MADPQN string // its train program, or empty
	Runs   int    // how often a short timing is repeated
}

// ErrUnavailable marks a suite that cannot run on this machine.
var ErrUnavailable = errors.New("not available")

// Need returns ErrUnavailable unless all the programs are installed.
func Need(programs ...string) error {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("the program %s is %w", program, ErrUnavailable)
		}
	}
	return nil
}

// Dataset returns the path of a public data set.
func (e Env) Dataset(name string) (string, error) {
	path := filepath.Join(e.Data, name)
	if _, err := os.Stat(path); err != nil {
		return "", fmt.Errorf("%s is %w; --data names its folder", name, ErrUnavailable)
	}
	return path, nil
}

// Process is a finished program.
type Process struct {
	Stdout, Stderr string
	Exit           int
	Seconds        float64
}

// Run runs a program to its end. An exit status other than 0 is an error, but Process is still set.
func Run(ctx context.Context, argv ...string) (Process, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // mpirun then ends its ranks
	cmd.WaitDelay = 5 * time.Second
	began := time.Now()
	err := cmd.Run()
	p := Process{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode(), time.Since(began).Seconds()}
	if err != nil {
		return p, fmt.Errorf("%s: %w\n%s", strings.Join(argv, " "), errors.Join(err, ctx.Err()), p.Stderr)
	}
	return p, nil
}

// PeakBytes runs a program under GNU time, and returns its largest resident set. Our own wait
// status would not do: a child starts with its parent's high-water mark.
func PeakBytes(ctx context.Context, argv ...string) (float64, error) {
	if err := Need("time"); err != nil {
		return 0, err
	}
	p, err := Run(ctx, append([]string{"time", "-f", "\n%M"}, argv...)...)
	if err != nil {
		return 0, err
	}
	words := strings.Fields(p.Stderr)
	kibibytes, err := strconv.ParseFloat(words[len(words)-1], 64)
	return 1024 * kibibytes, err
}

// Mpirun returns the start of a command that runs some ranks on this machine, over shared memory.
func Mpirun(ranks int) []string {
	argv := []string{
		"mpirun", "-n", strconv.Itoa(ranks), "--oversubscribe",
		"--mca", "oob_tcp_if_include", "lo", "--mca", "btl", "self,vader", "--mca", "pml", "ob1",
	}
	if os.Geteuid() == 0 {
		argv = append(argv, "--allow-run-as-root")
	}
	return argv
}

// Summary is the part of train's JSON that benchmarks read.
type Summary struct {
	trace.Progress
	Status                           string
	L1, Objective                    float64
	Gap                              *float64
	Nonzeros, Features, Checks       int
	Rows, Bytes, Messages, Gradients int64
	Seconds                          struct{ Load, Solve, Write, Checkpoints float64 }
	Whole                            float64 `json:"-"` // the process's wall time
}

// Converged reports whether the run met its tolerance.
func (s Summary) Converged() bool { return s.Status == "converged" }

// Train runs "proxfit train", under mpirun if ranks is not 0. Stopping at a limit is no error.
func (e Env) Train(ctx context.Context, ranks int, args ...string) (Summary, error) {
	return e.Fit(ctx, ranks, "train", args...)
}

// Fit is Train for any command that prints such a summary.
func (e Env) Fit(ctx context.Context, ranks int, command string, args ...string) (Summary, error) {
	argv := append([]string{e.Binary, command, "--json", "--quiet"}, args...)
	if ranks > 0 {
		argv = append(Mpirun(ranks), argv...)
	}
	p, err := Run(ctx, argv...)
	if err != nil && p.Exit != fault.Stopped {
		return Summary{}, err
	}
	summary := Summary{Whole: p.Seconds}
	return summary, json.Unmarshal([]byte(p.Stdout), &summary)
}

// Float formats a number for a command line, exactly.
func Float(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
