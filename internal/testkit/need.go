// Package testkit finds what tests need from outside (reference data, peers, mpirun) and runs the
// built program. It imports nothing of proxfit, so any package's tests may use it.
package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

// Unavailable skips a test that lacks something, or fails it under CI, where nothing may be left out.
func Unavailable(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format+" (nothing may be skipped when CI=true)", args...)
	}
	t.Skipf(format, args...)
}

// Need returns the path of an installed program.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Unavailable(t, "%s is not installed", program)
	}
	return path
}

func builtWith(key, value string) bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: key, Value: value})
}

var mpich = builtWith("-tags", "mpich")

// NeedOpenMPI is NeedMPI for a test of what only Open MPI's mpirun does.
func NeedOpenMPI(t testing.TB) string {
	t.Helper()
	if mpich {
		t.Skip("built with MPICH")
	}
	return NeedMPI(t)
}

// NeedMPI returns the path of mpirun, given also that this build can talk to it.
func NeedMPI(t testing.TB) string {
	t.Helper()
	if !builtWith("CGO_ENABLED", "1") {
		Unavailable(t, "built without cgo, so without MPI")
	}
	if path, err := exec.LookPath("mpirun.mpich"); err == nil && mpich { // Debian's name, beside Open MPI
		return path
	}
	return Need(t, "mpirun")
}

// Python returns an interpreter that has the given modules.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	// Finding a module takes milliseconds; importing SciPy takes a second.
	const probe = "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))"
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(python, append([]string{"-c", probe}, modules...)...).Run() == nil {
			return python
		}
	}
	Unavailable(t, "no python3 with %s", strings.Join(modules, ", "))
	return ""
}

// Rscript returns the path of Rscript, given that R has these packages.
func Rscript(t testing.TB, packages ...string) string {
	t.Helper()
	rscript := Need(t, "Rscript")
	const probe = "invisible(find.package(commandArgs(TRUE)))"
	if exec.Command(rscript, append([]string{"-e", probe}, packages...)...).Run() != nil {
		Unavailable(t, "R lacks one of %s", strings.Join(packages, ", "))
	}
	return rscript
}

// Root returns the top of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	if root == "" {
		t.Fatal("the test did not start inside the checkout")
	}
	return root
}

// root is found before any test can change directory.
var root = func() string {
	for dir, _ := os.Getwd(); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	return ""
}()

// WriteFile puts content in a new temporary folder and returns the file's path.
func WriteFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// ReadFile returns a file's content.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}
