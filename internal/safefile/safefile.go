// Package safefile writes output so that a failure leaves the old file whole.
package safefile

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"

	"proxfit/internal/fault"
)

const bufferSize = 64 << 10 // the capacity of a pipe

// File is output on its way to a path. A regular file is written beside the path, and takes its
// place in Commit. Devices, pipes and descriptors (/dev/stdout, or "-") are written directly.
type File struct {
	path    string
	file    *os.File
	pending *renameio.PendingFile // nil when writing directly
}

// Write replaces path by what fill writes, or leaves it as it was. The writer is buffered and
// keeps its first error, so fill need not check each write.
func Write(path string, fill func(w *bufio.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Discard()
	w := bufio.NewWriterSize(f, bufferSize)
	if err := fill(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return f.Commit()
}

// Check tells whether path can be written, and changes nothing.
func Check(path string) error {
	// Opening a named pipe would wait for its reader, and closing it would end the reader's input.
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		return nil
	}
	f, err := Create(path)
	if err == nil {
		f.Discard()
	}
	return err
}

// Spare refuses an output that would replace one of the inputs.
func Spare(output string, inputs ...string) error {
	out, err := os.Stat(output)
	if err != nil || !out.Mode().IsRegular() {
		return nil //nolint:nilerr // there is no file to lose
	}
	for _, input := range inputs {
		if in, err := os.Stat(input); err == nil && os.SameFile(in, out) {
			return fault.Inputf("writing %s would replace the input %s", output, input)
		}
	}
	return nil
}

// Create starts the output. The caller defers Discard, and calls Commit when all is written.
func Create(path string) (*File, error) {
	f := &File{path: path}
	if err := f.open(); err != nil {
		return nil, fault.Inputf("%w", Explain(f.path, err))
	}
	return f, nil
}

func (f *File) open() error {
	target, err := followLinks(f.path)
	if err != nil {
		return err
	}
	if fd, ok := descriptor(target); fd == 1 {
		f.file = os.Stdout // on this one, a closed pipe ends the program quietly
		return nil
	} else if ok {
		if fd, err = unix.Dup(fd); err == nil {
			f.file = os.NewFile(uintptr(fd), f.path)
		}
		return err
	}
	if info, err := os.Stat(target); err == nil {
		if !info.Mode().IsRegular() {
			f.file, err = os.OpenFile(target, os.O_WRONLY, 0)
			return err
		}
		// Renaming would replace even a file that its owner made read-only.
		if err := unix.Access(target, unix.W_OK); err != nil {
			return err
		}
	}
	f.pending, err = renameio.NewPendingFile(target, renameio.WithTempDir(filepath.Dir(target)),
		renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
	if err == nil {
		f.file = f.pending.File
		unfinished.Store(f.file.Name(), nil)
	}
	return err
}

// Staged returns the name under which other processes can add to the file before Commit, or ""
// if it is written directly.
func (f *File) Staged() string {
	if f.pending == nil {
		return ""
	}
	return f.file.Name()
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, Explain(f.path, err)
}

// Commit puts the file on disk and in its place.
func (f *File) Commit() error {
	if f.pending == nil {
		return Explain(f.path, f.close())
	}
	if err := f.pending.CloseAtomicallyReplace(); err != nil {
		return Explain(f.path, err)
	}
	// Until its folder is on disk, a crash can undo the rename. Not every file system can sync a folder.
	if dir, err := os.Open(filepath.Dir(f.file.Name())); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
	return nil
}

// Discard drops what was written, unless it was committed.
func (f *File) Discard() {
	if f.pending == nil {
		_ = f.close()
		return
	}
	_ = f.pending.Cleanup()
	unfinished.Delete(f.file.Name())
}

func (f *File) close() error {
	if f.file == os.Stdout {
		return nil
	}
	return f.file.Close()
}

// Explain words a failure to write, naming the path that the user gave in place of the temporary one.
func Explain(path string, err error) error {
	if err == nil {
		return nil
	}
	if errno, ok := errors.AsType[unix.Errno](err); ok {
		err = errno
	}
	if path == "-" {
		path = "to standard output"
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
