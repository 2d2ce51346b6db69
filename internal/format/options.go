package format

// Names of formats.
const (
	LIBSVM       = "libsvm"
	Table        = "table"
	NumPy        = "numpy"
	Parquet      = "parquet"
	ARFF         = "arff"
	MatrixMarket = "matrixmarket"
)

// Options says how to read the data. The zero value detects everything from the content.
type Options struct {
	Format       string   // "" or "auto" detects; "csv" and "tsv" are tables with that delimiter
	Target       string   // a table's label column, by name or number from 1
	Ignore       []string // columns to leave out
	Categorical  []string // columns to one-hot code, whatever they look like
	DropMissing  bool     // skip rows with a missing value instead of refusing them
	Header       string   // "yes" or "no"; "" or "auto" detects
	Decimal      string   // "point" or "comma"; "" or "auto" detects
	Labels       string   // a file of labels, for NumPy input
	WeightColumn string   // a table's column of row weights
	WeightFile   string   // a file of row weights, one per row

	// A row's offset is the sum of those given, with the logarithm of its exposure.
	OffsetColumn, OffsetFile, ExposureColumn string
	FoldColumn, FoldFile                     string // a name or a number for each row's fold
	EventColumn, EventFile                   string // 1 for an event, and 0 for a censored row

	Steps Steps
	Keep  []string // columns whose text goes with each row

	// Schema, when set, reads the data as a model's training data was read.
	Schema *Schema
}

// Steps prepare a training table's columns. The zero value takes none.
type Steps struct {
	All bool // take each step, with its default where none is given

	Impute          bool   // fill in missing features, and drop the rows that lack their target
	Coerce          bool   // read numbers that have a unit, and impute other text among numbers
	Dates           string // DayFirst, MonthFirst or "auto" turns dates into numbers
	DropIdentifiers bool
	DropConstant    bool
	MergeSpellings  bool
	MinCount        int // pool the categories that have fewer rows
	HashBits        int // hash a column that has too many categories
}

// Limits on the input. Past one, the data is refused before memory is spent on it.
const (
	MaxIndex      = 1<<31 - 2 // so that the number of features fits 32 bits with either base
	MaxLine       = 256 << 20 // bytes
	MaxColumns    = 1 << 22   // of a table
	MaxCategories = 1 << 20   // in one column
	MaxHashBits   = 24
)
