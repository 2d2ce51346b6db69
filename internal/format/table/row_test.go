package table

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

// parserOf has a field for each letter: n for numbers, t for text, i if it is ignored, and s for a spacer.
func parserOf(kinds string, delimiter byte) *parser {
	l := &format.Layout{Table: &format.TableLayout{Dialect: format.Dialect{Delimiter: delimiter, Mark: '.'}}}
	for _, kind := range kinds {
		role := map[rune]format.Role{'i': format.Ignored, 's': format.Spacer}[kind]
		l.Table.Fields = append(l.Table.Fields, format.Field{Role: role, Text: kind == 't'})
	}
	return newParser(l)
}

// rowRead writes out what the parser has given its coder.
func rowRead(p *parser) (cells []string) {
	for k := range p.fields {
		if slices.Contains(p.coder.Others, k) {
			cells = append(cells, fmt.Sprintf("%q", p.coder.Cells[k]))
		} else if p.fields[k].Used() {
			cells = append(cells, fmt.Sprint(p.coder.Numbers[k]))
		}
	}
	return append(cells, fmt.Sprint(p.coder.Others))
}

// readBothWays checks that a row which readSplit takes is the one that readInTurn gives, and reports whether it does take it.
func readBothWays(t *testing.T, kinds, text string, delimiter byte) bool {
	t.Helper()
	line := []byte(text + "\n" + strings.Repeat("1,", scan.Slack))[:len(text)]
	quick, general := parserOf(kinds, delimiter), parserOf(kinds, delimiter)
	if !quick.readSplit(line) {
		return false
	}
	if err := general.readInTurn(line); err != nil || !slices.Equal(rowRead(quick), rowRead(general)) {
		t.Fatalf("%q as %s is %v when split first, and otherwise %v (%v)", text, kinds, rowRead(quick), rowRead(general), err)
	}
	return true
}

func TestSplittingFirstGivesTheSameRow(t *testing.T) {
	const rows = 5000
	r, taken := rand.New(rand.NewPCG(1, 2)), 0
	cells := []string{"", "1", "-2.50", "1e-3", "+4", "0.12345678901234567", " 7", "8 ", "NA", "red", "a b", ` "c" `, `"1.5"`, `""`, `5" nail`, "\t"}
	faults := []string{`"a,b"`, `"a`, `b"`, `"a"b`, "Total", ","}
	for range rows {
		var kinds strings.Builder
		row, delimiter := make([]string, 1+r.IntN(1<<r.IntN(9))), ",\t"[r.IntN(2)]
		for k := range row {
			kinds.WriteByte("nnnnnnttttii"[r.IntN(12)])
			row[k] = cells[r.IntN(len(cells))]
		}
		row[r.IntN(len(row))] = slices.Concat(cells, faults)[r.IntN(len(cells)+len(faults))]
		if readBothWays(t, kinds.String(), strings.Join(row[r.IntN(10)/9:], string(delimiter)), delimiter) {
			taken++
		}
	}
	if taken < rows/2 {
		t.Errorf("only %d rows were split first", taken)
	}
}

func FuzzSplittingFirst(f *testing.F) {
	f.Add(`1.5,a,"b",,-7`)
	f.Add(`,"a,b",,`)
	f.Fuzz(func(t *testing.T, line string) {
		if !strings.ContainsAny(line, "\r\n") {
			readBothWays(t, "ntisn", line, ',')
			readBothWays(t, "tnnnt", line, ',')
		}
	})
}
