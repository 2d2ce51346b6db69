package trace

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"

	"proxfit/internal/safefile"
)

// Version is the version that this program writes, and the newest that it reads.
const Version = 1

// The kinds of line.
const (
	kindCheck = "check"
	kindPath  = "path"
	kindCV    = "cv"
)

// Run is on every line, so that each can be read alone.
type Run struct {
	Algorithm string `json:"algorithm"`
	Ranks     int    `json:"ranks"`
	Simulated bool   `json:"simulated,omitempty"`
	// Resumes counts the restarts from a checkpoint. Times and counts begin anew with each.
	Resumes int `json:"resumes,omitempty"`
}

type envelope struct {
	Version int    `json:"version"`
	Kind    string `json:"kind"`
	Run
}

// Writer puts each line into the file at once, so that a killed run leaves all that it did.
// It stops at its first failure, which it keeps. The zero Writer writes nothing.
type Writer struct {
	Kept *Trace // if set, it gets each line too

	path string
	file *os.File
	run  Run
	err  error
}

// Create starts a trace at path, or continues it if the run was resumed.
func Create(path string, run Run) (Writer, error) {
	if safefile.IsStdout(path) {
		return Writer{path: path, file: os.Stdout, run: run}, nil
	}
	mode := os.O_TRUNC
	if run.Resumes > 0 {
		mode = os.O_APPEND
		dropTornLine(path)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return Writer{}, fmt.Errorf("cannot write the trace: %w", err)
	}
	return Writer{path: path, file: file, run: run}, nil
}

// dropTornLine removes what a crash or a full disk left of the last line, if it can.
func dropTornLine(path string) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return
	}
	if text, err := os.ReadFile(path); err == nil {
		_ = os.Truncate(path, int64(bytes.LastIndexByte(text, '\n')+1))
	}
}

// Check writes the line of a check.
func (w *Writer) Check(r Record) {
	if w.Kept != nil {
		w.Kept.Checks = append(w.Kept.Checks, r)
	}
	write(w, struct {
		envelope
		Record
	}{w.envelope(kindCheck), r})
}

// Step writes a point of the path.
func (w *Writer) Step(s Step) {
	if w.Kept != nil {
		w.Kept.Path = append(w.Kept.Path, s)
	}
	write(w, struct {
		envelope
		Step
	}{w.envelope(kindPath), s})
}

// Validity writes a point of the cross-validation curve.
func (w *Writer) Validity(v Validity) {
	if w.Kept != nil {
		w.Kept.Curve = append(w.Kept.Curve, v)
	}
	write(w, struct {
		envelope
		Validity
	}{w.envelope(kindCV), v})
}

func (w *Writer) envelope(kind string) envelope { return envelope{Version, kind, w.run} }

func write[T any](w *Writer, line T) {
	if w.file != nil && w.err == nil {
		w.err = json.NewEncoder(w.file).Encode(line)
	}
}

// Close ends the trace, and returns Err.
func (w *Writer) Close() error {
	if w.file != nil && w.file != os.Stdout {
		w.err = cmp.Or(w.err, w.file.Close())
	}
	return w.Err()
}

// Err returns the first failure to write.
func (w *Writer) Err() error {
	if w.err != nil {
		return fmt.Errorf("cannot write the trace %s: %w", w.path, w.err)
	}
	return nil
}
