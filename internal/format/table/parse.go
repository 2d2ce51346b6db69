package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"proxfit/internal/format"
	"proxfit/internal/format/columns"
	"proxfit/internal/format/scan"
)

// A parser cuts lines into the rows of a coder.
type parser struct {
	dialect
	coder    *columns.Coder
	fields   []format.Field
	stored   bool
	keeps    bool  // the text of some fields
	runs     []int // by field: how many Plain ones follow on from it
	bareMark byte  // the decimal mark outside quotes, which cannot be the delimiter

	cells [][]byte
}

func newParser(l *format.Layout) *parser {
	fields := l.Table.Fields
	t := &parser{
		dialect: dialect{l.Table.Delimiter}, coder: columns.NewCoder(l), fields: fields, stored: l.Stored, keeps: l.Table.Keep != nil,
		runs: make([]int, len(fields)+1), bareMark: l.Table.Mark,
	}
	if t.bareMark == t.Delimiter {
		t.bareMark = '\n'
	}
	for k := range slices.Backward(fields) {
		if fields[k].Plain() {
			t.runs[k] = 1 + t.runs[k+1]
		}
	}
	return t
}

// isRow is false for a comment and an empty line, but in prediction a row of empty cells keeps its place.
// A cell may start with "#", so the number of cells decides.
func (t *parser) isRow(line []byte) bool {
	switch comment := len(line) > 0 && line[0] == '#'; {
	case !comment && !t.isEmpty(line):
		return true
	case !comment && (!t.stored || bytes.IndexByte(line, endOfFileMark) >= 0):
		return false
	case t.fields[0].Used() && !t.fields[0].Text && bytes.HasPrefix(line, []byte("# ")):
		return false
	}
	t.cells, _ = t.split(t.cells[:0], line)
	return len(t.cells) >= len(t.fields) && !slices.ContainsFunc(t.cells[len(t.fields):], func(cell []byte) bool { return len(cell) > 0 })
}

// eachRow visits the rows of a text and counts its lines, those inside quotes included.
func (t *parser) eachRow(text []byte, lines *int64, found *format.Findings, visit func(line []byte) error) error {
	broken, returns := bytes.IndexByte(text, format.QuotedBreak) >= 0, bytes.IndexByte(text, '\r') >= 0
	for len(text) > 0 {
		var line []byte
		line, text = t.cutRecord(text)
		if returns && !broken && bytes.IndexByte(line, '\r') >= 0 {
			return format.ErrIrregular
		}
		if t.isRow(line) {
			if err := visit(line); err != nil {
				return err
			}
		} else if t.stored && t.isEmpty(line) {
			found.Add(format.Subject{Flaw: format.Blank}, *lines, nil)
		}
		*lines++
		if broken {
			*lines += format.CountLines(line)
		}
	}
	return nil
}

func (t *parser) Survey(text []byte, s *format.Survey) error {
	return t.eachRow(text, &s.Lines, &s.Found, func(line []byte) error {
		s.Rows++
		s.Entries += t.coder.Entries()
		if !t.coder.Counts() {
			return nil
		}
		if err := t.read(line); err != nil {
			return t.explain(line, err)
		}
		return t.coder.Count(s)
	})
}

func (t *parser) Parse(text []byte, out *format.Sink) error {
	return t.eachRow(text, &out.Lines, &out.Found, func(line []byte) error {
		if err := t.read(line); err != nil {
			return t.explain(line, err)
		}
		return t.coder.Code(out)
	})
}

var errShape = errors.New("the row has the wrong number of fields")

// explain prefers a wrong number of fields, which is the cause of whatever else is wrong.
func (t *parser) explain(line []byte, fault error) (err error) {
	if t.cells, err = t.split(t.cells[:0], line); err != nil {
		return err
	}
	n := len(t.cells)
	for n > len(t.fields) && len(t.cells[n-1]) == 0 {
		n--
	}
	if n != len(t.fields) {
		return fmt.Errorf("the row has %s, but the table has %s", format.Count(n, "field"), format.Count(len(t.fields), "column"))
	}
	return fault
}

// shortestRun is the number of numeric cells from which scanning them together is the faster.
const shortestRun = 3

// read fills in the coder's row.
func (t *parser) read(line []byte) error {
	row, p := &t.coder.Row, 0
	row.Others = row.Others[:0]
	for k, usual := 0, true; k < len(t.fields); k++ {
		if run := t.runs[k]; run >= shortestRun && usual {
			var n int
			n, p = scan.Cells(line, p, t.Delimiter, t.bareMark, row.Numbers[k:k+run])
			// A row that starts with unusual cells tends to go on so.
			usual, k = n > 0 || k < 2, k+n
			if k == len(t.fields) {
				break
			}
		}
		if p > len(line) {
			return errShape
		}
		if t.runs[k] > 0 {
			if x, end, ok := scan.Number(line, t.skipPadding(line, p), t.bareMark); ok && (end == len(line) || line[end] == t.Delimiter) {
				row.Numbers[k], p = x, end+1
				continue
			}
		}
		cell, next, err := t.nextCell(line, p)
		switch field := &t.fields[k]; {
		case err != nil:
			return err
		case k == 0 && !field.Forced && !t.stored && isTotal(cell):
			return fmt.Errorf("%s looks like a row of totals: delete it, or if it is data, pass --categorical %s", format.Quote(cell), format.Quote(field.Name))
		case field.Used():
			row.SetCell(k, cell)
		case field.Role == format.Spacer && len(cell) > 0:
			return fmt.Errorf("column %d has no name and has been empty so far, but holds %s; name it, or pass --ignore %[1]d", k+1, format.Quote(cell))
		}
		p = next
	}
	if p < len(line) && !t.isEmpty(line[p:]) {
		return errShape
	}
	if t.keeps {
		t.cells, _ = t.split(t.cells[:0], line) // it has passed
		copy(row.Cells, t.cells)
	}
	return nil
}

func isTotal(cell []byte) bool {
	if len(cell) < len("total") || cell[0]|0x20 != 't' && cell[0]|0x20 != 'g' {
		return false
	}
	cell = bytes.TrimSuffix(cell, []byte{':'})
	return slices.ContainsFunc([]string{"total", "totals", "grand total"},
		func(word string) bool { return len(word) == len(cell) && bytes.EqualFold(cell, []byte(word)) })
}
