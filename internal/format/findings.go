package format

import "slices"

// A Flaw is something that the user should hear of, once all rows have been read.
type Flaw int

// The flaws of a cell, and then of a row.
const (
	Missing Flaw = iota
	Stray        // text in a numeric field
	Unseen       // a category or a class that the schema lacks

	Unscored // the row cannot be predicted; the text says why
	Blank    // an empty line, which was passed over
)

// A Subject is one flaw in one field, or with the field 0 in whole rows.
type Subject struct {
	Flaw  Flaw
	Field int
}

// A Finding counts the cases of a Subject, and keeps the first few. Those of cells all differ in their text.
type Finding struct {
	Count int64
	First []Case
}

// A Case is a text, and its place: after so many lines of a file's rows.
type Case struct {
	File  int
	Lines int64
	Text  string
}

// Findings are those in a run of consecutive lines.
type Findings struct {
	Of map[Subject]*Finding
	// The run ends with so many lines of this file.
	File  int
	Lines int64
}

func (f *Findings) about(s Subject) *Finding {
	if f.Of == nil {
		f.Of = map[Subject]*Finding{}
	}
	found := f.Of[s]
	if found == nil {
		found = &Finding{}
		f.Of[s] = found
	}
	return found
}

func (f *Finding) wants(flaw Flaw, text []byte) bool {
	const mostCells, mostRows = 3, 10
	if flaw >= Unscored {
		return len(f.First) < mostRows
	}
	return len(f.First) < mostCells && !slices.ContainsFunc(f.First, func(c Case) bool { return c.Text == string(text) })
}

// Add counts a case after so many lines of a piece.
func (f *Findings) Add(s Subject, lines int64, text []byte) {
	found := f.about(s)
	found.Count++
	if found.wants(s.Flaw, text) {
		found.First = append(found.First, Case{Lines: lines, Text: string(text)})
	}
}

// End says of which file the piece was, and how many lines it had.
func (f *Findings) End(file int, lines int64) {
	f.File, f.Lines = file, lines
	for _, found := range f.Of {
		for k := range found.First {
			found.First[k].File = file
		}
	}
}

// Append extends f with the findings in the lines that follow.
func (f *Findings) Append(next Findings) {
	for s, more := range next.Of {
		found := f.about(s)
		found.Count += more.Count
		for _, c := range more.First {
			if c.File == f.File {
				c.Lines += f.Lines
			}
			if found.wants(s.Flaw, []byte(c.Text)) {
				found.First = append(found.First, c)
			}
		}
	}
	if next.File > f.File {
		f.File, f.Lines = next.File, 0
	}
	f.Lines += next.Lines
}
