// Package libsvm reads lines of the form "label[:weight] [qid:n] index:value ... [# comment]".
package libsvm

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

// Format is LIBSVM text.
var Format = &format.Format{
	Name: format.LIBSVM, Description: "LIBSVM text", Indexed: true, Detect: detect,
	NewInspector: func(l *format.Layout, o format.Options) format.Inspector { return &inspector{Layout: l, options: o} },
	NewReader: func(l *format.Layout) format.Reader {
		return format.NewTextReader(l, parser{optionalLabels: l.Stored, weighted: l.LabelWeights})
	},
}

// Pair matches a token of the form index:value.
var Pair = regexp.MustCompile(`^(\d+|qid):[^:,;]*$`)

// detect tells LIBSVM text from a table by a vote of the first lines.
func detect(head []byte) bool {
	lines, sparse := format.SampleLines(head), 0
	for i, line := range lines {
		tokens := bytes.Fields(line)
		switch {
		case len(tokens) > 1 && startsRow(tokens[0]) && bytes.ContainsRune(tokens[1], ':'), allSparse(tokens):
			sparse++
		case i == 0 && len(tokens) > 1 && !scan.IsNumber(tokens[0]) && !bytes.ContainsRune(line, ':'):
			return false // under a header, "12:30" is a time
		}
	}
	return sparse > 0 && 2*sparse >= len(lines)
}

// startsRow reports whether a token is a label, with or without a weight.
func startsRow(token []byte) bool {
	label, weight, weighted := bytes.Cut(token, []byte{':'})
	return scan.IsNumber(label) && (!weighted || scan.IsNumber(weight))
}

// allSparse reports whether all that follows a line's label is index:value. The last token may have been cut short.
func allSparse(tokens [][]byte) bool {
	if len(tokens) > 1 {
		tokens = tokens[1:max(2, len(tokens)-1)]
	}
	return !slices.ContainsFunc(tokens, func(token []byte) bool { return !Pair.Match(token) })
}

type parser struct {
	optionalLabels, weighted bool
}

func (l parser) Survey(text []byte, s *format.Survey) error {
	s.Entries += int64(bytes.Count(text, []byte{':'}))
	commented := bytes.IndexByte(text, '#') >= 0
	for len(text) > 0 {
		var line []byte
		line, text = format.CutLine(text)
		s.Lines++
		if commented {
			line, _, _ = bytes.Cut(line, []byte{'#'})
		}
		if scan.SkipBlanks(line, 0) == len(line) {
			continue
		}
		s.Rows++
		if l.weighted {
			line = bytes.TrimLeft(line, " \t")
			line = line[len(tokenAt(line, 0)):]
		}
		if first := bytes.IndexByte(line, ':'); first >= 0 {
			last := bytes.LastIndexByte(line, ':')
			s.Indices.Add(format.IndexRange{Zero: indexBefore(line, first) == 0, Largest: indexBefore(line, last)})
		}
	}
	return nil
}

// indexBefore returns the valid index that ends at line[colon], or -1.
func indexBefore(line []byte, colon int) int32 {
	start := colon
	for start > 0 && scan.IsDigit(line[start-1]) {
		start--
	}
	index, _ := scanIndex(line, start)
	return index
}

// scanIndex returns the index at text[p:], or -1 if there is none or it is past the limit, and where its digits end.
func scanIndex(text []byte, p int) (int32, int) {
	index, end := scan.Digits(text, p, 0)
	if end == p || index > format.MaxIndex || end-p > scan.MaxDigits {
		return -1, end
	}
	return int32(index), end
}

func (l parser) Parse(text []byte, out *format.Sink) error {
	for p := 0; p < len(text); out.Lines++ {
		var err error
		p = scan.SkipBlanks(text, p)
		if !scan.EndsToken(text[p]) {
			if p, err = l.parseRow(text, p, out); err != nil {
				return err
			}
		} else if l.optionalLabels && text[p] != '#' {
			out.Found.Add(format.Subject{Flaw: format.Blank}, out.Lines, nil)
		}
		comment, rest := format.CutLine(text[p:])
		if bytes.IndexByte(comment, '\r') >= 0 {
			return format.ErrIrregular
		}
		p = len(text) - len(rest)
	}
	return nil
}

// parseRow reads the row at text[p:], up to its comment or line end.
func (l parser) parseRow(text []byte, p int, out *format.Sink) (int, error) {
	label, weight, p, err := l.parseLabel(text, p)
	if err != nil {
		return p, err
	}
	line := text[p:]
	if !out.Direct() {
		line, _ = format.CutLine(line)
	}
	index, value := out.Room(len(line)/len(" 1:1") + 1)
	n := 0
	for usual := true; ; n++ {
		if usual {
			var scanned int
			scanned, p = scan.Entries(text, p, out.Base, index[n:], value[n:])
			// A row that starts with unusual entries tends to go on so.
			n, usual = n+scanned, scanned > 0 || n < 2
		}
		p = scan.SkipBlanks(text, p)
		if scan.EndsToken(text[p]) {
			return p, out.Add(label, weight, index[:n], value[:n])
		}
		j, colon := scanIndex(text, p)
		x, end, ok := scan.Number(text, scan.SkipBlanks(text, colon+1), '.')
		if j < 0 || text[colon] != ':' || !ok || !scan.EndsToken(text[end]) || n == len(index) {
			return p, explainEntry(tokenAt(text, p))
		}
		index[n], value[n], p = j-out.Base, x, end
	}
}

// parseLabel reads the label at text[p:] with its weight, and passes over a query id.
func (l parser) parseLabel(text []byte, p int) (label, weight float64, end int, err error) {
	label, end, ok := scan.Number(text, p, '.')
	weight = 1
	if ok && l.weighted && text[end] == ':' {
		weight, end, ok = scan.Number(text, end+1, '.')
		if !ok || weight < 0 || !scan.EndsToken(text[end]) {
			return 0, 0, p, fmt.Errorf("in %s, the row's weight is not a number from 0", format.Quote(tokenAt(text, p)))
		}
	}
	if !ok || !scan.EndsToken(text[end]) {
		token := tokenAt(text, p)
		switch {
		case bytes.ContainsRune(token, ':') && l.optionalLabels:
			label, end = math.NaN(), p
		case bytes.ContainsRune(token, ':'):
			return 0, 0, p, fmt.Errorf("the row has no label: it starts with %s", format.Quote(token))
		case bytes.ContainsRune(token, ','):
			return 0, 0, p, fmt.Errorf("the label %s: a row has one label, and multilabel data is not supported", format.NotANumber(token))
		default:
			return 0, 0, p, fmt.Errorf("the label %s", format.NotANumber(token))
		}
	}
	if next := scan.SkipBlanks(text, end); text[next] == 'q' && bytes.HasPrefix(text[next:], []byte("qid:")) {
		end = next + len(tokenAt(text, next))
	}
	return label, weight, end, nil
}

func tokenAt(text []byte, p int) []byte {
	end := p
	for end < len(text) && !scan.EndsToken(text[end]) {
		end++
	}
	return text[p:end]
}

// explainEntry says why a token could not be taken as index:value.
func explainEntry(token []byte) error {
	index, value, found := bytes.Cut(token, []byte{':'})
	j, end := scanIndex(index, 0)
	switch {
	case !found:
		return fmt.Errorf("expected index:value, found %s", format.Quote(token))
	case end == 0 || end < len(index):
		return fmt.Errorf("in %s, the index is not a whole number from 0", format.Quote(token))
	case j < 0:
		return fmt.Errorf("index %s is past the limit of %d", format.Quote(index), format.MaxIndex)
	case !scan.IsNumber(value):
		return fmt.Errorf("in %s, the value %s", format.Quote(token), format.NotANumber(value))
	}
	return format.ErrChanged // the entry is valid, so the survey counted too few
}
