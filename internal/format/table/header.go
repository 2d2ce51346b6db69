package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"proxfit/internal/format"
	"proxfit/internal/format/columns"
	"proxfit/internal/format/scan"
)

// findFirstHeader returns the last record before the table's rows, or -1, and sets the table's names and width.
func (in *inspector) findFirstHeader(f *format.File, records []record) (int, error) {
	in.Width, _ = usualWidth(records)
	if in.Width > format.MaxColumns {
		return 0, f.Fault(fmt.Errorf("the table is past the limit of %d columns; LIBSVM text and .npz have no such limit", format.MaxColumns))
	}
	header, err := in.chooseHeader(f, records)
	if err != nil {
		return 0, err
	}
	named := header >= 0
	if !named {
		header = in.skipTitle(f, records)
	}
	filled := 0 // columns up to the last that has a value
	for _, r := range records[header+1:] {
		if len(r.cells) == in.Width {
			filled = max(filled, r.width())
		}
	}
	if !named {
		in.Width = max(1, filled)
		return header, nil
	}
	r := uncomment(records[header], in.Delimiter)
	in.Names = r.names()
	if rest := records[header+1:]; len(r.cells) == in.Width-1 && filled == in.Width && rest[0].quoted {
		in.Names = slices.Insert(in.Names, 0, "") // R's write.table gives row names no heading
	} else if len(r.cells) >= filled {
		in.Names = append(in.Names, make([]string, max(0, filled-len(in.Names)))...)
	}
	in.Width = len(in.Names)
	if slices.ContainsFunc(r.cells, func(cell []byte) bool { return !utf8.Valid(cell) }) {
		in.Notef(columns.LegacyNote)
	}
	if slices.ContainsFunc(records[:header], func(r record) bool { return !r.comment }) {
		in.Notef("the header is on line %d; what is above it was taken for a title", f.StartLine+r.line+1)
	}
	return header, nil
}

// skipTitle returns the last record of the title above a table with no header, or -1. A title has no number where the
// rows have theirs, and either too few cells or one alone where a number belongs.
func (in *inspector) skipTitle(f *format.File, records []record) (last int) {
	g := in.newGuess(records)
	last = -1
	for i, r := range records[:min(len(records), preambleRows)] {
		numbers, words := g.count(r)
		short := len(r.cells) < in.Width && (g.anyNumeric || 2*len(r.cells) <= in.Width)
		switch {
		case r.comment:
		case numbers == 0 && (short || in.Width > 2 && r.filled() == 1 && words == 1):
			last = i
		default:
			if last >= 0 {
				in.Notef("the rows start on line %d; what is above them was taken for a title", f.StartLine+r.line+1)
			}
			return last
		}
	}
	return -1
}

func (in *inspector) newGuess(records []record) *headerGuess {
	g := &headerGuess{records: records, width: in.Width, delimiter: in.Delimiter}
	g.findNumericColumns()
	return g
}

func (in *inspector) chooseHeader(f *format.File, records []record) (int, error) {
	o := in.Options
	if o.Header == "no" {
		return -1, nil
	}
	if header := findNames(records, in.knownNames()); header >= 0 && records[header].width() > in.Width/2 {
		return header, nil
	}
	g := in.newGuess(records)
	data := slices.IndexFunc(records, g.isData)
	if data < 0 {
		data = len(records)
	}
	header := g.bestHeader(min(data, preambleRows))
	// Without numbers there is little evidence, so a model trained without a header decides.
	credible := g.anyNumeric || !in.Stored || o.Schema.Unnamed == 0
	switch {
	case header >= 0 && (o.Header == "yes" || credible && g.namesColumns(header)):
		return header, nil
	case o.Header == "yes":
		return max(0, slices.IndexFunc(records, func(r record) bool { return !r.comment })), nil
	case data == len(records):
		return -1, nil
	}
	// The first row with numbers may yet be a header.
	_, words := g.count(records[data])
	switch numbered := isNumbered(records[data]); {
	case numbered && words > 0:
		return data, nil
	case numbered || words > 0:
		return 0, f.FaultAt(records[data].line, errors.New(g.ambiguity(records[data])+", so it is ambiguous whether this is a header; pass --header yes or --header no"))
	}
	return -1, nil
}

// knownNames returns names that the header must have, if there is one.
func (in *inspector) knownNames() (names []string) {
	if o := in.Options; in.Stored && o.Schema.Unnamed == 0 {
		for _, column := range o.Schema.Columns {
			names = append(names, column.Name)
		}
	} else if o.Target != "" && !scan.IsNumber([]byte(o.Target)) {
		names = []string{format.CleanText(o.Target)}
	}
	if slices.ContainsFunc(names, func(name string) bool { return !scan.IsNumber([]byte(name)) }) {
		return names
	}
	return nil // numbers could be found in any row
}

// A headerGuess tells a header from a title and from data, by the columns that hold numbers further down.
type headerGuess struct {
	records    []record
	width      int
	delimiter  byte
	numeric    []bool
	anyNumeric bool
}

func (g *headerGuess) findNumericColumns() {
	votes := make([]int, g.width)
	for _, r := range g.records[len(g.records)/2:] {
		for k, cell := range r.cells[:min(g.width, len(r.cells))] {
			if columns.LooksNumeric(cell) {
				votes[k] += 2
			} else if !columns.IsMissingNumber(cell) {
				votes[k]--
			}
		}
	}
	for _, vote := range votes {
		g.numeric, g.anyNumeric = append(g.numeric, vote > 0), g.anyNumeric || vote > 0
	}
}

// count returns how many numbers and words a record has in the numeric columns.
func (g *headerGuess) count(r record) (numbers, words int) {
	for k, cell := range r.cells[:min(g.width, len(r.cells))] {
		if g.numeric[k] && columns.LooksNumeric(cell) {
			numbers++
		} else if g.numeric[k] && !columns.IsMissingNumber(cell) {
			words++
		}
	}
	return numbers, words
}

// isData lets a short row of numbers count, so that it is refused and not skipped as a title.
func (g *headerGuess) isData(r record) bool {
	numbers, words := g.count(r)
	full := len(r.cells) >= g.width && r.width() <= g.width && 2*r.filled() > g.width
	return !r.comment && numbers > 0 && (numbers == r.filled() && (numbers > 1 || full) || numbers >= words && full)
}

// bestHeader returns the fullest record before the data that could name the columns, or -1.
// A comment counts if it is the last, because that is how NumPy writes a header.
func (g *headerGuess) bestHeader(data int) int {
	best, most := -1, min(g.width/2, g.width-2)
	for i, r := range g.records[:data] {
		if r.comment && (best >= 0 || g.anyNumeric && i < data-1 && g.records[i+1].comment) {
			continue
		}
		plain := uncomment(r, g.delimiter)
		fits := plain.width() <= g.width && (len(plain.cells) > 1 || g.width == 1 || plain.quoted) // R's header lacks a cell
		if r.comment {
			fits = len(plain.cells) == g.width && (i == data-1 || !bytes.HasPrefix(r.cells[0], []byte("# ")) && g.delimiter != ' ')
		}
		if filled := min(plain.filled(), g.width); fits && filled > max(most, 0) {
			best, most = i, filled
		}
	}
	return best
}

// namesColumns weighs a record's words above numbers, which suggest a header, against its words that recur below, as data does.
func (g *headerGuess) namesColumns(header int) bool {
	names := uncomment(g.records[header], g.delimiter)
	recurring := map[int]bool{}
	for _, r := range g.records[header+1:] {
		if slices.EqualFunc(r.cells, names.cells, bytes.Equal) {
			continue // the header again, in files that were joined
		}
		for k := range min(len(r.cells), len(names.cells), g.width) {
			if !g.numeric[k] && len(r.cells[k]) > 0 && bytes.Equal(r.cells[k], names.cells[k]) {
				recurring[k] = true
			}
		}
	}
	_, words := g.count(names)
	return words >= len(recurring) && (words > 0 || !g.anyNumeric)
}

func (g *headerGuess) ambiguity(r record) string {
	for k, cell := range r.cells[:min(g.width, len(r.cells))] {
		if g.numeric[k] && !columns.LooksNumeric(cell) && !columns.IsMissingNumber(cell) {
			return fmt.Sprintf("the row has numbers, but in column %d %s", k+1, format.NotANumber(cell))
		}
	}
	return "the row counts up like column numbers or years"
}

// isNumbered reports whether a record's numbers are 0, 1, 2, 3..., as pandas heads unnamed columns, or are consecutive years.
func isNumbered(r record) bool {
	var numbers []int
	for _, cell := range r.cells {
		if n, err := strconv.Atoi(string(cell)); err == nil {
			numbers = append(numbers, n)
		} else if columns.LooksNumeric(cell) {
			return false
		}
	}
	for k := range numbers {
		if numbers[k] != numbers[0]+k {
			return false
		}
	}
	return len(numbers) >= 3 && numbers[0] == 0 || len(numbers) >= 2 && numbers[0] >= 1900 && numbers[0] < 2100
}

// uncomment removes the "#" before a header.
func uncomment(r record, delimiter byte) record {
	if !r.comment || len(r.cells) == 0 {
		return r
	}
	r.cells = slices.Clone(r.cells)
	if first := trimBlanks(r.cells[0][1:]); len(first) > 0 {
		r.cells[0] = first
	} else if delimiter == ' ' {
		r.cells = r.cells[1:]
	}
	return r
}
