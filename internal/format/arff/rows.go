package arff

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/format"
	"proxfit/internal/format/columns"
	"proxfit/internal/format/scan"
)

func isComment(line []byte) bool {
	p := scan.SkipBlanks(line, 0)
	return p == len(line) || line[p] == '%'
}

// cutToken splits off a quoted text, or else all before the first of the stops, as a cell. A bare ? gives an empty one.
func cutToken(text []byte, stops string) (cell, rest []byte, err error) {
	text = text[scan.SkipBlanks(text, 0):]
	if len(text) == 0 || text[0] != '\'' && text[0] != '"' {
		end := 0
		for end < len(text) && strings.IndexByte(stops, text[end]) < 0 {
			end++
		}
		cell = bytes.TrimSpace(text[:end])
		if string(cell) == "?" {
			cell = nil
		}
		return format.Escape(cell), text[end:], nil
	}
	for p := 1; p < len(text); p++ {
		b := text[p]
		if b == text[0] {
			return format.Escape(bytes.TrimSpace(cell)), text[scan.SkipBlanks(text, p+1):], nil
		}
		if b == '\\' && p+1 < len(text) {
			p++
			b = text[p]
			if k := strings.IndexByte("nrt", b); k >= 0 {
				b = "\n\r\t"[k]
			}
		}
		cell = append(cell, b)
	}
	return nil, nil, errors.New("a quote is never closed")
}

var errWeight = errors.New("the row has a weight in braces, which cannot be read: make it an attribute, and pass --weight-column")

// splitRow gives set each value that a row of so many attributes writes out.
func splitRow(line []byte, width int, set func(k int, cell []byte)) error {
	if entries, sparse := bytes.CutPrefix(bytes.TrimSpace(line), []byte("{")); sparse {
		return splitSparse(entries, width, set)
	}
	stops := ",\t%"
	if width > 1 && !bytes.ContainsAny(line, ",\t") {
		stops = " %"
	}
	n := 0
	for ; !isComment(line); n++ {
		cell, rest, err := cutToken(line, stops)
		switch {
		case err != nil:
			return err
		case n < width:
			set(n, cell)
		case bytes.HasPrefix(cell, []byte("{")):
			return errWeight
		}
		line = bytes.TrimPrefix(rest[scan.SkipBlanks(rest, 0):], []byte(","))
	}
	if n != width {
		return fmt.Errorf("the row has %s, but the file has %s", format.Count(n, "value"), format.Count(width, "attribute"))
	}
	return nil
}

// splitSparse reads "index value, ...}", whose indices count from 0.
func splitSparse(text []byte, width int, set func(k int, cell []byte)) error {
	for previous := -1; ; {
		text = text[scan.SkipBlanks(text, 0):]
		if rest, closed := bytes.CutPrefix(text, []byte("}")); closed && isComment(rest) {
			return nil
		} else if closed {
			return errWeight
		}
		index, rest, _ := cutToken(text, " \t,}")
		k, err := strconv.Atoi(string(index))
		if len(text) == 0 {
			return errors.New("the sparse row lacks its closing brace")
		} else if err != nil || k <= previous || k >= width {
			return fmt.Errorf("expected an index from %d to %d, found %s", previous+1, width-1, format.Quote(index))
		}
		cell, rest, err := cutToken(rest, ",}")
		if err != nil {
			return err
		}
		set(k, cell)
		previous, text = k, bytes.TrimPrefix(rest, []byte(","))
	}
}

func defaultCells(defaults []string) [][]byte {
	cells := make([][]byte, len(defaults))
	for k, text := range defaults {
		cells[k] = []byte(text)
	}
	return cells
}

type parser struct {
	coder    *columns.Coder
	table    *format.TableLayout
	defaults [][]byte
	texts    []int // the fields that a sparse row does not make 0 by leaving them out
}

func newParser(l *format.Layout) *parser {
	a := &parser{coder: columns.NewCoder(l), table: l.Table, defaults: defaultCells(l.Table.Defaults)}
	for k := range l.Table.Fields {
		if field := &l.Table.Fields[k]; field.Used() && (!field.Plain() || l.Table.Defaults[k] != "0") {
			a.texts = append(a.texts, k)
		}
	}
	return a
}

// read fills in the coder's row, and returns how many values it writes out.
func (a *parser) read(line []byte) (given int, err error) {
	row := &a.coder.Row
	clear(row.Numbers)
	a.coder.Reset()
	row.Others = append(row.Others, a.texts...)
	for _, fields := range [][]int{a.texts, a.table.Keep} {
		for _, k := range fields {
			row.Cells[k] = a.defaults[k]
		}
	}
	err = splitRow(line, len(a.defaults), func(k int, cell []byte) {
		given, row.Cells[k] = given+1, cell
		if _, listed := slices.BinarySearch(a.texts, k); listed || !a.table.Fields[k].Used() {
			return
		}
		if x, plain := scan.Parse(cell, '.'); plain {
			row.Numbers[k] = x
		} else {
			row.SetCell(k, cell)
		}
	})
	return given, err
}

func (a *parser) eachRow(text []byte, lines *int64, visit func(given int) error) error {
	for ; len(text) > 0; *lines++ {
		var line []byte
		line, text = format.CutLine(text)
		if bytes.IndexByte(line, '\r') >= 0 {
			return format.ErrIrregular
		}
		if isComment(line) {
			continue
		}
		given, err := a.read(line)
		if err == nil {
			err = visit(given)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *parser) Survey(text []byte, s *format.Survey) error {
	return a.eachRow(text, &s.Lines, func(given int) error {
		s.Rows++
		s.Entries += min(a.coder.Entries(), int64(given+len(a.texts)+len(a.coder.Others))) // the Others may have indicators
		if !a.coder.Counts() {
			return nil
		}
		return a.coder.Count(s)
	})
}

func (a *parser) Parse(text []byte, out *format.Sink) error {
	return a.eachRow(text, &out.Lines, func(int) error { return a.coder.Code(out) })
}
