// Package format holds what the input formats share: options, the schema, files and their compression, and the
// sink that takes parsed rows. Each format has a package below this one, and package input lists them.
// None knows of ranks: package partition decides who parses which bytes.
package format

// A Format is one way of storing rows in files.
type Format struct {
	Name        string   // in Options.Format, Layout.Format and Schema.Format
	Aliases     []string // in Options.Format
	Stores      string   // in Schema.Format, where that is another format's name
	Description string   // in messages, such as "a table"
	Flags       []string // that it takes, of those that not every format does

	Binary  bool // it is read by ranges of rows, not of bytes
	Indexed bool // its rows give their own indices, from which Schema.Cover finds the base and the width

	// Detect reports whether a file that starts so has this format.
	Detect       func(head []byte) bool
	NewInspector func(*Layout, Options) Inspector
	// Complete, if set, finishes the schema of training data from the survey of all of it. If instead it corrects the
	// layout, it asks for the survey again.
	Complete func(*Layout, Survey) (again bool, err error)
	// NewReader returns a reader for the layout as it now stands.
	NewReader func(*Layout) Reader
}

// An Inspector fills in a Layout from the start of each file. Describe or Match is called last.
type Inspector interface {
	Inspect(f *File, s *Stream) error
	// Describe sets as much of the schema of training data as can be known before the survey.
	Describe() error
	// Match fits the files to a Stored schema, whose format has the given description.
	Match(trainedOn string) error
}

// A Reader takes two passes, so that rows can be written once, to arrays of the right size. It serves one goroutine.
type Reader interface {
	// Survey adds the piece to s. It may leave faults in the rows for Parse to report.
	Survey(p Piece, s *Survey) error
	// Parse adds the piece's rows to out.
	Parse(p Piece, out *Sink) error
	Close()
}

// A Piece is a run of consecutive rows of one file.
type Piece struct {
	File int
	// Lo and Hi are a range of the file's Extent: the lines that begin in these bytes, or these rows of an array.
	Lo, Hi int64
	// Text holds the lines of a Sequential file.
	Text []byte
}
