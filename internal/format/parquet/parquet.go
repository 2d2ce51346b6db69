// Package parquet reads Apache Parquet files as tables. A reader opens only the row groups that hold its rows, and
// only the columns in use.
package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/format"
	"proxfit/internal/format/columns"
)

// Format is a Parquet file. Its models are those of any table.
var Format = &format.Format{
	Name: format.Parquet, Stores: format.Table, Description: "a Parquet table", Flags: columns.Flags, Binary: true,
	// The fifth byte begins a page's header or the footer, and is no text.
	Detect: func(head []byte) bool {
		return len(head) > 4 && bytes.HasPrefix(head, []byte("PAR1")) && head[4] < ' ' && head[4] != '\t'
	},
	NewInspector: func(l *format.Layout, o format.Options) format.Inspector {
		if o.Decimal != "comma" { // numbers that are stored as text have a point, like those that are shown as text
			o.Decimal = "point"
		}
		return &inspector{Inspector: columns.Inspector{Layout: l, Options: o}}
	},
	Complete:  columns.Complete,
	NewReader: func(l *format.Layout) format.Reader { return &reader{layout: l, coder: columns.NewCoder(l)} },
}

type inspector struct {
	columns.Inspector
	unreadable map[int]string // by column: what it holds
}

// Inspect notes a file's rows and columns, and adds its first rows to the sample.
func (in *inspector) Inspect(f *format.File, _ *format.Stream) error {
	if err := guarded(func() error { return in.inspect(f) }); err != nil {
		return f.Fault(err)
	}
	return nil
}

func (in *inspector) inspect(f *format.File) error {
	file, err := open(f)
	if err != nil {
		return err
	}
	defer file.Close()
	var names []string
	for _, c := range file.columns {
		names = append(names, c.name)
	}
	if in.File == nil {
		in.File, in.Names, in.Width, in.unreadable = f, names, len(names), map[int]string{}
	} else if !slices.EqualFunc(names, in.Names, strings.EqualFold) {
		return fmt.Errorf("the columns differ from those of %s in name or order", in.File.Name())
	}
	f.Rows, f.Numbered, f.BlockRows = file.starts[len(file.starts)-1], true, max(1, format.BlockSize/int64(8*len(names)))
	for k, c := range file.columns {
		if c.unreadable != "" {
			in.unreadable[k] = c.unreadable
		}
	}
	if in.Full() {
		return nil
	}
	return file.eachRow(0, f.Rows, func(int) bool { return true }, func() (more bool, _ error) {
		cells := make([][]byte, len(names))
		for k := range cells {
			cells[k] = bytes.Clone(file.columns[k].cell())
		}
		in.Rows = append(in.Rows, cells)
		return !in.Full(), nil
	})
}

func (in *inspector) Describe() error {
	o := &in.Options
	for k, name := range in.Names {
		why := ""
		if strings.HasPrefix(name, "__index_level_") {
			why = "is pandas' index"
		} else if holds := in.unreadable[k]; holds != "" && o.Steps.All {
			why = "holds " + holds
		}
		if why != "" && name != o.Target {
			o.Ignore = append(slices.Clip(o.Ignore), strconv.Itoa(k+1))
			in.Notef("column %s %s, and was left out", format.Quote(name), why)
		}
	}
	if err := in.Inspector.Describe(); err != nil {
		return err
	}
	return in.checkReadable()
}

func (in *inspector) Match(trainedOn string) error {
	if err := in.Inspector.Match(trainedOn); err != nil {
		return err
	}
	return in.checkReadable()
}

func (in *inspector) checkReadable() error {
	var faults, numbers []string
	for k, field := range in.Table.Fields {
		if holds := in.unreadable[k]; holds != "" && (field.Used() || slices.Contains(in.Table.Keep, k)) {
			faults, numbers = append(faults, fmt.Sprintf("column %s holds %s", format.Quote(field.Name), holds)), append(numbers, strconv.Itoa(k+1))
		}
	}
	if faults == nil {
		return nil
	}
	text := format.Enumerate(faults, ", ") + ": only single numbers, texts and dates can be read"
	if !in.Stored {
		text += "; flatten the table, or pass --ignore " + strings.Join(numbers, ",")
	}
	return in.File.Fault(errors.New(text))
}

// A reader keeps its place in the file last used, so that pages are seldom decoded twice.
type reader struct {
	layout *format.Layout
	coder  *columns.Coder
	index  int // of the file
	file   *file
}

func (r *reader) Close() {
	if r.file != nil {
		r.file.Close()
	}
	r.file = nil
}

func (r *reader) Survey(p format.Piece, s *format.Survey) error {
	s.Rows, s.Entries = s.Rows+p.Hi-p.Lo, s.Entries+(p.Hi-p.Lo)*r.coder.Entries()
	if !r.coder.Counts() {
		return nil
	}
	return r.eachRow(p, &s.Lines, func() error { return r.coder.Count(s) })
}

func (r *reader) Parse(p format.Piece, out *format.Sink) error {
	return r.eachRow(p, &out.Lines, func() error { return r.coder.Code(out) })
}

// eachRow puts each row of a piece into the coder, and counts those that visit has taken.
func (r *reader) eachRow(p format.Piece, rows *int64, visit func() error) error {
	t, row := r.layout.Table, &r.coder.Row
	var used []int
	for k := range t.Fields {
		if t.Fields[k].Used() {
			used = append(used, k)
		}
	}
	return guarded(func() (err error) {
		if r.file == nil || r.index != p.File {
			r.Close()
			if r.file, err = open(&r.layout.Files[p.File]); err != nil {
				return err
			}
			r.index = p.File
		}
		if len(r.file.columns) != len(t.Fields) || r.file.starts[len(r.file.starts)-1] < p.Hi {
			return format.ErrChanged
		}
		return r.file.eachRow(p.Lo, p.Hi, func(k int) bool { return t.Fields[k].Used() || slices.Contains(t.Keep, k) }, func() (bool, error) {
			r.coder.Reset()
			for _, k := range used {
				c := &r.file.columns[k]
				if x := c.number(&t.Fields[k]); x-x == 0 {
					row.Numbers[k] = x
				} else {
					row.SetCell(k, c.cell())
				}
			}
			for _, k := range t.Keep {
				row.Cells[k] = r.file.columns[k].cell()
			}
			if err := visit(); err != nil {
				return false, err
			}
			*rows++
			return true, nil
		})
	})
}
