// Package columns turns named columns into features, for every format that has them. From a Sample it finds each
// column's role and type, from a census how to code it, and then a Coder codes the rows.
package columns

import (
	"cmp"

	"proxfit/internal/format"
)

// Flags are those of a format with columns.
var Flags = []string{
	"--target", "--ignore", "--categorical", "--keep", "--weight-column", "--offset-column", "--exposure-column", "--fold-column", "--event-column",
	"--missing", "--coerce", "--dates", "--drop-identifiers", "--drop-constant", "--merge-spellings", "--min-count", "--hash-bits",
}

// A Sample is the header and the first rows of a table, which may come from several files.
type Sample struct {
	File        *format.File // the first with columns, or nil
	Names       []string     // nil without a header
	Width       int
	Rows        [][][]byte
	Delimiter   byte  // of delimited text
	Categorical []int // the columns that the file declares so
}

// SampleRows is how many rows decide the columns' types.
const SampleRows = 1000

// Full reports whether the sample needs no more rows.
func (s *Sample) Full() bool {
	const mostCells, fewestRows = 1 << 18, 4 // a wide table's stops at so many cells, once it has a few rows
	return len(s.Rows) >= SampleRows || len(s.Rows) >= fewestRows && len(s.Rows)*s.Width >= mostCells
}

// An Inspector fills in a layout from a sample. A format's own embeds it, and adds the Inspect that takes the sample.
type Inspector struct {
	*format.Layout
	Sample
	Options format.Options
}

// resolve turns on the steps that others stand for or need.
func resolve(s format.Steps) format.Steps {
	if s.All {
		s.Coerce, s.DropIdentifiers, s.DropConstant, s.MergeSpellings, s.Dates = true, true, true, true, cmp.Or(s.Dates, "auto")
	}
	s.Impute = s.Impute || s.Coerce
	return s
}

func hashes(s format.Steps) bool { return s.All || s.HashBits > 0 }
