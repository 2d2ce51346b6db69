package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

// A record is one of the first rows of a table.
type record struct {
	cells         [][]byte
	comment       bool
	quoted        bool  // its first cell is
	line          int64 // how many lines come before it
	end, endLines int64 // the bytes and lines up to its end
}

// width leaves out empty cells at the end.
func (r record) width() int {
	n := len(r.cells)
	for n > 0 && len(r.cells[n-1]) == 0 {
		n--
	}
	return n
}

func (r record) filled() (n int) {
	for _, cell := range r.cells {
		n += int(scan.Bit(len(cell) > 0))
	}
	return n
}

func (r record) names() []string {
	names := make([]string, r.width())
	for k := range names {
		names[k] = format.CleanText(string(r.cells[k]))
	}
	return names
}

// preambleRows is how many records may come before the first row.
const preambleRows = 50

// records splits the first lines of a text that are not empty.
func (d dialect) records(head []byte, most int) (records []record) {
	text := bytes.Clone(head)
	if end := format.NormalizeLines(text, d.Delimiter); end > 0 {
		text = text[:end]
	}
	var lines int64
	for rest := text; len(rest) > 0 && len(records) < most; {
		var line []byte
		line, rest = d.cutRecord(rest)
		r := record{line: lines, end: int64(len(text) - len(rest)), endLines: lines + 1 + format.CountLines(line)}
		lines = r.endLines
		if d.isEmpty(line) {
			continue
		}
		r.cells, _ = d.split(make([][]byte, 0, min(bytes.Count(line, []byte{d.Delimiter}), format.MaxColumns)+1), line) // parsing reports a bad quote
		r.comment, r.quoted = line[0] == '#' && !bytes.HasPrefix(line, []byte("#N/A")), line[0] == '"'
		records = append(records, r)
	}
	return records
}

// usualWidth returns the commonest number of cells, and the share of the records that have it.
func usualWidth(records []record) (width int, share float64) {
	counts, total := map[int]int{}, 0
	comments := !slices.ContainsFunc(records[min(1, len(records)):], func(r record) bool { return !r.comment })
	for _, r := range records {
		if n := len(r.cells); comments || !r.comment { // if all look like comments, they are rows
			counts[n]++
			total++
			if counts[n] > counts[width] || counts[n] == counts[width] && n > width {
				width = n
			}
		}
	}
	return width, float64(counts[width]) / float64(max(1, total))
}

// findDelimiter takes the one that cuts the rows most evenly. A comma also
// turns up in numbers and a space in text, so they must do better than the others.
func findDelimiter(head []byte, option string) byte {
	candidates := []byte("\t;,| ")
	switch option {
	case "tsv":
		return '\t'
	case "csv":
		candidates = []byte(";,")
	}
	best, bestShare := byte(','), 0.0
	for _, delimiter := range candidates {
		if delimiter != ' ' && bytes.IndexByte(head, delimiter) < 0 {
			continue
		}
		width, share := usualWidth(dialect{Delimiter: delimiter}.records(head, 2*preambleRows))
		if width > 1 && share > bestShare {
			best, bestShare = delimiter, share
		}
	}
	return best
}

// add keeps a record of the right width, while the sample has room.
func (in *inspector) add(r record) {
	if !in.Full() && len(r.cells) >= in.Width && r.width() <= in.Width {
		in.Rows = append(in.Rows, r.cells)
	}
}

// findRepeatedHeader returns which record of a later file is the header again, or -1.
func (in *inspector) findRepeatedHeader(f *format.File, records []record) (int, error) {
	want := slices.DeleteFunc(slices.Clone(in.Names), func(name string) bool { return name == "" })
	header := findNames(records, want)
	if header < 0 {
		return -1, nil
	}
	got := slices.DeleteFunc(uncomment(records[header], in.Delimiter).names(), func(name string) bool { return name == "" })
	if !slices.EqualFunc(got, want, strings.EqualFold) {
		return 0, f.FaultAt(records[header].line, fmt.Errorf("the columns differ from those of %s in name or order", in.File.Name()))
	}
	return header, nil
}

// findNames returns the first record that holds most of these names, or -1.
func findNames(records []record, names []string) int {
	wanted := map[string]bool{}
	for _, name := range names {
		wanted[strings.ToLower(name)] = true
	}
	for i, r := range records[:min(len(records), preambleRows)] {
		found := map[string]bool{}
		for _, name := range r.names() {
			if lower := strings.ToLower(name); wanted[lower] {
				found[lower] = true
			}
		}
		if 2*len(found) > len(wanted) {
			return i
		}
	}
	return -1
}
