package format

import (
	"errors"
	"fmt"
	"slices"

	"proxfit/internal/fault"
)

// A Layout is all that is decided about the input before its rows are parsed.
// One process makes it, and can send it to others with encoding/gob.
type Layout struct {
	Format string
	Files  []File
	Table  *TableLayout // nil for other formats
	Schema Schema
	Stored bool // the schema is a model's: the data must fit it, and labels are optional
	Notes  []string
}

// Sequence makes every file Sequential, after which none gives ErrIrregular for a sound row.
func (l *Layout) Sequence() {
	for i := range l.Files {
		l.Files[i].Sequential = true
	}
}

// Weighted reports whether the rows carry their own weights.
func (l *Layout) Weighted() bool {
	return l.Table != nil && slices.ContainsFunc(l.Table.Fields, func(f Field) bool { return f.Role == Weight })
}

func (l *Layout) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(l.Notes, note) {
		l.Notes = append(l.Notes, note)
	}
}

// Open returns the rows of one file as a Stream. A pipe opens only in the process that inspected it.
func (l *Layout) Open(file int) (*Stream, error) {
	f := &l.Files[file]
	s := f.opened
	if s == nil {
		var err error
		if s, err = openStream(f); err != nil {
			return nil, err
		}
	}
	if err := s.fill(int(f.Start)); err != nil {
		s.Close()
		return nil, err
	}
	if l.Table != nil {
		s.delimiter = l.Table.Delimiter
	}
	s.pending = s.pending[min(int(f.Start), len(s.pending)):]
	return s, nil
}

// Settle completes the schema from the survey of all the data.
func (l *Layout) Settle(s Survey) error {
	if s.Rows == 0 {
		return l.NoRows(0)
	}
	if l.Stored {
		return nil
	}
	switch l.Format {
	case LIBSVM:
		l.Schema.Cover(s.Indices)
	case Table:
		return l.settleTable(s)
	}
	return nil
}

// Cover sets the base and the width of LIBSVM data from its indices.
func (s *Schema) Cover(indices IndexRange) {
	s.Base = 1 - int(bit(indices.Zero))
	s.Features = int(indices.Largest) + 1 - s.Base
}

// NoRows is the error for input that gave no rows, after so many were dropped.
func (l *Layout) NoRows(dropped int64) error {
	switch first := &l.Files[0]; {
	case dropped > 0:
		return first.Fault(errors.New("no rows are left: each has a missing value; --ignore leaves out an empty column"))
	case len(l.Files) > 1:
		return fault.Inputf("%s and the %d other files are empty: they have no rows", first.Name(), len(l.Files)-1)
	case first.StartLine > 0:
		return first.Fault(errors.New("the table is empty: it has a header but no rows"))
	default:
		return first.Fault(errors.New("the file is empty: it has no rows"))
	}
}

// Remarks returns what the user should know about how the rows were read.
func (l *Layout) Remarks(t Tally) []string {
	notes := l.Notes
	if l.Format == LIBSVM && t.Indices.Zero && !l.Stored {
		notes = append(notes, "the data has index 0, so it is read as zero-based")
	}
	if l.Format == LIBSVM && t.Indices.Zero && l.Stored && l.Schema.Base == 1 {
		notes = append(notes, "the data has index 0, but the model's data was one-based: check that both number their features alike")
	}
	if t.Dropped > 0 {
		notes = append(notes, fmt.Sprintf("dropped %s with a missing value", count(t.Dropped, "row")))
	}
	if t.Unseen > 0 && l.Format == Table {
		notes = append(notes, fmt.Sprintf("ignored %s with a category unseen in training", count(t.Unseen, "cell")))
	} else if t.Unseen > 0 {
		notes = append(notes, fmt.Sprintf("ignored %s of features unseen in training", count(t.Unseen, "value")))
	}
	return notes
}

func count[T int | int64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// FaultAt returns err as bad input that follows so many sound lines of a file, or rows of an array.
func (l *Layout) FaultAt(file int, lines int64, err error) error {
	if l.Format == NumPy {
		return l.Files[file].Fault(err)
	}
	return l.Files[file].FaultAt(lines, err)
}
