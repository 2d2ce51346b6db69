package table

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"proxfit/internal/format"
	"proxfit/internal/format/columns"
	"proxfit/internal/format/scan"
	"proxfit/kernels"
)

// layoutOf has a field for each letter: n for numbers, t for text, i if it is ignored, and s for a spacer.
func layoutOf(kinds string, delimiter byte) *format.Layout {
	l := &format.Layout{Table: &format.TableLayout{Dialect: format.Dialect{Delimiter: delimiter, Mark: '.'}}}
	for k, kind := range kinds {
		role := map[rune]format.Role{'i': format.Ignored, 's': format.Spacer}[kind]
		l.Table.Fields = append(l.Table.Fields, format.Field{Name: fmt.Sprint("c", k), Role: role, Text: kind == 't'})
	}
	return l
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
	quick, general := newParser(layoutOf(kinds, delimiter)), newParser(layoutOf(kinds, delimiter))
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

// prepared takes the census of a table whose last field is the target, and then codes its rows.
func prepared(t *testing.T, kinds string, text []byte, splitsFirst bool) (format.Survey, format.Schema, format.Sink) {
	t.Helper()
	l := layoutOf(kinds, ',')
	l.Files, l.Table.Counted, l.Table.Steps = make([]format.File, 1), true, format.Steps{Impute: true, MergeSpellings: true, MinCount: 2, HashBits: 8}
	l.Schema.Impute, l.Table.Fields[len(kinds)-1].Role = true, format.Target
	parser := func() *parser {
		p := newParser(l)
		p.splitsFirst = splitsFirst
		return p
	}
	survey := format.Survey{Census: &format.Census{}}
	if err := parser().Survey(text, &survey); err != nil {
		t.Fatal(err)
	}
	if again, err := columns.Complete(l, survey); again || err != nil {
		t.Fatal(again, err)
	}
	rows, entries := survey.Rows, int(survey.Entries)
	sink := format.Sink{Labels: make([]float64, rows), Ends: make([]int, rows), Index: make([]int32, entries), Values: kernels.NewPacked(kernels.Float64, entries)}
	if err := parser().Parse(text, &sink); err != nil {
		t.Fatal(err)
	}
	return survey, l.Schema, sink
}

// The table has more fields than a word has bits, texts that are others when quoted, rows that are dropped or are not
// split first, and a column whose census turns into a sample midway.
func TestRecalledCellsGiveTheSameFeatures(t *testing.T) {
	const rows = 15_000
	kinds, r := "ttn"+strings.Repeat("i", 60)+"tttn", rand.New(rand.NewPCG(1, 2))
	words := []string{"red", " red", `"red"`, "Red", "", "NA", `""`, `""""`, `""""""`, `5" nail`, `"5"" nail"`, "a text of more than two words", `"a,b"`}
	word := func() string { return words[r.IntN(len(words))] }
	var text []byte
	for i := range rows {
		code, label := fmt.Sprint("code", i*min(i%10, 1)), []string{"", "1", "2", "3", "4", "5", "6", "7"}[r.IntN(8)]
		text = fmt.Appendf(text, "%s,%s,%d,%s%s,%s,rare%d,%s\n", word(), code, r.IntN(9), strings.Repeat(",", 60), word(), word(), r.IntN(1+r.IntN(200)), label)
	}
	wantSurvey, wantSchema, want := prepared(t, kinds, text, false)
	survey, schema, got := prepared(t, kinds, text, true)
	if survey.Census.Fields[1].Texts.Shift == 0 || got.Dropped == 0 {
		t.Errorf("want a sample and dropped rows, got %+v", got.Tally)
	}
	if diff := cmp.Diff(wantSurvey, survey, cmpopts.IgnoreUnexported(format.Texts{})) + cmp.Diff(wantSchema, schema) + cmp.Diff(want.Tally, got.Tally); diff != "" {
		t.Error(diff)
	}
	if !slices.Equal(want.Index[:want.NonZeros], got.Index[:got.NonZeros]) {
		t.Error("the features differ")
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
