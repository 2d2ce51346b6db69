package format

import (
	"slices"
	"strconv"
)

// Schema maps a file's columns to features. A model stores it, so that
// prediction reads new data the way the training data was read.
type Schema struct {
	Format   string `json:"format"`
	Base     int    `json:"base"` // the index by which a file calls the first feature: 0 or 1
	Features int    `json:"features"`
	// Classes are the text labels, sorted; a row's label is its index here. Nil when labels are numbers.
	Classes []string `json:"classes,omitempty"`

	// OffsetFile says that the rows' offsets, or a part of them, came from a file.
	OffsetFile bool `json:"offset_file,omitempty"`
	// LabelWeights says that LIBSVM rows began with label:weight.
	LabelWeights bool `json:"label_weights,omitempty"`

	// The rest is for tables.
	Target  string   `json:"target,omitempty"`
	Names   []string `json:"names,omitempty"`   // one per feature, such as "colour=red"; nil if a column is hashed
	Columns []Column `json:"columns,omitempty"` // the columns that make the features, in order
	// Offset and Exposure name the columns that gave the rows' offsets.
	Offset   string `json:"offset,omitempty"`
	Exposure string `json:"exposure,omitempty"`
	Event    string `json:"event,omitempty"` // the column that told events from censored rows
	// Unnamed is the number of columns of a table that had no header, and otherwise 0. They are called column1, column2...
	Unnamed int `json:"unnamed,omitempty"`

	Impute         bool     `json:"impute,omitempty"`       // a missing cell is filled in, as its Column says
	Coerce         bool     `json:"coerce,omitempty"`       // so is text in a numeric column
	LooseTarget    bool     `json:"loose_target,omitempty"` // see Column.Loose
	TargetNotation Notation `json:"target_notation,omitzero"`
	Prepared       []string `json:"prepared,omitempty"` // what was done to the columns, in words
}

// Column is a table column that gives some features: a number, one for each category or one for each hash value; then
// one for the pooled values; then one for a missing value.
type Column struct {
	Name       string   `json:"name"`
	Categories []string `json:"categories,omitempty"` // sorted
	HashBits   int      `json:"hash_bits,omitempty"`
	Pooled     bool     `json:"pooled,omitempty"`
	Missing    bool     `json:"missing,omitempty"`

	Loose bool    `json:"loose,omitempty"` // categories match in any letter case, and with a full stop after them
	Fill  float64 `json:"fill,omitempty"`  // the number that stands for a missing one
	Notation

	Unused bool `json:"-"` // the model has no weight for it, so its cells may be missing
}

// A Notation is how a column writes its numbers, unless they are plain.
type Notation struct {
	Date         string `json:"date,omitempty"` // one of the orders below; the number is the days since 1970 began
	Unit         string `json:"unit,omitempty"` // that stands before or after the number, such as $ or kg
	DecimalComma bool   `json:"decimal_comma,omitempty"`
}

// The orders of a date's numbers. Each also takes dates that start with their year or name their month.
const (
	YearFirst  = "ymd"
	DayFirst   = "dmy"
	MonthFirst = "mdy"
)

// Text reports whether the column holds categories.
func (c *Column) Text() bool { return c.Categories != nil || c.HashBits > 0 || c.Pooled }

// Values counts the features before those for pooled and missing values.
func (c *Column) Values() int {
	switch {
	case c.HashBits > 0:
		return 1 << c.HashBits
	case c.Text():
		return len(c.Categories)
	}
	return 1
}

// Width is the number of features that the column gives.
func (c *Column) Width() int {
	width := c.Values()
	if c.Pooled {
		width++
	}
	if c.Missing {
		width++
	}
	return width
}

// Feature names the column's feature k.
func (c *Column) Feature(k int) string {
	switch {
	case k == c.Values() && c.Pooled:
		return c.Name + "=(other)"
	case k >= c.Values():
		return c.Name + "=(missing)"
	case c.HashBits > 0:
		return c.Name + "#" + strconv.Itoa(k)
	case c.Text():
		return c.Name + "=" + c.Categories[k]
	}
	return c.Name
}

// HasOffsets reports whether each row's score needs its offset.
func (s *Schema) HasOffsets() bool { return s.OffsetFile || s.Offset != "" || s.Exposure != "" }

// Transforms reports whether the features are more than plain numbers and one-hot codes.
func (s *Schema) Transforms() bool {
	return s.Impute || s.Coerce || slices.ContainsFunc(s.Columns, func(c Column) bool {
		return c.HashBits > 0 || c.Pooled || c.Loose || c.Notation != Notation{}
	})
}

// Named reports whether features have names, and not only indices.
func (s *Schema) Named() bool { return s.Names != nil || s.Columns != nil }

// Name returns feature j's name, or its index as the file writes it.
func (s *Schema) Name(j int) string {
	if j < len(s.Names) {
		return s.Names[j]
	}
	for k, within := 0, j; k < len(s.Columns); k++ {
		if within < s.Columns[k].Width() {
			return s.Columns[k].Feature(within)
		}
		within -= s.Columns[k].Width()
	}
	return strconv.Itoa(j + s.Base)
}
