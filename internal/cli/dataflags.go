package cli

import (
	"proxfit/internal/fault"
	"proxfit/internal/format"
)

// dataFlags are the flags of every command that reads data. They convert to format.Options.
type dataFlags struct {
	Format       string   `group:"Input" name:"input-format" enum:"auto,libsvm,csv,tsv,table,numpy,parquet,arff,matrixmarket" default:"auto" help:"Format of the data, if its content does not tell: ${enum}."`
	Target       string   `group:"Input" placeholder:"NAME|NUMBER" brief:"A table's label column" help:"A table's label column; numbers count from 1."`
	Ignore       []string `group:"Input" placeholder:"COLUMN" help:"Table columns to leave out."`
	Categorical  []string `group:"Input" placeholder:"COLUMN" help:"Table columns to one-hot code, whatever they look like."`
	DropMissing  bool     `group:"Input" help:"Skip table rows that have a missing value."`
	Header       string   `group:"Input" enum:"auto,yes,no" default:"auto" help:"Whether a table's first row names its columns: ${enum}."`
	Decimal      string   `group:"Input" enum:"auto,point,comma" default:"auto" help:"A table's decimal mark: ${enum}."`
	Labels       string   `group:"Input" placeholder:"FILE" help:"Labels for NumPy or Matrix Market data: a .npy vector, or text with one a line."`
	WeightColumn string   `group:"Input" placeholder:"NAME|NUMBER" help:"A table's column of row weights."`
	WeightFile   string   `group:"Input" placeholder:"FILE" help:"Row weights: a .npy vector, or text with one a line."`

	OffsetColumn         string `group:"Input" placeholder:"NAME|NUMBER" help:"A table's column of offsets, which are added to the rows' scores."`
	OffsetFile           string `group:"Input" placeholder:"FILE" help:"Offsets: a .npy vector, or text with one a line."`
	ExposureColumn       string `group:"Input" placeholder:"NAME|NUMBER" help:"A table's column whose logarithm is added to the offsets."`
	FoldColumn, FoldFile string `kong:"-"` // only cv has them
	EventColumn          string `group:"Input" xor:"events" placeholder:"NAME|NUMBER" help:"For the cox loss, a table's column with 1 for an event and 0 for a censored row."`
	EventFile            string `group:"Input" xor:"events" placeholder:"FILE" help:"The same as a .npy vector, or text with one a line."`

	Steps format.Steps `kong:"-"` // only the commands that fit have them
	Keep  []string     `kong:"-"` // only predict has it

	Schema *format.Schema `kong:"-"`
}

// prepareFlags choose the steps that prepare a training table.
type prepareFlags struct {
	Prepare bool `group:"Preparing a table" brief:"Standardise, impute, drop identifiers, read dates, pool" help:"Take all the steps below and --standardize, and list what was done. The model stores it, so predict needs no flag."`

	Missing         *string `group:"Preparing a table" enum:"impute,drop" placeholder:"impute|drop" help:"impute fills in the mean and adds an indicator, makes a missing category a level, and drops the rows that lack the target; drop is --drop-missing."`
	Coerce          bool    `group:"Preparing a table" help:"Read amounts such as $1,200 or 3 kg as numbers, and impute other text in a numeric column. It implies --missing impute."`
	Dates           *string `group:"Preparing a table" enum:"auto,dmy,mdy" placeholder:"auto|dmy|mdy" help:"Read dates and times as days since 1970; dmy and mdy say how to read 01/02/2024."`
	DropIdentifiers bool    `group:"Preparing a table" help:"Leave out the columns that name or number the rows."`
	DropConstant    bool    `group:"Preparing a table" help:"Leave out the columns that have one value."`
	MergeSpellings  bool    `group:"Preparing a table" help:"Take Yes, yes and yes. for one category."`
	MinCount        *count  `group:"Preparing a table" placeholder:"N" help:"Pool the categories that have fewer than N rows (with --prepare: 10, and fewer in a table of under 500 rows)."`
	HashBits        *count  `group:"Preparing a table" placeholder:"N" help:"Hash a text column into 2^N features if it has more values than that, or than 10,000 (with --prepare: by its size)."`
}

// apply adds the steps to the options for reading.
func (f *prepareFlags) apply(o *format.Options) error {
	impute := given(f.Missing) == "impute"
	switch {
	case impute && o.DropMissing:
		return fault.Inputf("give either --missing impute or --drop-missing, not both")
	case given(f.HashBits) > format.MaxHashBits:
		return fault.Inputf("--hash-bits must be from 1 to %d, not %d", format.MaxHashBits, *f.HashBits)
	}
	o.DropMissing = o.DropMissing || given(f.Missing) == "drop"
	o.Steps = format.Steps{
		All: f.Prepare, Impute: impute, Coerce: f.Coerce, Dates: given(f.Dates), DropIdentifiers: f.DropIdentifiers, DropConstant: f.DropConstant,
		MergeSpellings: f.MergeSpellings, MinCount: int(given(f.MinCount)), HashBits: int(given(f.HashBits)),
	}
	return nil
}
