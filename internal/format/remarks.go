package format

import (
	"fmt"
	"strings"
)

// Placeholder is the prediction for a row that cannot be scored.
const Placeholder = "NA"

// CannotScore follows the number of such rows in a remark.
const CannotScore = " cannot be scored, so the prediction is " + Placeholder

// Remedy comes last in a refusal, before the flags with which the same command will work.
const Remedy = "\nIt will work with "

// Remarks returns what the user should know about how the rows were read.
func (l *Layout) Remarks(f *Format, t Tally) []string {
	notes := l.Notes
	add := func(applies bool, format string, args ...any) {
		if applies {
			notes = append(notes, fmt.Sprintf(format, args...))
		}
	}
	add(f.Indexed && t.Indices.Zero && !l.Stored, "the data has index 0, so it is read as zero-based")
	add(f.Indexed && t.Indices.Zero && l.Stored && l.Schema.Base == 1,
		"the data has index 0, but the model's data was one-based: check that both number their features alike")
	add(t.Dropped > 0 && (l.Stored || l.Table.DropMissing), "dropped %s with a missing value", Count(t.Dropped, "row"))
	add(t.Dropped > 0 && !l.Stored && !l.Table.DropMissing, "dropped %s with a missing target", Count(t.Dropped, "row"))
	add(t.Unseen > 0, "ignored %s of features unseen in training", Count(t.Unseen, "value"))
	if found := t.Found.Of[Subject{Flaw: Blank}]; found != nil {
		add(true, "passed over %s, with no prediction: %s", Count(found.Count, "empty line"), l.listRows(found))
	}
	if found := t.Found.Of[Subject{Flaw: Unscored}]; found != nil {
		add(true, "%s%s: %s", Count(found.Count, "row"), CannotScore, l.listRows(found))
	}
	if l.Table == nil {
		return notes
	}
	for _, kind := range []struct {
		flaw   Flaw
		target bool
		pooled bool
		format string
	}{
		{Unseen, false, false, "ignored %s with a category unseen in training: %s"},
		{Unseen, false, true, "pooled %s with a category that was rare or unseen in training: %s"},
		{Stray, false, false, "took %s of text in a numeric column for missing: %s"},
		{Unseen, true, false, "the model has no class for the label in %s: %s"},
		{Stray, true, false, "the metrics leave out %s whose label is no number: %s"},
	} {
		cells, list := l.listCells(t.Found, kind.flaw, func(f *Field) bool {
			return kind.target == (f.Role == Target) && kind.pooled == (f.Role == Feature && l.Schema.Columns[f.Column].Pooled)
		})
		if kind.target && kind.flaw == Unseen {
			const shown = 12
			list += ", where the model has " + quoteAll(l.Schema.Classes[:min(shown, len(l.Schema.Classes))])
		}
		add(cells > 0, kind.format, Count(cells, "cell"), list)
	}
	return notes
}

// Where names a case's line, and its file if there are several.
func (l *Layout) Where(c Case) string {
	place := l.Files[c.File].Place(c.Lines)
	if len(l.Files) > 1 {
		return l.Files[c.File].Name() + ": " + place
	}
	return place
}

func (l *Layout) listRows(found *Finding) string {
	var places []string
	for k, c := range found.First {
		place := l.Where(c)
		if c.Text != "" && (k == 0 || c.Text != found.First[k-1].Text) {
			place += " (" + c.Text + ")"
		}
		places = append(places, place)
	}
	if more := found.Count - int64(len(places)); more > 0 {
		places = append(places, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(places, ", ")
}

// listCells names the chosen fields that have a flaw, with some of the texts.
func (l *Layout) listCells(all Findings, flaw Flaw, chosen func(*Field) bool) (cells int64, _ string) {
	var items []string
	for k := range l.Table.Fields {
		if found, field := all.Of[Subject{flaw, k}], &l.Table.Fields[k]; found != nil && chosen(field) {
			var texts []string
			for _, c := range found.First {
				texts = append(texts, c.Text)
			}
			cells += found.Count
			items = append(items, fmt.Sprintf("column %s has %s (first on %s)", Quote(field.Name), quoteAll(texts), l.Where(found.First[0])))
		}
	}
	return cells, Enumerate(items, "; ")
}

func quoteAll(texts []string) string {
	quoted := make([]string, len(texts))
	for k, text := range texts {
		quoted[k] = Quote(text)
	}
	return strings.Join(quoted, ", ")
}

// Enumerate joins what is said of some columns, of which a table may have thousands.
func Enumerate(items []string, separator string) string {
	const most = 200
	if len(items) > most {
		items = append(items[:most:most], fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(items, separator)
}
