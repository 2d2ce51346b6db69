package format

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A TableLayout says what each field of a table's rows is for.
type TableLayout struct {
	Dialect
	Fields      []Field
	DropMissing bool
}

// A Field is one column of the file.
type Field struct {
	Name   string
	Role   Role
	Text   bool // it holds categories or classes, not numbers
	Forced bool // the user called it categorical, so its values are not questioned
	Column int  // a feature's place in Schema.Columns
}

// A Role is what a field is used for.
type Role int

// The roles of a field.
const (
	Feature Role = iota
	Target
	Weight
	Ignored
	Spacer // it has no name and must stay empty
)

func (f *Field) used() bool { return f.Role < Ignored }

func (f *Field) lacks(cell []byte) bool {
	switch {
	case !f.Text:
		return isMissingNumber(cell)
	case f.Forced:
		return len(cell) == 0
	}
	return isMissing(cell)
}

// mostCategories is how many different texts a column may have.
func (f *Field) mostCategories() int {
	if f.Forced {
		return MaxCategories
	}
	return identifierCategories
}

type tableParser struct {
	*TableLayout
	stored   bool
	columns  int              // that make features
	features []int32          // by field: its first feature
	runs     []int            // by field: how many numeric features follow on from it, in the file and in the schema alike
	codes    []map[string]int // by text field: the number of each category
	hasText  bool
	bareMark byte // the decimal mark outside quotes, which cannot be the delimiter

	cells [][]byte
	seen  []map[string]bool // by text field: what this parser's surveys have already reported
}

func newTableParser(l *Layout) *tableParser {
	fields := l.Table.Fields
	t := &tableParser{TableLayout: l.Table, stored: l.Stored, columns: len(l.Schema.Columns)}
	t.features, t.codes, t.seen = make([]int32, len(fields)), make([]map[string]int, len(fields)), make([]map[string]bool, len(fields))
	if t.bareMark = t.Mark; t.Mark == t.Delimiter {
		t.bareMark = '\n'
	}
	first := make([]int32, t.columns+1)
	for j, column := range l.Schema.Columns {
		first[j+1] = first[j] + int32(column.width())
	}
	for k, field := range fields {
		categories := l.Schema.Classes
		if field.Role == Feature {
			t.features[k], categories = first[field.Column], l.Schema.Columns[field.Column].Categories
		}
		if field.Text && field.used() {
			t.hasText, t.codes[k], t.seen[k] = true, make(map[string]int, len(categories)), map[string]bool{}
			for code, category := range categories {
				t.codes[k][category] = code
			}
		}
	}
	t.runs = numericRuns(fields)
	return t
}

func numericRuns(fields []Field) []int {
	runs := make([]int, len(fields))
	for k, field := range slices.Backward(fields) {
		if field.Role != Feature || field.Text {
			continue
		}
		if runs[k] = 1; k+1 < len(fields) && fields[k+1].Column == field.Column+1 {
			runs[k] += runs[k+1]
		}
	}
	return runs
}

// isRow is false for an empty line and a comment. A cell may start with "#", so the rest of the line has a say.
func (t *tableParser) isRow(line []byte) bool {
	if len(line) == 0 || line[0] != '#' {
		return !t.isEmpty(line)
	}
	t.cells, _ = t.split(t.cells[:0], line)
	if first := t.Fields[0]; first.used() && !first.Text && bytes.HasPrefix(line, []byte("# ")) {
		return false
	}
	return len(t.cells) >= len(t.Fields) && !slices.ContainsFunc(t.cells[len(t.Fields):], func(cell []byte) bool { return len(cell) > 0 })
}

// eachRow visits the rows of a text and counts its lines, those inside quotes included.
func (t *tableParser) eachRow(text []byte, lines *int64, visit func(line []byte) error) error {
	broken, returns := bytes.IndexByte(text, quotedBreak) >= 0, bytes.IndexByte(text, '\r') >= 0
	for len(text) > 0 {
		var line []byte
		line, text = t.cutRecord(text)
		if returns && !broken && bytes.IndexByte(line, '\r') >= 0 {
			return ErrIrregular
		}
		if t.isRow(line) {
			if err := visit(line); err != nil {
				return err
			}
		}
		if *lines++; broken {
			*lines += countLines(line)
		}
	}
	return nil
}

func (t *tableParser) Survey(text []byte, s *Survey) error {
	return t.eachRow(text, &s.Lines, func(line []byte) error {
		s.Rows++
		s.Entries += int64(t.columns)
		if t.hasText && !t.stored {
			return t.collectCategories(line, s)
		}
		return nil
	})
}

func (t *tableParser) collectCategories(line []byte, s *Survey) (err error) {
	if t.cells, err = t.split(t.cells[:0], line); errors.Is(err, ErrIrregular) {
		return err
	}
	if len(t.cells) < len(t.Fields) {
		return nil
	}
	for k := range t.Fields {
		if field := &t.Fields[k]; field.used() && field.lacks(t.cells[k]) {
			return nil
		}
	}
	s.Complete++
	for k, seen := range t.seen {
		if seen != nil && !seen[string(t.cells[k])] && len(seen) <= t.Fields[k].mostCategories() {
			category := string(t.cells[k])
			seen[category] = true
			s.addCategory(k, category)
		}
	}
	return nil
}

func (t *tableParser) Parse(text []byte, out *Sink) error {
	return t.eachRow(text, &out.Lines, func(line []byte) error {
		err := t.parseRow(line, out)
		if err == nil || errors.Is(err, ErrIrregular) {
			return err
		}
		// A wrong number of fields is the cause of whatever else is wrong.
		if shapeErr := t.checkShape(line); shapeErr != nil {
			return shapeErr
		}
		if errors.Is(err, errMissing) && t.DropMissing {
			out.Dropped++
			return nil
		}
		return err
	})
}

var (
	errMissing = errors.New("a value is missing")
	errShape   = errors.New("the row has the wrong number of fields")
)

func (t *tableParser) checkShape(line []byte) (err error) {
	if t.cells, err = t.split(t.cells[:0], line); err != nil {
		return err
	}
	n := len(t.cells)
	for n > len(t.Fields) && len(t.cells[n-1]) == 0 {
		n--
	}
	if n != len(t.Fields) {
		return fmt.Errorf("the row has %s, but the table has %s", count(n, "field"), count(len(t.Fields), "column"))
	}
	return nil
}

func (t *tableParser) parseRow(line []byte, out *Sink) error {
	index, value := out.room(t.columns)
	if len(index) < t.columns {
		return ErrChanged
	}
	label, weight, unseen := math.NaN(), 1.0, int64(0)
	p := 0
	for k, usual := 0, true; k < len(t.Fields); k++ {
		if run := t.runs[k]; run > 2 && usual {
			var n int
			column := t.Fields[k].Column
			n, p = scanCells(line, p, t.Delimiter, t.bareMark, value[column:][:run])
			copy(index[column:], t.features[k:k+n])
			// A row that starts with unusual cells tends to go on so.
			if usual, k = n > 0 || k < 2, k+n; k == len(t.Fields) {
				break
			}
		}
		field := &t.Fields[k]
		if p > len(line) {
			return errShape
		}
		x, end, ok := scanNumber(line, t.skipPadding(line, p), t.bareMark)
		if ok && !field.Text && field.Role != Spacer && (end == len(line) || line[end] == t.Delimiter) {
			p = end + 1
		} else {
			var err error
			if x, p, err = t.parseCell(line, p, k); err != nil {
				return err
			}
		}
		switch {
		case field.Role == Feature && field.Text:
			index[field.Column], value[field.Column] = t.features[k]+int32(max(x, 0)), float64(bit(x >= 0))
			unseen += int64(bit(x < 0))
		case field.Role == Feature:
			index[field.Column], value[field.Column] = t.features[k], x
		case field.Role == Target:
			label = x
		case field.Role == Weight && x < 0:
			return fmt.Errorf("column %s: the weight %v is negative", quote(field.Name), x)
		case field.Role == Weight:
			weight = x
		}
	}
	if p < len(line) && !t.isEmpty(line[p:]) {
		return errShape
	}
	out.Unseen += unseen
	return out.add(label, weight, index[:t.columns], value[:t.columns])
}

// parseCell reads field k where it is not a bare number. A text gives its category's number, or -1 if it has none.
func (t *tableParser) parseCell(line []byte, p, k int) (x float64, next int, err error) {
	cell, next, err := t.nextCell(line, p)
	field := &t.Fields[k]
	switch {
	case err != nil:
		return 0, 0, err
	case k == 0 && !field.Forced && !t.stored && isTotal(cell):
		return 0, 0, fmt.Errorf("%s looks like a row of totals: delete it, or if it is data, pass --categorical %s", quote(cell), quote(field.Name))
	case field.Role == Spacer && len(cell) > 0:
		return 0, 0, fmt.Errorf("column %d has no name and has been empty so far, but holds %s; name it, or pass --ignore %[1]d", k+1, quote(cell))
	case !field.used():
		return 0, next, nil
	}
	if field.Text {
		if code, known := t.code(k, cell); known {
			return float64(code), next, nil
		}
	} else if x, ok := t.number(cell); ok {
		return x, next, nil
	}
	switch missing := field.lacks(cell); {
	case missing && field.Role == Target && t.stored:
		return math.NaN(), next, nil
	case missing:
		return 0, 0, fmt.Errorf("column %s: %w (%s); --drop-missing skips such rows, and --ignore leaves out a column", quote(field.Name), errMissing, quote(cell))
	case field.Text: // unseen in training, or in a row that lacks another value
		return -1, next, nil
	}
	return 0, 0, fmt.Errorf("column %s is numeric, but %s%s", quote(field.Name), notANumber(cell), t.strayAdvice(field, cell))
}

// code looks a category up, and remembers a spelling that had to be cleaned first.
func (t *tableParser) code(k int, cell []byte) (int, bool) {
	code, known := t.codes[k][string(cell)]
	if !known {
		if code, known = t.codes[k][cleanText(string(cell))]; known {
			t.codes[k][string(cell)] = code
		}
	}
	return code, known
}

func (t *tableParser) strayAdvice(field *Field, cell []byte) string {
	_, withComma := Dialect{Mark: ',', Grouped: true}.number(cell)
	_, withPoint := Dialect{Mark: '.', Grouped: true}.number(cell)
	switch {
	case withComma || withPoint:
		return "; --decimal point or --decimal comma sets the decimal mark, and allows thousands separators"
	case t.stored || field.Role == Weight:
		return ""
	}
	return "; correct the cell, or pass --categorical or --ignore with the column's name"
}

func isTotal(cell []byte) bool {
	cell = bytes.TrimSuffix(cell, []byte{':'})
	return len(cell) >= len("total") && slices.ContainsFunc([]string{"total", "totals", "grand total"},
		func(word string) bool { return len(word) == len(cell) && bytes.EqualFold(cell, []byte(word)) })
}
