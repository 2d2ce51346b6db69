// Package arff reads the attribute-relation files of Weka, OpenML and KEEL, dense or sparse.
package arff

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"proxfit/internal/format"
	"proxfit/internal/format/columns"
)

var start = regexp.MustCompile(`(?i)^(\s|%.*\n)*@(relation|attribute)\s`)

// Format is an ARFF file. Its models are those of any table.
var Format = &format.Format{
	Name: format.ARFF, Stores: format.Table, Description: "an ARFF table", Flags: columns.Flags, Detect: start.Match,
	NewInspector: func(l *format.Layout, o format.Options) format.Inspector {
		o.Decimal = "point" // as ARFF prescribes
		return &inspector{Inspector: columns.Inspector{Layout: l, Options: o}}
	},
	Complete:  columns.Complete,
	NewReader: func(l *format.Layout) format.Reader { return format.NewTextReader(l, newParser(l)) },
}

type inspector struct {
	columns.Inspector
	defaults []string // by attribute: what a sparse row means by leaving it out
}

// A header is the attributes of one file.
type header struct {
	names, defaults []string
	nominal         []int
}

// Inspect reads a file's header, and adds its first rows to the sample.
func (in *inspector) Inspect(f *format.File, s *format.Stream) error {
	h, rows, err := readHeader(f, s)
	switch {
	case err != nil:
		return err
	case in.File == nil:
		in.File, in.Names, in.Width, in.Categorical, in.defaults = f, h.names, len(h.names), h.nominal, h.defaults
	case !slices.Equal(h.names, in.Names) || !slices.Equal(h.defaults, in.defaults):
		return f.Fault(fmt.Errorf("the attributes differ from those of %s", in.File.Name()))
	}
	for len(rows) > 0 && !in.Full() {
		var line []byte
		line, rows = format.CutLine(rows)
		cells := defaultCells(in.defaults)
		if !isComment(line) && splitRow(line, len(cells), func(k int, cell []byte) { cells[k] = cell }) == nil { // parsing reports a bad row
			in.Rows = append(in.Rows, cells)
		}
	}
	return nil
}

// readHeader sets where the file's rows start, and returns the whole lines that it has read of them.
func readHeader(f *format.File, s *format.Stream) (h header, rows []byte, err error) {
	const enoughRows = 1 << 20 // bytes
	for want := enoughRows; want < format.MaxLine; want *= 4 {
		if err := s.Fill(want); err != nil {
			return h, nil, err
		}
		text := bytes.Clone(s.Head()[f.Start:])
		if s.Ended() {
			text = append(text, '\n')
		}
		text, h = text[:format.NormalizeLines(text, 0)], header{}
		for rest, lines := text, int64(0); len(rest) > 0; lines++ {
			var line []byte
			line, rest = format.CutLine(rest)
			ended, err := h.add(bytes.TrimSpace(line))
			if err != nil {
				return h, nil, f.FaultAt(lines, err)
			}
			if ended {
				f.Start, f.StartLine = f.Start+int64(len(text)-len(rest)), lines+1
				return h, rest, nil
			}
		}
		if s.Ended() {
			break
		}
	}
	return h, nil, f.Fault(errors.New("the ARFF file has no line @data"))
}

// add takes a line of the header, and reports whether it is the last.
func (h *header) add(line []byte) (ended bool, err error) {
	if isComment(line) {
		return false, nil
	}
	keyword, rest, _ := cutToken(line, " \t%")
	switch strings.ToLower(string(keyword)) {
	case "@relation", "@input", "@inputs", "@output", "@outputs":
		return false, nil
	case "@attribute":
		return false, h.addAttribute(rest)
	case "@data":
		if len(h.names) == 0 {
			return false, errors.New("no @attribute comes before @data")
		}
		return true, nil
	}
	return false, fmt.Errorf("expected @attribute or @data, found %s", format.Quote(line))
}

func (h *header) addAttribute(text []byte) error {
	name, kind, err := cutToken(text, " \t{")
	if err != nil {
		return err
	}
	omitted := []byte("0")
	word, _, _ := cutToken(kind, " \t[%")
	switch kind, word := bytes.TrimSpace(kind), strings.ToLower(string(word)); {
	case bytes.HasPrefix(kind, []byte("{")):
		h.nominal = append(h.nominal, len(h.names))
		omitted, _, err = cutToken(kind[1:], ",}")
	case word == "string" || word == "date":
		omitted = nil
	case word != "numeric" && word != "real" && word != "integer":
		return fmt.Errorf("attribute %s has the type %s: only numeric, nominal, string and date can be read", format.Quote(name), format.Quote(kind))
	}
	h.names, h.defaults = append(h.names, format.CleanText(string(name))), append(h.defaults, string(omitted))
	return err
}

func (in *inspector) Describe() error { return in.addDefaults(in.Inspector.Describe()) }

func (in *inspector) Match(trainedOn string) error {
	return in.addDefaults(in.Inspector.Match(trainedOn))
}

// addDefaults gives the table's layout, unless that has failed, the values that sparse rows leave out.
func (in *inspector) addDefaults(err error) error {
	if err == nil {
		in.Table.Defaults = in.defaults
	}
	return err
}
