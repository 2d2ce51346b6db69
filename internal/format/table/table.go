// Package table reads delimited text, such as CSV: it finds the delimiter and the header, and cuts rows into cells.
package table

import (
	"bytes"
	"cmp"
	"regexp"

	"proxfit/internal/format"
	"proxfit/internal/format/columns"
)

// Format is a table of delimited text.
var Format = &format.Format{
	Name: format.Table, Aliases: []string{"csv", "tsv"}, Description: "a table",
	Flags:  columns.Flags,
	Detect: func(head []byte) bool { return len(format.SampleLines(head)) > 0 },
	NewInspector: func(l *format.Layout, o format.Options) format.Inspector {
		return &inspector{Inspector: columns.Inspector{Layout: l, Options: o}}
	},
	Complete:  columns.Complete,
	NewReader: func(l *format.Layout) format.Reader { return format.NewTextReader(l, newParser(l)) },
}

type inspector struct{ columns.Inspector }

var separatorHint = regexp.MustCompile(`^"?sep=([,;|\t])"?\r?[\r\n]`)

// Inspect finds where a file's rows start, and adds some of them to the sample.
func (in *inspector) Inspect(f *format.File, s *format.Stream) error {
	head, err := firstLines(f, s)
	if err != nil {
		return err
	}
	var hinted byte
	if hint := separatorHint.FindSubmatch(head); hint != nil { // Excel's
		hinted, head = hint[1][0], head[len(hint[0]):]
		f.Start, f.StartLine = f.Start+int64(len(hint[0])), 1
	}
	if in.File == nil {
		in.Delimiter = cmp.Or(hinted, findDelimiter(head, in.Options.Format))
	}
	records := dialect{in.Delimiter}.records(head, columns.SampleRows)
	if len(records) == 0 {
		return nil
	}
	findHeader := in.findRepeatedHeader
	if in.File == nil {
		in.File, findHeader = f, in.findFirstHeader
	}
	header, err := findHeader(f, records)
	if err != nil {
		return err
	}
	if header >= 0 {
		f.Start, f.StartLine = f.Start+records[header].end, f.StartLine+records[header].endLines
	}
	for _, r := range records[header+1:] {
		in.add(r)
	}
	return nil
}

// firstLines returns enough of the text to judge a table by, even a very wide one.
func firstLines(f *format.File, s *format.Stream) ([]byte, error) {
	const enoughLines, fewestLines, enoughBytes, growth = preambleRows, 5, 1 << 20, 4
	for {
		head := s.Head()
		lines := max(bytes.Count(head, []byte{'\n'}), bytes.Count(head, []byte{'\r'}))
		switch size := len(head); {
		case s.Ended():
			return append(bytes.Clone(head[f.Start:]), '\n'), nil
		case lines >= enoughLines, lines >= fewestLines && size >= enoughBytes, lines > 0 && size > format.MaxLine:
			return head[f.Start:], nil
		case size > format.MaxLine:
			return nil, f.FaultAt(0, format.ErrLongLine)
		}
		if err := s.Fill(min(growth*len(head), format.MaxLine+1)); err != nil {
			return nil, err
		}
	}
}
