package table

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

// A dialect splits lines into cells.
type dialect struct{ Delimiter byte }

var errAfterQuote = errors.New(`text follows a closing quote; a quote inside quotes must be doubled ("")`)

// nextCell returns the cell at line[p:] without its padding and quotes, and where the next
// one starts. After the last cell that is beyond len(line).
func (d dialect) nextCell(line []byte, p int) (cell []byte, next int, err error) {
	p = d.skipPadding(line, p)
	if p == len(line) || line[p] != '"' {
		end := d.cellEnd(line, p)
		return trimBlanks(line[p:end]), end + 1, nil
	}
	end := format.ClosingQuote(line, p+1)
	if end == len(line) {
		return nil, 0, format.ErrIrregular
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

// cellEnd returns where the next delimiter is, or the line's end. It looks at eight bytes at a time.
func (d dialect) cellEnd(line []byte, p int) int {
	const eachByte = 0x0101010101010101
	for ; p+8 <= len(line) && d.Delimiter != ' '; p += 8 {
		word := binary.LittleEndian.Uint64(line[p:]) ^ eachByte*uint64(d.Delimiter)
		if zeros := (word - eachByte) &^ word & (0x80 * eachByte); zeros != 0 {
			return p + bits.TrailingZeros64(zeros)>>3
		}
	}
	for p < len(line) && !d.separates(line[p]) {
		p++
	}
	return p
}

func (d dialect) separates(b byte) bool { return b == d.Delimiter || b == '\t' && d.Delimiter == ' ' }

func (d dialect) skipPadding(line []byte, p int) int {
	for p < len(line) && (line[p] == ' ' || line[p] == '\t' && d.Delimiter != '\t') {
		p++
	}
	return p
}

func trimBlanks(text []byte) []byte {
	text = text[scan.SkipBlanks(text, 0):]
	for len(text) > 0 && scan.IsBlank(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

// cutRecord splits off the first line of a table's text.
func (d dialect) cutRecord(text []byte) (line, rest []byte) {
	line, rest = format.CutLine(text)
	if d.Delimiter == ' ' {
		line = trimBlanks(line)
	}
	return line, rest
}

// split appends a line's cells to cells, and stops just past MaxColumns.
func (d dialect) split(cells [][]byte, line []byte) ([][]byte, error) {
	for p := 0; p <= len(line) && len(cells) <= format.MaxColumns; {
		cell, next, err := d.nextCell(line, p)
		if err != nil {
			return cells, err
		}
		cells, p = append(cells, cell), next
	}
	return cells, nil
}

// isEmpty reports whether a line, or the rest of one, has only empty cells.
func (d dialect) isEmpty(line []byte) bool {
	for p := 0; p < len(line); p++ {
		if line[p] == '"' && p+1 < len(line) && line[p+1] == '"' {
			p++
		} else if line[p] != d.Delimiter && !scan.IsBlank(line[p]) && line[p] != endOfFileMark {
			return false
		}
	}
	return true
}

// endOfFileMark is the Ctrl-Z with which DOS tools end a file.
const endOfFileMark = 0x1a
