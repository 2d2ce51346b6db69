package matrixmarket

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

// A matrix is a file whose header has been read.
type matrix struct {
	*format.Stream
	block, text []byte // the last that was read, and what is left of it
	line        int64  // the number of the last

	dense, pattern      bool    // it lists all values by columns; it lists places without values
	mirror              float64 // a_ji/a_ij for the half that is left out, or 0
	rows, cols, entries int64
}

// open takes a copy of the file, since opening marks a compressed one as Sequential.
func open(f format.File) (*matrix, error) {
	if f.Pipe {
		return nil, errors.New("a Matrix Market file cannot be piped: save it first")
	}
	s, err := f.OpenHead()
	if err != nil {
		return nil, format.Cause(err)
	}
	m := &matrix{Stream: s}
	if err := m.readHeader(); err != nil {
		s.Close()
		return nil, err
	}
	return m, nil
}

// next returns the next line that is not empty or, after the first, a comment. At the end it returns nil.
func (m *matrix) next() (line []byte, err error) {
	for {
		if len(m.text) == 0 {
			if m.block, err = m.Next(m.block); errors.Is(err, io.EOF) {
				return nil, nil
			} else if err != nil {
				return nil, format.Cause(err)
			}
			m.text = m.block
		}
		line, m.text = format.CutLine(m.text)
		m.line++
		if p := scan.SkipBlanks(line, 0); p < len(line) && (line[p] != '%' || m.line == 1) {
			return line[p:], nil
		}
	}
}

func (m *matrix) faultf(text string, args ...any) error {
	return fmt.Errorf("line %d: %s", m.line, fmt.Sprintf(text, args...))
}

func (m *matrix) readHeader() error {
	line, err := m.next()
	if err != nil {
		return err
	}
	words := strings.Fields(strings.ToLower(string(bytes.TrimPrefix(line, []byte(format.ByteOrderMark)))))
	if len(words) != 5 || words[0] != banner || words[1] != "matrix" || words[2] != "coordinate" && words[2] != "array" {
		return m.faultf("expected %%%%MatrixMarket matrix, coordinate or array, a type and a symmetry; found %s", format.Quote(line))
	}
	m.dense, m.pattern = words[2] == "array", words[3] == "pattern"
	mirror, known := map[string]float64{"general": 0, "symmetric": 1, "skew-symmetric": -1}[words[4]]
	if !known || words[3] == "complex" || m.dense && m.pattern {
		return m.faultf("a matrix that is %s cannot be read", format.Quote(strings.Join(words[2:], " ")))
	}
	m.mirror = mirror
	return m.readSize()
}

func (m *matrix) readSize() error {
	const rowBits = 32 // so that rows × columns cannot overflow
	line, err := m.next()
	if err != nil {
		return err
	}
	sizes, words := []*int64{&m.rows, &m.cols, &m.entries}, strings.Fields(string(line))
	if m.dense {
		sizes = sizes[:2]
	}
	valid := len(words) == len(sizes)
	for k := 0; valid && k < len(sizes); k++ {
		*sizes[k], err = strconv.ParseInt(words[k], 10, 64)
		valid = err == nil && *sizes[k] >= 0
	}
	switch {
	case !valid:
		return m.faultf("expected %d sizes, found %s", len(sizes), format.Quote(line))
	case m.rows>>rowBits > 0 || m.cols < 1 || m.cols > format.MaxIndex || m.mirror != 0 && m.rows != m.cols:
		return m.faultf("the matrix cannot be %d by %d", m.rows, m.cols)
	case m.dense && m.mirror != 0:
		m.entries = m.rows * (m.rows + int64(m.mirror)) / 2
	case m.dense:
		m.entries = m.rows * m.cols
	}
	m.entries = min(m.entries, 1<<59) // no file is so long, and its bytes still fit an int64
	return nil
}

// firstRow is where a dense matrix starts a column: a symmetric one at the diagonal, and a skew one below it.
func (m *matrix) firstRow(col int32) int64 {
	if m.mirror == 0 {
		return 0
	}
	return int64(col) + int64(1-m.mirror)/2
}

// eachEntry visits the non-zeros.
func (m *matrix) eachEntry(visit func(format.Entry)) error {
	e := format.Entry{Row: m.firstRow(0) - 1, Value: 1}
	for n := int64(0); ; n++ {
		line, err := m.next()
		switch {
		case err != nil:
			return err
		case line == nil && n < m.entries:
			return fmt.Errorf("the file is truncated: it has %d of its %d entries", n, m.entries)
		case line == nil:
			return nil
		case n == m.entries:
			return m.faultf("the file goes on after the %d entries that it announces", m.entries)
		}
		if err := m.readEntry(line, &e); err != nil {
			return err
		}
		if e.Value == 0 {
			continue
		}
		visit(e)
		if m.mirror != 0 && e.Row != int64(e.Col) {
			visit(format.Entry{Row: int64(e.Col), Col: int32(e.Row), Value: m.mirror * e.Value})
		}
	}
}

// readEntry replaces the entry by the one that follows it.
func (m *matrix) readEntry(line []byte, e *format.Entry) error {
	p, valid := 0, true
	index := func(limit int64) int64 {
		n, end := scan.Digits(line, p, 0)
		valid = valid && end-p < scan.MaxDigits && n >= 1 && n <= uint64(limit) && (end == len(line) || scan.IsBlank(line[end]))
		p = scan.SkipBlanks(line, end)
		return int64(n) - 1
	}
	switch {
	case !m.dense:
		e.Row = index(m.rows)
		e.Col = int32(index(m.cols))
	case e.Row+1 < m.rows:
		e.Row++
	default:
		e.Row, e.Col = m.firstRow(e.Col+1), e.Col+1
	}
	if !valid {
		return m.faultf("expected a row from 1 to %d and a column from 1 to %d, found %s", m.rows, m.cols, format.Quote(line))
	}
	rest := bytes.TrimSpace(line[p:])
	if !m.pattern {
		e.Value, valid = scan.Parse(rest, '.')
	}
	switch {
	case !valid:
		return m.faultf("the value %s", format.NotANumber(rest))
	case m.pattern && len(rest) > 0:
		return m.faultf("a pattern has no values, but here is %s", format.Quote(rest))
	}
	return nil
}
