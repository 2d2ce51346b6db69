package columns

import (
	"bytes"
	"fmt"
	"regexp"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

var (
	// groupedNumbers have thousands separators. They are keyed by their decimal mark.
	groupedNumbers = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([,' \x{a0}\x{202f}]\d{3})+(\.\d*)?$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.' \x{a0}\x{202f}]\d{3})+(,\d*)?$`),
	}
	otherMark = map[byte]byte{'.': ',', ',': '.'}
)

// number reads a cell that holds one number.
func number(cell []byte, mark byte, grouped bool) (float64, bool) {
	value, ok := scan.Parse(cell, mark)
	if !ok && grouped && len(cell) > len("1000") && groupedNumbers[mark].Match(cell) {
		return scan.Parse(bytes.Map(func(r rune) rune {
			if r == '-' || r == rune(mark) || '0' <= r && r <= '9' {
				return r
			}
			return -1
		}, cell), mark)
	}
	return value, ok
}

// LooksNumeric reports whether a cell is a number with either decimal mark.
func LooksNumeric(cell []byte) bool {
	_, withComma := scan.Parse(cell, ',')
	return withComma || scan.IsNumber(cell)
}

// IsMissingNumber adds to format.IsMissing the spellings that can be real values of a text column.
func IsMissingNumber(cell []byte) bool {
	switch string(cell) {
	case "-", ".", "na", "None", "-nan", "missing":
		return true
	}
	return format.IsMissing(cell)
}

// lacks reports whether a field's cell is missing.
func lacks(f *format.Field, cell []byte) bool {
	switch {
	case !f.Text:
		return IsMissingNumber(cell)
	case f.Forced:
		return len(cell) == 0
	}
	return format.IsMissing(cell)
}

// readNumber reads a cell of a numeric field, in its notation.
func readNumber(cell []byte, d format.Dialect, n *format.Notation) (float64, bool) {
	switch {
	case n.Date != "":
		return parseDate(cell, n.Date)
	case n.Unit != "":
		return parseAmount(cell, *n)
	}
	return number(cell, d.Mark, d.Grouped)
}

// strayText says that a cell is no number, and which flag would make it one.
func strayText(cell []byte, d format.Dialect, n format.Notation) string {
	if n.Date != "" {
		return format.Quote(cell) + " is not a date in the order " + n.Date
	}
	if flag := decimalFlag(cell, d); flag != "" {
		return format.NotANumber(cell) + ", unless with " + flag
	}
	return format.NotANumber(cell)
}

// decimalFlag returns the flag with which a cell would be a number, or "".
func decimalFlag(cell []byte, d format.Dialect) string {
	for _, flag := range []struct {
		mark byte
		name string
	}{{'.', "--decimal point"}, {',', "--decimal comma"}} {
		if _, ok := number(cell, flag.mark, true); ok && (!d.Grouped || d.Mark != flag.mark) {
			return flag.name
		}
	}
	return ""
}

// findMark sets the decimal mark from the option, or else from the cells of the fields in use, which completes the dialect.
func (in *Inspector) findMark() error {
	if mark, given := map[string]byte{"point": '.', "comma": ','}[in.Options.Decimal]; given {
		in.Table.Dialect = format.Dialect{Delimiter: in.Delimiter, Mark: mark, Grouped: true}
		return nil
	}
	votes, grouped := map[byte]int{}, map[byte]bool{}
	var unsure []byte // a cell whose mark may separate thousands
	for _, r := range in.Rows {
		for k, cell := range r[:in.Width] {
			i := bytes.LastIndexAny(cell, ".,")
			if i < 0 || !in.Table.Fields[k].Used() || in.Table.Fields[k].Forced {
				continue
			}
			mark := cell[i]
			switch _, plain := scan.Parse(cell, mark); {
			case plain && (mark == ',' || in.Delimiter == ';') && groupedNumbers[otherMark[mark]].Match(cell):
				unsure = cell
			case plain:
				votes[mark]++
			case groupedNumbers[mark].Match(cell):
				votes[mark]++
				grouped[mark] = true
			}
		}
	}
	if len(votes) == 0 && unsure != nil {
		return in.File.Fault(fmt.Errorf("%s is ambiguous: its mark may be decimal or may separate thousands; "+
			"name the decimal mark with --decimal point or --decimal comma", format.Quote(unsure)))
	}
	mark := byte('.')
	if votes[','] > votes['.'] {
		mark = ','
	}
	in.Table.Dialect = format.Dialect{Delimiter: in.Delimiter, Mark: mark, Grouped: in.Schema.Coerce || grouped[mark] && votes[otherMark[mark]] == 0}
	return nil
}
