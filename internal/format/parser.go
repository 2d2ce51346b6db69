package format

import (
	"bytes"
	"errors"
)

// ErrIrregular reports a line that is not a record: it has a bare carriage return, or it ends inside quotes.
// Such a file must be read as a Stream, which mends both; from a Stream it means what it says.
var ErrIrregular = errors.New("a quote is never closed")

// A parser reads text in two passes, so that its rows can be written once, to arrays of the right size.
// The text is whole lines, each ending in a line feed. A parser serves one goroutine.
type parser interface {
	// Survey adds the text to s. It leaves faults in the data for Parse to report.
	Survey(text []byte, s *Survey) error
	// Parse adds the text's rows to out.
	Parse(text []byte, out *Sink) error
}

// A Survey is what must be known about data before it is parsed.
type Survey struct {
	Lines         int64
	Rows, Entries int64 // upper bounds, and exact for most files
	Scratch       int64 // bytes that parsing needs beside the rows
	// Indices is a guess from the ends of each line, which is right if rows are sorted.
	Indices IndexRange
	// Categories holds the texts of each text field, found in the Complete rows: those that lack no value.
	Complete   int64
	Categories map[int]map[string]bool
}

// Add merges another survey into s.
func (s *Survey) Add(other Survey) {
	s.Lines += other.Lines
	s.Rows += other.Rows
	s.Complete += other.Complete
	s.Entries += other.Entries
	s.Scratch += other.Scratch
	s.Indices.add(other.Indices)
	for column, texts := range other.Categories {
		for text := range texts {
			s.addCategory(column, text)
		}
	}
}

func (s *Survey) addCategory(column int, text string) {
	if s.Categories == nil {
		s.Categories = map[int]map[string]bool{}
	}
	if s.Categories[column] == nil {
		s.Categories[column] = map[string]bool{}
	}
	s.Categories[column][text] = true
}

// cutLine splits off the first line, without its line end.
func cutLine(text []byte) (line, rest []byte) {
	line, rest, _ = bytes.Cut(text, []byte{'\n'})
	for len(line) > 0 && line[len(line)-1] == '\r' {
		line = line[:len(line)-1]
	}
	return line, rest
}

func skipBlanks(text []byte, p int) int {
	for p < len(text) && isBlank(text[p]) {
		p++
	}
	return p
}
