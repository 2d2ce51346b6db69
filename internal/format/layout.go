package format

import (
	"errors"
	"fmt"
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/format/scan"
)

// A Layout is all that is decided about the input before its rows are parsed.
// One process makes it, and can send it to others with encoding/gob.
type Layout struct {
	Format string
	Files  []File
	Table  *TableLayout // nil unless the columns have names
	Schema Schema
	Stored bool // the schema is a model's: the data must fit it, and labels are optional
	Notes  []string

	LabelWeights bool // LIBSVM rows begin with label:weight
}

// A TableLayout says what each field of a table's rows is for.
type TableLayout struct {
	Dialect
	Fields      []Field
	DropMissing bool
	SideFiles   bool     // other files have a value for each row, so none can be dropped
	Steps       Steps    // resolved
	Counted     bool     // the survey takes a Census
	Defaults    []string // by field: the cell of a sparse row that leaves it out
	Keep        []int    // fields whose text goes with each row
}

// A Dialect is how a table writes its cells and its numbers.
type Dialect struct {
	Delimiter byte // a space stands for any run of spaces and tabs
	Mark      byte // the decimal mark
	Grouped   bool // numbers may have thousands separators
}

// A Field is one column of the file.
type Field struct {
	Name   string
	Role   Role
	Text   bool // it holds categories or classes, not numbers
	Forced bool // the user or the file called it categorical, so its values are not questioned
	Column int  // a feature's place in Schema.Columns
	Notation
	Settled bool // no census will change its type or its notation
}

// A Role is what a field is used for.
type Role int

// The roles of a field.
const (
	Feature Role = iota
	Omitted      // from the features by a step, but a row that lacks it is still dropped
	Target
	Weight
	Offset
	Exposure
	Fold
	Event
	Ignored
	Spacer // it has no name and must stay empty
)

// Used reports whether the field is read.
func (f *Field) Used() bool { return f.Role < Ignored }

// Plain reports whether the field is read, and a bare number in it stands for itself.
func (f *Field) Plain() bool { return f.Used() && !f.Text && f.Date == "" && f.Unit == "" }

// Side reports whether the field says something of its row besides the features and the label.
func (f *Field) Side() bool { return f.Role > Target && f.Used() }

// Sequence makes every file Sequential, after which none gives ErrIrregular for a valid row.
func (l *Layout) Sequence() {
	for i := range l.Files {
		l.Files[i].Sequential = true
	}
}

// Recount has the next survey of a training table take a census, and undoes what the last has made of the schema.
func (l *Layout) Recount() {
	if l.Table != nil && !l.Stored {
		l.Table.Counted, l.Schema.Columns, l.Schema.Names, l.Schema.Features = true, nil, nil, 0
	}
}

// Kept is the text of the columns that go with each row.
type Kept struct {
	Names []string
	Cells []string // row after row
}

// KeptNames returns the names of those columns.
func (l *Layout) KeptNames() (names []string) {
	for k := 0; l.Table != nil && k < len(l.Table.Keep); k++ {
		names = append(names, l.Table.Fields[l.Table.Keep[k]].Name)
	}
	return names
}

// Has reports whether some field has one of the roles.
func (l *Layout) Has(roles ...Role) bool {
	return l.LabelWeights && slices.Contains(roles, Weight) || l.Table != nil && slices.ContainsFunc(l.Table.Fields, func(f Field) bool { return slices.Contains(roles, f.Role) })
}

// Notef adds a note, unless it is there already.
func (l *Layout) Notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(l.Notes, note) {
		l.Notes = append(l.Notes, note)
	}
}

// Open returns the rows of one file as a Stream. A pipe opens only in the process that inspected it.
func (l *Layout) Open(file int) (s *Stream, err error) {
	f := &l.Files[file]
	s = f.opened
	if s == nil {
		if s, err = openStream(f); err != nil {
			return nil, err
		}
	}
	if err := s.Skip(int(f.Start)); err != nil {
		s.Close()
		return nil, err
	}
	if l.Table != nil && l.Format == Table {
		s.delimiter = l.Table.Delimiter
	}
	return s, nil
}

// Cover sets the base and the width of Indexed data from its indices.
func (s *Schema) Cover(indices IndexRange) {
	s.Base = 1 - int(scan.Bit(indices.Zero))
	s.Features = int(indices.Largest) + 1 - s.Base
}

// NoRows is the error for input that gave no rows, after so many were dropped.
func (l *Layout) NoRows(dropped int64) error {
	switch first := &l.Files[0]; {
	case dropped > 0:
		return first.Fault(errors.New("no rows are left: each has a missing value"))
	case len(l.Files) > 1:
		return fault.Inputf("%s and the %d other files are empty: they have no rows", first.Name(), len(l.Files)-1)
	case first.StartLine > 0 || l.Format == Parquet:
		return first.Fault(errors.New("the table is empty: it has a header but no rows"))
	default:
		return first.Fault(errors.New("the file is empty: it has no rows"))
	}
}
