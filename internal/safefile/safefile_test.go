package safefile

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"proxfit/internal/fault"
	"proxfit/internal/testkit"
)

func text(s string) func(*bufio.Writer) error {
	return func(w *bufio.Writer) error {
		w.WriteString(s)
		return nil
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantOnly checks that path holds content, and that nothing was left beside it.
func wantOnly(t *testing.T, path, content string) {
	t.Helper()
	if got := testkit.ReadFile(t, path); got != content {
		t.Errorf("%s holds %.40q, want %q", path, got, content)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestReplacesAndKeepsPermissions(t *testing.T) {
	path := testkit.WriteFile(t, "out", "old")
	must(t, os.Chmod(path, 0o640))
	must(t, Check(path))
	wantOnly(t, path, "old")
	must(t, Write(path, text("new")))
	wantOnly(t, path, "new")
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o640 {
		t.Errorf("mode %v, want 0640", info.Mode())
	}
}

func TestFailureLeavesTheOldFile(t *testing.T) {
	path := testkit.WriteFile(t, "out", "old")
	broken := errors.New("broken")
	err := Write(path, func(w *bufio.Writer) error {
		w.WriteString(strings.Repeat("x", 1<<20))
		return broken
	})
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	wantOnly(t, path, "old")
}

func TestLinksStayLinks(t *testing.T) {
	target := filepath.Join(t.TempDir(), "target")
	link := filepath.Join(t.TempDir(), "link")
	relative, err := filepath.Rel(filepath.Dir(link), target)
	must(t, err)
	must(t, os.Symlink(relative, link))
	for _, content := range []string{"through a dangling link", "through a live one"} {
		must(t, Write(link, text(content)))
		wantOnly(t, target, content)
		if to, _ := os.Readlink(link); to != relative {
			t.Fatal("the link was replaced")
		}
	}
}

func TestDescriptorIsAppendedTo(t *testing.T) {
	path := testkit.WriteFile(t, "log", "before ")
	log, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	must(t, err)
	defer log.Close()
	must(t, Write(fmt.Sprintf("/dev/fd/%d", log.Fd()), text("output")))
	_, err = log.WriteString(" after")
	must(t, err)
	wantOnly(t, path, "before output after")
}

func TestNamedPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, unix.Mkfifo(path, 0o600))
	must(t, Check(path)) // must not wait for a reader
	written := make(chan error)
	go func() { written <- Write(path, text("through")) }()
	wantOnly(t, path, "through")
	must(t, <-written)
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	loop := filepath.Join(dir, "loop")
	must(t, os.Symlink("loop", loop))
	for path, cause := range map[string]string{
		"":                                 "empty",
		dir:                                "is a directory",
		loop:                               "symbolic links",
		filepath.Join(dir, "absent", "x"):  "no such file",
		filepath.Join(dir, "absent") + "/": "no such file",
	} {
		err := Check(path)
		if fault.ExitCode(err) != fault.BadInput || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), path) {
			t.Errorf("%q: got %v, want %q", path, err, cause)
		}
	}
}

func TestIsStdout(t *testing.T) {
	for path, want := range map[string]bool{"-": true, "/dev/stdout": true, "/dev/fd/1": true, "/dev/stderr": false, "out": false, "": false} {
		if IsStdout(path) != want {
			t.Errorf("IsStdout(%q) = %v", path, !want)
		}
	}
}

func TestSpare(t *testing.T) {
	input := testkit.WriteFile(t, "data", "rows")
	alias := filepath.Join(t.TempDir(), "alias")
	must(t, os.Symlink(input, alias))
	if Spare(alias, "absent", input) == nil {
		t.Error("the input would be replaced")
	}
	must(t, Spare(testkit.WriteFile(t, "data", "rows"), input))
}
