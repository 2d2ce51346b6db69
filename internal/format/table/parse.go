package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

func lacks(f *format.Field, cell []byte) bool {
	switch {
	case !f.Text:
		return isMissingNumber(cell)
	case f.Forced:
		return len(cell) == 0
	}
	return format.IsMissing(cell)
}

// mostCategories is how many different texts a column may have.
func mostCategories(f *format.Field) int {
	if f.Forced {
		return format.MaxCategories
	}
	return identifierCategories
}

type parser struct {
	dialect
	fields      []format.Field
	dropMissing bool
	stored      bool
	columns     int              // that make features
	features    []int32          // by field: its first feature
	runs        []int            // by field: how many numeric features follow on from it, in the file and in the schema alike
	codes       []map[string]int // by text field: the number of each category
	hasText     bool
	bareMark    byte // the decimal mark outside quotes, which cannot be the delimiter

	cells [][]byte
	seen  []map[string]bool // by text field: what this parser's surveys have already reported
}

func newParser(l *format.Layout) *parser {
	fields := l.Table.Fields
	t := &parser{dialect: dialect(l.Table.Dialect), fields: fields, dropMissing: l.Table.DropMissing, stored: l.Stored, columns: len(l.Schema.Columns)}
	t.features, t.codes, t.seen = make([]int32, len(fields)), make([]map[string]int, len(fields)), make([]map[string]bool, len(fields))
	t.bareMark = t.Mark
	if t.Mark == t.Delimiter {
		t.bareMark = '\n'
	}
	first := make([]int32, t.columns+1)
	for j, column := range l.Schema.Columns {
		first[j+1] = first[j] + int32(column.Width())
	}
	for k, field := range fields {
		categories := l.Schema.Classes
		if field.Role == format.Feature {
			t.features[k], categories = first[field.Column], l.Schema.Columns[field.Column].Categories
		}
		if field.Text && field.Used() {
			t.hasText, t.codes[k], t.seen[k] = true, make(map[string]int, len(categories)), map[string]bool{}
			for code, category := range categories {
				t.codes[k][category] = code
			}
		}
	}
	t.runs = numericRuns(fields)
	return t
}

// shortestRun is the number of numeric cells from which scanning them together is the faster.
const shortestRun = 3

func numericRuns(fields []format.Field) []int {
	runs := make([]int, len(fields))
	for k, field := range slices.Backward(fields) {
		if field.Role != format.Feature || field.Text {
			continue
		}
		runs[k] = 1
		if k+1 < len(fields) && fields[k+1].Column == field.Column+1 {
			runs[k] += runs[k+1]
		}
	}
	return runs
}

// isRow is false for an empty line and a comment. A cell may start with "#", so the number of cells decides.
func (t *parser) isRow(line []byte) bool {
	if len(line) == 0 || line[0] != '#' {
		return !t.isEmpty(line)
	}
	t.cells, _ = t.split(t.cells[:0], line)
	if first := t.fields[0]; first.Used() && !first.Text && bytes.HasPrefix(line, []byte("# ")) {
		return false
	}
	return len(t.cells) >= len(t.fields) && !slices.ContainsFunc(t.cells[len(t.fields):], func(cell []byte) bool { return len(cell) > 0 })
}

// eachRow visits the rows of a text and counts its lines, those inside quotes included.
func (t *parser) eachRow(text []byte, lines *int64, visit func(line []byte) error) error {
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
		}
		*lines++
		if broken {
			*lines += format.CountLines(line)
		}
	}
	return nil
}

func (t *parser) Survey(text []byte, s *format.Survey) error {
	return t.eachRow(text, &s.Lines, func(line []byte) error {
		s.Rows++
		s.Entries += int64(t.columns)
		if t.hasText && !t.stored {
			return t.collectCategories(line, s)
		}
		return nil
	})
}

func (t *parser) collectCategories(line []byte, s *format.Survey) (err error) {
	if t.cells, err = t.split(t.cells[:0], line); errors.Is(err, format.ErrIrregular) {
		return err
	}
	if len(t.cells) < len(t.fields) {
		return nil
	}
	for k := range t.fields {
		if field := &t.fields[k]; field.Used() && lacks(field, t.cells[k]) {
			return nil
		}
	}
	s.Complete++
	for k, seen := range t.seen {
		if seen != nil && !seen[string(t.cells[k])] && len(seen) <= mostCategories(&t.fields[k]) {
			category := string(t.cells[k])
			seen[category] = true
			s.AddCategory(k, category)
		}
	}
	return nil
}

func (t *parser) Parse(text []byte, out *format.Sink) error {
	return t.eachRow(text, &out.Lines, func(line []byte) error {
		err := t.parseRow(line, out)
		if err == nil || errors.Is(err, format.ErrIrregular) {
			return err
		}
		// A wrong number of fields is the cause of whatever else is wrong.
		if shapeErr := t.checkShape(line); shapeErr != nil {
			return shapeErr
		}
		if errors.Is(err, format.ErrMissing) && t.dropMissing {
			out.Dropped++
			return nil
		}
		return err
	})
}

var errShape = errors.New("the row has the wrong number of fields")

func (t *parser) checkShape(line []byte) (err error) {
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
	return nil
}

func (t *parser) parseRow(line []byte, out *format.Sink) error {
	index, value := out.Room(t.columns)
	if len(index) < t.columns {
		return format.ErrChanged
	}
	label, unseen, row := math.NaN(), int64(0), sides{weight: 1}
	p := 0
	for k, usual := 0, true; k < len(t.fields); k++ {
		if run := t.runs[k]; run >= shortestRun && usual {
			var n int
			column := t.fields[k].Column
			n, p = scan.Cells(line, p, t.Delimiter, t.bareMark, value[column:][:run])
			copy(index[column:], t.features[k:k+n])
			// A row that starts with unusual cells tends to go on so.
			usual, k = n > 0 || k < 2, k+n
			if k == len(t.fields) {
				break
			}
		}
		field := &t.fields[k]
		if p > len(line) {
			return errShape
		}
		x, end, ok := scan.Number(line, t.skipPadding(line, p), t.bareMark)
		if ok && !field.Text && field.Role != format.Spacer && (end == len(line) || line[end] == t.Delimiter) {
			p = end + 1
		} else {
			var err error
			if x, p, err = t.parseCell(line, p, k); err != nil {
				return err
			}
		}
		switch {
		case field.Role == format.Feature && field.Text:
			index[field.Column], value[field.Column] = t.features[k]+int32(max(x, 0)), float64(scan.Bit(x >= 0))
			unseen += int64(scan.Bit(x < 0))
		case field.Role == format.Feature:
			index[field.Column], value[field.Column] = t.features[k], x
		case field.Role == format.Target:
			label = x
		case field.Side():
			if err := row.set(field.Role, x); err != nil {
				return fmt.Errorf("column %s: %w", format.Quote(field.Name), err)
			}
		}
	}
	if p < len(line) && !t.isEmpty(line[p:]) {
		return errShape
	}
	if out.Events != nil && label < 0 {
		return fmt.Errorf("the time %v is negative", label)
	}
	out.Unseen += unseen
	if err := out.Add(label, row.weight, index[:t.columns], value[:t.columns]); err != nil {
		return err
	}
	out.Annotate(row.offset, row.fold, row.event)
	return nil
}

// parseCell reads field k where it is not a bare number. A text gives its category's number, or -1 if it has none.
func (t *parser) parseCell(line []byte, p, k int) (x float64, next int, err error) {
	cell, next, err := t.nextCell(line, p)
	field := &t.fields[k]
	switch {
	case err != nil:
		return 0, 0, err
	case k == 0 && !field.Forced && !t.stored && isTotal(cell):
		return 0, 0, fmt.Errorf("%s looks like a row of totals: delete it, or if it is data, pass --categorical %s", format.Quote(cell), format.Quote(field.Name))
	case field.Role == format.Spacer && len(cell) > 0:
		return 0, 0, fmt.Errorf("column %d has no name and has been empty so far, but holds %s; name it, or pass --ignore %[1]d", k+1, format.Quote(cell))
	case !field.Used():
		return 0, next, nil
	}
	if field.Text {
		if code, known := t.code(k, cell); known {
			return float64(code), next, nil
		}
	} else if x, ok := t.number(cell); ok {
		return x, next, nil
	}
	switch missing := lacks(field, cell); {
	case missing && field.Role == format.Target && t.stored:
		return math.NaN(), next, nil
	case missing:
		return 0, 0, fmt.Errorf("column %s: %w (%s); --drop-missing skips such rows, and --ignore leaves out a column", format.Quote(field.Name), format.ErrMissing, format.Quote(cell))
	case field.Role == format.Fold:
		return foldNumber(cell), next, nil
	case field.Text: // unseen in training, or in a row that lacks another value
		return -1, next, nil
	}
	return 0, 0, fmt.Errorf("column %s is numeric, but %s%s", format.Quote(field.Name), format.NotANumber(cell), t.adviceFor(field, cell))
}

// code looks a category up, and remembers a spelling that had to be cleaned first.
func (t *parser) code(k int, cell []byte) (int, bool) {
	code, known := t.codes[k][string(cell)]
	if !known {
		code, known = t.codes[k][format.CleanText(string(cell))]
		if known {
			t.codes[k][string(cell)] = code
		}
	}
	return code, known
}

func (t *parser) adviceFor(field *format.Field, cell []byte) string {
	_, withComma := dialect{Mark: ',', Grouped: true}.number(cell)
	_, withPoint := dialect{Mark: '.', Grouped: true}.number(cell)
	switch {
	case withComma || withPoint:
		return "; --decimal point or --decimal comma sets the decimal mark, and allows thousands separators"
	case t.stored || field.Side():
		return ""
	}
	return "; correct the cell, or pass --categorical or --ignore with the column's name"
}

func isTotal(cell []byte) bool {
	cell = bytes.TrimSuffix(cell, []byte{':'})
	return len(cell) >= len("total") && slices.ContainsFunc([]string{"total", "totals", "grand total"},
		func(word string) bool { return len(word) == len(cell) && bytes.EqualFold(cell, []byte(word)) })
}
