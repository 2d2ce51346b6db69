package columns

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"

	"proxfit/internal/format"
)

// values returns the different cells in column k of the sample.
func (in *Inspector) values(k int) (cells [][]byte) {
	seen := map[string]bool{}
	for _, r := range in.Rows {
		if !seen[string(r[k])] {
			seen[string(r[k])], cells = true, append(cells, r[k])
		}
	}
	return cells
}

// findType decides from the sample whether a feature or the target is text, and how it writes its numbers.
func (in *Inspector) findType(k int) {
	field, steps := &in.Table.Fields[k], in.Table.Steps
	field.Text = field.Forced || in.holdsText(k)
	switch feature := field.Role == format.Feature; {
	case field.Forced:
	case feature && !field.Text && steps.DropIdentifiers && in.identifies(k):
		field.Text, field.Settled = true, true // the census tells identifiers from codes that recur
	case feature && !field.Text && identifierName.MatchString(field.Name) && len(in.values(k)) == len(in.Rows) && !steps.DropIdentifiers:
		in.Notef("column %s is used as a feature; if it is an identifier, pass --ignore %[1]s", format.Quote(field.Name))
	case steps.Coerce || steps.Dates != "":
		findNotation(field, slices.DeleteFunc(in.values(k), IsMissingNumber), in.Table)
	}
}

// holdsText prefers numbers: a stray cell in a numeric column is reported, while coding numbers as categories would go unseen.
func (in *Inspector) holdsText(k int) bool {
	lead, words := 0, map[string]bool{} // lead = words − numbers
	for _, r := range in.Rows {
		if _, ok := number(r[k], in.Table.Mark, in.Table.Grouped); ok || LooksNumeric(r[k]) {
			lead--
		} else if !IsMissingNumber(r[k]) {
			lead, words[string(r[k])] = lead+1, true
		}
	}
	if lead <= 0 {
		return false
	}
	return 2*len(words) > len(slices.DeleteFunc(in.values(k), IsMissingNumber))
}

var (
	identifierName = regexp.MustCompile(`(?i:(^|[ _.])(id|uuid|guid|name|index)$)|[a-z]I[dD]$|^Unnamed: 0$`)
	// Whole numbers under such a name are codes,
	codeName = regexp.MustCompile(`(?i:(^|[ _.-])(id|uuid|guid)$)|[a-z]I[dD]$`)
	// and under such a name if they all differ. That takes in userid and clientid, but not paid or acid.
	serialName = regexp.MustCompile(`(?i:(^|[ _.-])(no\.?|nr|number|key|order|row|serial|idx)$|^(index|pid|uid)$|(er|nt|ee|ct|em|ow|rd)id$)|[a-z](No|Number|Key)$|^Unnamed: 0$`)
	timeName   = regexp.MustCompile(`(?i)^[tx]$|time|year|month|week|day|hour|step|period`)
)

// identifies reports whether a numeric column holds whole numbers that name things and measure nothing.
func (in *Inspector) identifies(k int) bool {
	const countedRows = 100 // in fewer, a real measurement may count 1, 2, 3...
	name, cells := in.Table.Fields[k].Name, slices.DeleteFunc(in.values(k), IsMissingNumber)
	counts := k == 0 && len(cells) >= countedRows && !timeName.MatchString(name)
	for i, cell := range cells {
		digits := bytes.TrimSuffix(bytes.TrimPrefix(cell, []byte("-")), []byte(".0"))
		if len(bytes.Trim(digits, "0123456789")) > 0 {
			return false
		}
		counts = counts && (string(digits) == strconv.Itoa(i) || string(digits) == strconv.Itoa(i+1))
	}
	return codeName.MatchString(name) || len(cells) == len(in.Rows) && (counts || len(cells) >= allDifferentRows && serialName.MatchString(name))
}

// findNotation makes a field numeric if the steps allow a notation in which nearly all these different cells are numbers.
func findNotation(field *format.Field, cells [][]byte, t *format.TableLayout) bool {
	if !slices.ContainsFunc(cells, func(cell []byte) bool { return !LooksNumeric(cell) }) { // 2024.10 is no month
		return false
	}
	var candidates []format.Notation // the first of the best is taken
	if t.Steps.Dates != "" && field.Role == format.Feature {
		candidates = dateOrders(cells, t.Steps.Dates)
	}
	if unit := commonUnit(cells); t.Steps.Coerce && unit != "" {
		candidates = append(candidates, format.Notation{Unit: unit, DecimalComma: t.Mark == ','}, format.Notation{Unit: unit, DecimalComma: t.Mark != ','})
	}
	best, most, tied := format.Notation{}, 0, false
	for _, n := range candidates {
		read := 0
		for _, cell := range cells {
			if _, ok := readNumber(cell, t.Dialect, &n); ok {
				read++
			}
		}
		if read > most {
			best, most, tied = n, read, false
		} else if read == most {
			tied = true
		}
	}
	const nearlyAll = 0.9
	if most == 0 || float64(most) < nearlyAll*float64(len(cells)) {
		return false
	}
	field.Text, field.Notation, field.Settled = false, best, !tied || best.Date == format.YearFirst || best.Unit != ""
	return true
}

// retype corrects a numeric feature in which the census has found too much text, and reports whether it did.
func retype(field *format.Field, census *format.FieldCensus, rows int64, t *format.TableLayout) bool {
	if field.Role != format.Feature || field.Text || field.Settled || census.Texts == nil {
		return false
	}
	var cells [][]byte
	for _, text := range census.Texts.Sample {
		cells = append(cells, []byte(text.Text))
	}
	slices.SortFunc(cells, bytes.Compare)
	// A word or two, however common, is a way to write "missing".
	const fewWords, rare = 2, 0.05
	present := rows - census.Missing
	textual := census.Texts.Cells == present || t.Steps.Coerce && len(cells) > fewWords && float64(census.Texts.Cells) > rare*float64(present)
	switch {
	case (textual || field.Date != "") && findNotation(field, cells, t):
	case textual && field.Date == "":
		field.Text = true
	default:
		return false
	}
	field.Settled = !field.Text || t.Steps.Coerce
	return true
}
