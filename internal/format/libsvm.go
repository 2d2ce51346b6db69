package format

import (
	"bytes"
	"fmt"
	"math"
)

// libsvmParser reads lines of the form "label [qid:n] index:value ... [# comment]".
type libsvmParser struct {
	optionalLabels bool
}

func (libsvmParser) Survey(text []byte, s *Survey) error {
	s.Entries += int64(bytes.Count(text, []byte{':'}))
	commented := bytes.IndexByte(text, '#') >= 0
	for len(text) > 0 {
		var line []byte
		line, text = cutLine(text)
		s.Lines++
		if commented {
			line, _, _ = bytes.Cut(line, []byte{'#'})
		}
		if skipBlanks(line, 0) == len(line) {
			continue
		}
		s.Rows++
		if first := bytes.IndexByte(line, ':'); first >= 0 {
			last := bytes.LastIndexByte(line, ':')
			s.Indices.add(IndexRange{Zero: indexBefore(line, first) == 0, Largest: indexBefore(line, last)})
		}
	}
	return nil
}

// indexBefore returns the valid index that ends at line[colon], or -1.
func indexBefore(line []byte, colon int) int32 {
	start := colon
	for start > 0 && isDigit(line[start-1]) {
		start--
	}
	index, _ := scanIndex(line, start)
	return index
}

// scanIndex returns the index at text[p:], or -1 if there is none or it is past the limit, and where its digits end.
func scanIndex(text []byte, p int) (int32, int) {
	index, end := scanDigits(text, p, 0)
	if end == p || index > MaxIndex || end-p > maxDigits {
		return -1, end
	}
	return int32(index), end
}

func (l libsvmParser) Parse(text []byte, out *Sink) error {
	for p := 0; p < len(text); out.Lines++ {
		var err error
		if p = skipBlanks(text, p); !endsToken(text[p]) {
			if p, err = l.parseRow(text, p, out); err != nil {
				return err
			}
		}
		comment, rest := cutLine(text[p:])
		if bytes.IndexByte(comment, '\r') >= 0 {
			return ErrIrregular
		}
		p = len(text) - len(rest)
	}
	return nil
}

// parseRow reads the row at text[p:], up to its comment or line end.
func (l libsvmParser) parseRow(text []byte, p int, out *Sink) (int, error) {
	label, p, err := l.parseLabel(text, p)
	if err != nil {
		return p, err
	}
	line := text[p:]
	if out.Dense != nil { // only then is the room scratch, and worth keeping small
		line, _ = cutLine(line)
	}
	index, value := out.room(len(line)/len(" 1:1") + 1)
	n := 0
	for usual := true; ; n++ {
		if usual {
			var scanned int
			scanned, p = scanEntries(text, p, out.Base, index[n:], value[n:])
			// A row that starts with unusual entries tends to go on so.
			n, usual = n+scanned, scanned > 0 || n < 2
		}
		if p = skipBlanks(text, p); endsToken(text[p]) {
			return p, out.add(label, 1, index[:n], value[:n])
		}
		j, colon := scanIndex(text, p)
		x, end, ok := scanNumber(text, colon+1, '.')
		if j < 0 || text[colon] != ':' || !ok || !endsToken(text[end]) || n == len(index) {
			return p, explainEntry(tokenAt(text, p))
		}
		index[n], value[n], p = j-out.Base, x, end
	}
}

// parseLabel reads the label at text[p:], and passes over a query id.
func (l libsvmParser) parseLabel(text []byte, p int) (float64, int, error) {
	label, end, ok := scanNumber(text, p, '.')
	if !ok || !endsToken(text[end]) {
		token := tokenAt(text, p)
		switch {
		case bytes.ContainsRune(token, ':') && l.optionalLabels:
			label, end = math.NaN(), p
		case bytes.ContainsRune(token, ':'):
			return 0, p, fmt.Errorf("the row has no label: it starts with %s", quote(token))
		case bytes.ContainsRune(token, ','):
			return 0, p, fmt.Errorf("the label %s: a row has one label, and multilabel data is not supported", notANumber(token))
		default:
			return 0, p, fmt.Errorf("the label %s", notANumber(token))
		}
	}
	if next := skipBlanks(text, end); text[next] == 'q' && bytes.HasPrefix(text[next:], []byte("qid:")) {
		end = next + len(tokenAt(text, next))
	}
	return label, end, nil
}

func tokenAt(text []byte, p int) []byte {
	end := p
	for !endsToken(text[end]) {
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
		return fmt.Errorf("expected index:value, found %s", quote(token))
	case end == 0 || end < len(index):
		return fmt.Errorf("in %s, the index is not a whole number from 0", quote(token))
	case j < 0:
		return fmt.Errorf("index %s is past the limit of %d", quote(index), MaxIndex)
	case !isNumber(value):
		return fmt.Errorf("in %s, the value %s", quote(token), notANumber(value))
	}
	return ErrChanged // the entry is sound, so it was room that lacked
}
