package cli

import "proxfit/internal/format"

// dataFlags are the flags of every command that reads data. They convert to format.Options.
type dataFlags struct {
	Format       string   `group:"Input" name:"input-format" enum:"auto,libsvm,csv,tsv,table,numpy" default:"auto" help:"Format of the data, if its content does not tell: ${enum}."`
	Target       string   `group:"Input" placeholder:"NAME|NUMBER" help:"A table's label column; numbers count from 1."`
	Ignore       []string `group:"Input" placeholder:"COLUMN" help:"Table columns to leave out."`
	Categorical  []string `group:"Input" placeholder:"COLUMN" help:"Table columns to one-hot code, whatever they look like."`
	DropMissing  bool     `group:"Input" help:"Skip table rows that have a missing value."`
	Header       string   `group:"Input" enum:"auto,yes,no" default:"auto" help:"Whether a table's first row names its columns: ${enum}."`
	Decimal      string   `group:"Input" enum:"auto,point,comma" default:"auto" help:"A table's decimal mark: ${enum}."`
	Labels       string   `group:"Input" placeholder:"FILE" help:"Labels for .npy or .npz data: a .npy vector, or text with one a line."`
	WeightColumn string   `group:"Input" placeholder:"NAME|NUMBER" help:"A table's column of row weights."`
	WeightFile   string   `group:"Input" placeholder:"FILE" help:"Row weights: a .npy vector, or text with one a line."`

	OffsetColumn         string `group:"Input" placeholder:"NAME|NUMBER" help:"A table's column of offsets, which are added to the rows' scores."`
	OffsetFile           string `group:"Input" placeholder:"FILE" help:"Offsets: a .npy vector, or text with one a line."`
	ExposureColumn       string `group:"Input" placeholder:"NAME|NUMBER" help:"A table's column whose logarithm is added to the offsets."`
	FoldColumn, FoldFile string `kong:"-"` // only cv has them
	EventColumn          string `group:"Input" xor:"events" placeholder:"NAME|NUMBER" help:"For the cox loss, a table's column with 1 for an event and 0 for a censored row."`
	EventFile            string `group:"Input" xor:"events" placeholder:"FILE" help:"The same as a .npy vector, or text with one a line."`

	Schema *format.Schema `kong:"-"`
}
