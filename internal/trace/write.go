package trace

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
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
type Writer struct {
	path string
	file io.WriteCloser
	run  Run
}

// Create starts a trace at path, or continues it if the run was resumed.
func Create(path string, run Run) (*Writer, error) {
	if safefile.IsStdout(path) {
		return &Writer{path, unclosed{os.Stdout}, run}, nil
	}
	mode := os.O_TRUNC
	if run.Resumes > 0 {
		mode = os.O_APPEND
		dropTornLine(path)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return nil, fmt.Errorf("cannot write the trace: %w", err)
	}
	return &Writer{path, file, run}, nil
}

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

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
func (w *Writer) Check(r Record) error {
	return write(w, struct {
		envelope
		Record
	}{w.envelope(kindCheck), r})
}

// Step writes a point of the path.
func (w *Writer) Step(s Step) error {
	return write(w, struct {
		envelope
		Step
	}{w.envelope(kindPath), s})
}

// Validity writes a point of the cross-validation curve.
func (w *Writer) Validity(v Validity) error {
	return write(w, struct {
		envelope
		Validity
	}{w.envelope(kindCV), v})
}

func (w *Writer) envelope(kind string) envelope { return envelope{Version, kind, w.run} }

func write[T any](w *Writer, line T) error { return w.explain(json.NewEncoder(w.file).Encode(line)) }

// Close ends the trace.
func (w *Writer) Close() error { return w.explain(w.file.Close()) }

func (w *Writer) explain(err error) error {
	if err != nil {
		return fmt.Errorf("cannot write the trace %s: %w", w.path, err)
	}
	return nil
}
