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

	// For readSplit:
	splitsFirst bool
	plain       []uint64  // a bit for each field
	asIs        []int     // by field: the longest cell that is its text as it stands, unless that is trimmed
	trimmed     [256]bool // the bytes that nextCell may take off the ends of a cell
	starts      []int32

	cells [][]byte
}

func newParser(l *format.Layout) *parser {
	fields := l.Table.Fields
	t := &parser{
		dialect: dialect{l.Table.Delimiter}, coder: columns.NewCoder(l), fields: fields, stored: l.Stored, keeps: l.Table.Keep != nil,
		runs: make([]int, len(fields)+1), bareMark: l.Table.Mark,
		splitsFirst: splitsFirst(l.Table), plain: make([]uint64, (len(fields)+63)/64), asIs: make([]int, len(fields)),
		starts: make([]int32, len(fields)+scan.Slack),
	}
	if t.bareMark == t.Delimiter {
		t.bareMark = '\n'
	}
	for k := range slices.Backward(fields) {
		switch {
		case fields[k].Plain(): // only an empty cell is surely no number
			t.runs[k] = 1 + t.runs[k+1]
			t.plain[k/64] |= 1 << (k % 64)
		case fields[k].Used():
			t.asIs[k] = format.MaxLine
		default:
			t.asIs[k] = -1
		}
	}
	for _, b := range []byte{' ', '\t', '"'} {
		t.trimmed[b] = b != t.Delimiter
	}
	return t
}

// splitsFirst prefers readSplit unless scan.Cells is the faster for numbers and text is rare, since only readSplit recalls text.
func splitsFirst(table *format.TableLayout) bool {
	const fieldsPerText = 4 // an estimate: a text recalled saves about what three numbers lose
	texts := 0
	for _, field := range table.Fields {
		if field.Text && field.Role == format.Feature {
			texts++
		}
	}
	return table.Delimiter != ' ' && (!scan.VectorCells || fieldsPerText*texts >= len(table.Fields))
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
