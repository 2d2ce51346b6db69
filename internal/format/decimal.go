package format

import (
	"bytes"
	"fmt"
	"regexp"
)

var (
	// groupedNumbers have thousands separators. They are keyed by their decimal mark.
	groupedNumbers = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([,' \x{a0}\x{202f}]\d{3})+(\.\d*)?$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.' \x{a0}\x{202f}]\d{3})+(,\d*)?$`),
	}
	otherMark = map[byte]byte{'.': ',', ',': '.'}
)

// findMark sets the decimal mark from the option, or else from the cells of these fields.
func (t *tableSample) findMark(option string, fields []Field) error {
	if mark, given := map[string]byte{"point": '.', "comma": ','}[option]; given {
		t.Mark, t.Grouped = mark, true
		return nil
	}
	votes, grouped := map[byte]int{}, map[byte]bool{}
	var unsure []byte // a cell whose mark may separate thousands
	for _, r := range t.rows {
		for k, cell := range r.cells[:t.width] {
			i := bytes.LastIndexAny(cell, ".,")
			if i < 0 || !fields[k].used() || fields[k].Forced {
				continue
			}
			mark := cell[i]
			switch _, plain := parseNumber(cell, mark); {
			case plain && (mark == ',' || t.Delimiter == ';') && groupedNumbers[otherMark[mark]].Match(cell):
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
		return t.file.Fault(fmt.Errorf("%s is ambiguous: its mark may be decimal or may separate thousands; "+
			"name the decimal mark with --decimal point or --decimal comma", quote(unsure)))
	}
	if t.Mark = '.'; votes[','] > votes['.'] {
		t.Mark = ','
	}
	t.Grouped = grouped[t.Mark] && votes[otherMark[t.Mark]] == 0
	return nil
}
