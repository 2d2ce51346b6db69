package trace

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"proxfit/internal/fault"
)

// Trace is a whole file.
type Trace struct {
	Run // as of the last line
	// Checks are in the file's order. The times and counts of a resumed run continue from the
	// last check before it.
	Checks []Record
	Path   []Step     // of the last run that wrote one
	Curve  []Validity // likewise

	carried Record
}

// Read reads a trace. A last line that a crash cut short is left out.
func Read(path string) (*Trace, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Inputf("%w", err)
	}
	defer file.Close()
	return decode(file, path)
}

func decode(src io.Reader, name string) (*Trace, error) {
	const longestLine = 16 << 20
	lines := bufio.NewScanner(src)
	lines.Buffer(nil, longestLine)
	unended := false
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		unended = bytes.IndexByte(data, '\n') < 0
		return bufio.ScanLines(data, atEOF)
	})
	t, number := &Trace{}, 1
	for ; lines.Scan(); number++ {
		if torn := unended && number > 1 && !json.Valid(lines.Bytes()); torn || len(lines.Bytes()) == 0 {
			continue
		}
		if err := t.add(lines.Bytes()); err != nil {
			return nil, fault.Inputf("%s:%d: %w", name, number, err)
		}
	}
	if err := lines.Err(); err != nil {
		return nil, fault.Inputf("%s:%d: %w", name, number, err)
	}
	if len(t.Checks)+len(t.Path)+len(t.Curve) == 0 {
		return nil, fault.Inputf("%s: the trace is empty", name)
	}
	return t, nil
}

func (t *Trace) add(line []byte) error {
	var head envelope
	switch err := json.Unmarshal(line, &head); {
	case head.Version > Version:
		return fmt.Errorf("a newer proxfit wrote this trace: it has version %d, and this program reads up to %d", head.Version, Version)
	case err != nil || head.Version < 1 || head.Kind == "":
		return errors.New("this is not a line of a proxfit trace")
	}
	if head.Resumes != t.Resumes && len(t.Checks) > 0 {
		t.carried = t.Checks[len(t.Checks)-1]
	}
	t.Run = head.Run
	switch head.Kind {
	case kindCheck:
		return t.addCheck(line)
	case kindPath:
		return extend(&t.Path, line, Step.Strength)
	case kindCV:
		return extend(&t.Curve, line, Validity.Strength)
	}
	return nil // a version may gain kinds of line
}

func (t *Trace) addCheck(line []byte) error {
	var r Record
	if err := json.Unmarshal(line, &r); err != nil {
		return err
	}
	r.Seconds += t.carried.Seconds
	r.Bytes += t.carried.Bytes
	r.BytesDown += t.carried.BytesDown
	r.BytesUp += t.carried.BytesUp
	r.Messages += t.carried.Messages
	r.Gradients += t.carried.Gradients
	t.Checks = append(t.Checks, r)
	return nil
}

// extend adds a point to a curve along falling l1. One that does not fall begins the curve anew.
func extend[T any](curve *[]T, line []byte, l1 func(T) float64) error {
	var point T
	if err := json.Unmarshal(line, &point); err != nil {
		return err
	}
	if n := len(*curve); n > 0 && l1(point) >= l1((*curve)[n-1]) {
		*curve = nil
	}
	*curve = append(*curve, point)
	return nil
}
