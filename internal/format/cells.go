package format

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// A Dialect is how a table writes its cells and its numbers.
type Dialect struct {
	Delimiter byte // a space stands for any run of spaces and tabs
	Mark      byte // the decimal mark
	Grouped   bool // numbers may have thousands separators
}

var errAfterQuote = errors.New(`text follows a closing quote; a quote inside quotes must be doubled ("")`)

// nextCell returns the cell at line[p:] without its padding and quotes, and where the next
// one starts. After the last cell that is beyond len(line).
func (d Dialect) nextCell(line []byte, p int) (cell []byte, next int, err error) {
	p = d.skipPadding(line, p)
	if p == len(line) || line[p] != '"' {
		end := p
		for end < len(line) && !d.separates(line[end]) {
			end++
		}
		return trimBlanks(line[p:end]), end + 1, nil
	}
	end := closingQuote(line, p+1)
	if end == len(line) {
		return nil, 0, ErrIrregular
	}
	next = end + 1
	if d.Delimiter != ' ' {
		next = d.skipPadding(line, next)
	}
	if next < len(line) && !d.separates(line[next]) {
		return nil, 0, errAfterQuote
	}
	return trimBlanks(line[p+1 : end]), next + 1, nil
}

func (d Dialect) separates(b byte) bool { return b == d.Delimiter || b == '\t' && d.Delimiter == ' ' }

func (d Dialect) skipPadding(line []byte, p int) int {
	for p < len(line) && (line[p] == ' ' || line[p] == '\t' && d.Delimiter != '\t') {
		p++
	}
	return p
}

func trimBlanks(text []byte) []byte {
	text = text[skipBlanks(text, 0):]
	for len(text) > 0 && isBlank(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

// cutRecord splits off the first line of a table's text.
func (d Dialect) cutRecord(text []byte) (line, rest []byte) {
	if line, rest = cutLine(text); d.Delimiter == ' ' {
		line = trimBlanks(line)
	}
	return line, rest
}

// split appends a line's cells to cells, and stops just past MaxColumns.
func (d Dialect) split(cells [][]byte, line []byte) ([][]byte, error) {
	for p := 0; p <= len(line) && len(cells) <= MaxColumns; {
		cell, next, err := d.nextCell(line, p)
		if err != nil {
			return cells, err
		}
		cells, p = append(cells, cell), next
	}
	return cells, nil
}

// isEmpty reports whether a line, or the rest of one, has only empty cells.
func (d Dialect) isEmpty(line []byte) bool {
	for p := 0; p < len(line); p++ {
		if line[p] == '"' && p+1 < len(line) && line[p+1] == '"' {
			p++
		} else if line[p] != d.Delimiter && !isBlank(line[p]) && line[p] != endOfFileMark {
			return false
		}
	}
	return true
}

// endOfFileMark is the Ctrl-Z with which DOS tools end a file.
const endOfFileMark = 0x1a

// number reads a cell that holds one number.
func (d Dialect) number(cell []byte) (float64, bool) {
	value, ok := parseNumber(cell, d.Mark)
	if !ok && d.Grouped && groupedNumbers[d.Mark].Match(cell) {
		return parseNumber(bytes.Map(func(r rune) rune {
			if r == '-' || r == rune(d.Mark) || '0' <= r && r <= '9' {
				return r
			}
			return -1
		}, cell), d.Mark)
	}
	return value, ok
}

// isMissing recognises what R, pandas, spreadsheets and databases write for no value.
func isMissing(cell []byte) bool {
	switch string(cell) {
	case "", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "null", "NULL", `\N`:
		return true
	}
	return false
}

// isMissingNumber adds the spellings that can be real values of a text column.
func isMissingNumber(cell []byte) bool {
	switch string(cell) {
	case "-", ".", "na", "None", "-nan", "missing":
		return true
	}
	return isMissing(cell)
}

var tidier = strings.NewReplacer(`""`, `"`, "\r"+string(rune(quotedBreak)), "\n", string(rune(quotedBreak)), "\n", "\u00a0", " ", "\x00", "")

// cleanText returns a name or a category in one form, however the file encodes it.
// Bytes that are not UTF-8 are taken for Windows-1252.
func cleanText(raw string) string {
	var text strings.Builder
	for len(raw) > 0 {
		r, size := utf8.DecodeRuneInString(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		text.WriteRune(r)
		raw = raw[size:]
	}
	return strings.TrimSpace(norm.NFC.String(tidier.Replace(text.String())))
}
