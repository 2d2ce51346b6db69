package e2e

import (
	"debug/elf"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

// freshClone clones the checkout's last commit by URL.
func freshClone(t *testing.T) string {
	t.Helper()
	if _, err := os.Stat(filepath.Join(testkit.Root(t), ".git")); err != nil {
		testkit.Unavailable(t, "this is not a git checkout")
	}
	clone := filepath.Join(t.TempDir(), "clone")
	testkit.Capture(t, testkit.Launch(t, 0, testkit.Need(t, "git"), "clone", "--depth", "1", "file://"+testkit.Root(t), clone)).OK(t)
	return clone
}

// runAsNewUser runs a build command without the settings of the make that may have started this test.
func runAsNewUser(t *testing.T, dir string, env []string, program string, args ...string) testkit.Output {
	t.Helper()
	cmd := testkit.Launch(t, 0, program, args...)
	cmd.Dir = dir
	cmd.Env = append(slices.DeleteFunc(cmd.Env, func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return slices.Contains([]string{"MAKEFLAGS", "MAKELEVEL", "MPI", "CC"}, name) || strings.HasPrefix(name, "CGO_")
	}), env...)
	return testkit.Capture(t, cmd)
}

// checkMainJob trains and predicts with an installed program, from a folder of its own.
func checkMainJob(t *testing.T, mpirun int, program string, flags ...string) {
	t.Helper()
	optimum := testkit.FindOptimum(t, "news20-binary.svm.gz", 0.001, 0.0001)
	path := filepath.Join(t.TempDir(), "model.json")
	args := slices.Concat([]string{"train"}, optimum.Args("--algorithm", "dave", "-o", path, "--json"), flags)
	summary := testkit.Decode[testkit.Summary](t, testkit.Capture(t, testkit.Launch(t, mpirun, program, args...)).OK(t))
	optimum.Check(t, summary.Objective, 1e-6)
	out := testkit.Capture(t, testkit.Launch(t, 0, program, "predict", path, optimum.Path, "--json")).OK(t)
	if accuracy := testkit.Decode[struct{ Accuracy float64 }](t, out).Accuracy; summary.Ranks != 4 || accuracy < 0.65 {
		t.Errorf("%d ranks, accuracy %g", summary.Ranks, accuracy)
	}
}

func wantFilesUnder(t *testing.T, dir string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if found, _ := filepath.Glob(filepath.Join(dir, pattern)); found == nil {
			t.Errorf("%s has no %s", dir, pattern)
		}
	}
}

func TestInstallAndArchive(t *testing.T) {
	t.Parallel()
	testkit.NeedMPI(t)
	clone, prefix, unpacked := freshClone(t), filepath.Join(t.TempDir(), "my tools"), t.TempDir()
	runAsNewUser(t, clone, nil, testkit.Need(t, "make"), "install", "dist", "PREFIX="+prefix).OK(t)
	runAsNewUser(t, unpacked, nil, "sh", "-c", `tar -xzf "$0"/dist/proxfit-*.tar.gz --strip-components 1`, clone).OK(t)
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}

	t.Run("installed", func(t *testing.T) {
		wantFilesUnder(t, prefix, "share/doc/proxfit/docs/models.md", "share/proxfit/jobs/*", "share/zsh/site-functions/_proxfit")
		checkMainJob(t, 4, filepath.Join(prefix, "bin", "proxfit"))
	})
	t.Run("archive", func(t *testing.T) {
		wantFilesUnder(t, unpacked, "README.md", "docs/models.md", "jobs/*", "licenses/*gompi*")
		checkMainJob(t, 4, filepath.Join(unpacked, "bin", "proxfit"))
	})
	t.Run("static", func(t *testing.T) {
		static := filepath.Join(unpacked, "bin", "proxfit-static")
		if runtime.GOOS == "linux" {
			binary, err := elf.Open(static)
			if err != nil || binary.Section(".interp") != nil {
				t.Fatalf("not a static executable (%v)", err)
			}
			binary.Close()
		}
		testkit.Capture(t, testkit.Launch(t, 2, static, "gen", "counts")).Refused(t, "MPI")
		checkMainJob(t, 0, static, "--ranks", "4")
	})
	t.Run("uninstall", func(t *testing.T) {
		runAsNewUser(t, testkit.Root(t), nil, "make", "uninstall", "PREFIX="+prefix).OK(t)
		if left := runAsNewUser(t, prefix, nil, "find", ".", "-type", "f").OK(t).Stdout; left != "" {
			t.Errorf("left behind:\n%s", left)
		}
	})
}

// TestDemoWithoutOpenMPI stands in for the package tools, so nothing is really installed.
func TestDemoWithoutOpenMPI(t *testing.T) {
	t.Parallel()
	mocks := t.TempDir()
	for name, script := range map[string]string{
		"mpicc": "exit 1", "dpkg-query": "exit 1", "sudo": "exit 1", "id": `echo "$USER_ID"`, "apt-get": `echo "apt-get $*" >&2`,
	} {
		if err := os.WriteFile(filepath.Join(mocks, name), []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	clone := freshClone(t)
	runMake := func(user string, args ...string) testkit.Output {
		env := []string{"PATH=" + mocks + ":" + os.Getenv("PATH"), "MPICC=mpicc", "USER_ID=" + user}
		return runAsNewUser(t, clone, env, testkit.Need(t, "make"), args...)
	}

	demo := runMake("1000", "demo").OK(t)
	for _, phrase := range []string{"No rights to install", "Left out: running under mpirun", "--ranks 4", "converged", "accuracy"} {
		if !strings.Contains(demo.String(), phrase) {
			t.Errorf("the demo does not say %q: %s", phrase, demo)
		}
	}
	if out := runMake("0", "open-mpi").OK(t); !strings.Contains(out.Stderr, "--no-install-recommends gcc libc6-dev libopenmpi-dev openmpi-bin") {
		t.Errorf("root did not install Open MPI: %s", out)
	}
	if out := runMake("0", "open-mpi", "MPI=no").OK(t); out.Stderr != "" {
		t.Errorf("MPI=no still tried to install: %s", out)
	}
	if out := runMake("0", "build", "MPI=yes"); out.Exit == 0 || !strings.Contains(out.Stderr, "not a working MPI") {
		t.Errorf("MPI=yes did not insist: %s", out)
	}
}
