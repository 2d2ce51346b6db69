package format

import "strconv"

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

	// The rest is for tables.
	Target  string   `json:"target,omitempty"`
	Names   []string `json:"names,omitempty"`   // one per feature; "colour=red" for a category
	Columns []Column `json:"columns,omitempty"` // the columns that make the features, in order
	// Offset and Exposure name the columns that gave the rows' offsets.
	Offset   string `json:"offset,omitempty"`
	Exposure string `json:"exposure,omitempty"`
	Event    string `json:"event,omitempty"` // the column that told events from censored rows
	// Unnamed is the number of columns of a table that had no header, and otherwise 0. They are called column1, column2...
	Unnamed int `json:"unnamed,omitempty"`
}

// Column is a table column that gives one feature, or one for each of its categories.
type Column struct {
	Name       string   `json:"name"`
	Categories []string `json:"categories,omitempty"` // sorted
}

// Width is the number of features that the column gives.
func (c Column) Width() int { return max(1, len(c.Categories)) }

// HasOffsets reports whether each row's score needs its offset.
func (s *Schema) HasOffsets() bool { return s.OffsetFile || s.Offset != "" || s.Exposure != "" }

// Name returns feature j's column name, or its index as the file writes it.
func (s *Schema) Name(j int) string {
	if j < len(s.Names) {
		return s.Names[j]
	}
	return strconv.Itoa(j + s.Base)
}
