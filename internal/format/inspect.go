package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"proxfit/internal/fault"
)

// Inspect reads the start of each file and decides how to read the rest.
func Inspect(files []File, o Options) (*Layout, error) {
	in := inspector{Layout: &Layout{Files: files, Stored: o.Schema != nil}, options: o}
	switch o.Format {
	case "", "auto":
	case "csv", "tsv", Table:
		in.Format = Table
	case LIBSVM, NumPy:
		in.Format = o.Format
	default:
		return nil, fault.Inputf("unknown input format %q", o.Format)
	}
	stdins := 0
	for i := range files {
		if stdins += int(bit(files[i].Path == Stdin)); stdins > 1 {
			return nil, fault.Inputf("standard input is named twice")
		}
		if err := in.inspect(&files[i]); err != nil {
			return nil, err
		}
	}
	if slices.ContainsFunc(files, func(f File) bool { return f.Pipe }) {
		in.Sequence() // now, since a pipe allows no second attempt
	}
	in.Format = cmp.Or(in.Format, LIBSVM)
	if err := in.checkOptions(); err != nil {
		return nil, err
	}
	return in.Layout, in.describe()
}

// An inspector builds a Layout file by file.
type inspector struct {
	*Layout
	options Options
	table   *tableSample // nil until a file with rows is found
	width   int          // of arrays
}

func (in *inspector) inspect(f *File) error {
	s, err := openStream(f)
	if err != nil {
		return err
	}
	if f.Pipe {
		f.opened = s
	} else {
		defer s.Close()
		if f.Sample, err = f.Checksum(); err != nil {
			return err
		}
	}
	if err := s.fill(headSize); err != nil {
		return err
	}
	f.Sequential = s.sequential()
	if in.Format == NumPy || in.Format == "" && isArray(s.pending) {
		in.Format = NumPy
		return in.inspectArray(f)
	}
	if err := checkIsText(s.pending); err != nil {
		return f.Fault(err)
	}
	for bytes.HasPrefix(s.pending[f.Start:], []byte(byteOrderMark)) {
		f.Start += int64(len(byteOrderMark))
	}
	head := bytes.Clone(s.pending[f.Start:])
	if mendLines(head, 0); !bytes.Equal(head, s.pending[f.Start:]) {
		f.Sequential = true
	}
	if in.Format == "" {
		in.Format = detect(head)
	}
	if in.Format == "" && in.Stored && in.options.Schema.Format == Table {
		in.Format = Table // of one column
	}
	if in.Format != Table {
		return nil
	}
	if head, err = s.tableHead(); err != nil {
		return err
	}
	return in.inspectTable(f, head)
}

const (
	byteOrderMark = "\xef\xbb\xbf"
	headSize      = 64 << 10
)

// tableHead returns a copy of the first lines of the text: enough of them to judge a table by, even a very wide one.
func (s *Stream) tableHead() ([]byte, error) {
	const enoughLines, fewestLines, plenty = 50, 5, 1 << 20
	for {
		lines := max(bytes.Count(s.pending, []byte{'\n'}), bytes.Count(s.pending, []byte{'\r'}))
		switch size := len(s.pending); {
		case s.ended:
			return append(bytes.Clone(s.pending[s.file.Start:]), '\n'), nil
		case lines >= enoughLines, lines >= fewestLines && size >= plenty, lines > 0 && size > MaxLine:
			return bytes.Clone(s.pending[s.file.Start:]), nil
		case size > MaxLine:
			return nil, s.file.FaultAt(0, ErrLongLine)
		}
		if err := s.fill(min(4*len(s.pending), MaxLine+1)); err != nil {
			return nil, err
		}
	}
}

// foreignFormats are what users may bring by mistake, by their first bytes.
var foreignFormats = []struct{ magic, name, remedy string }{
	{"PAR1\x15", "Parquet", asText},
	{"ARROW1\x00", "Arrow", asText},
	{"\x89HDF", "HDF5", asText},
	{"MATLAB 5.0 MAT", "MATLAB", asText},
	{"MATLAB 7.3 MAT", "MATLAB", asText},
	{"\xd0\xcf\x11\xe0", "Excel", asText},
	{"%%MatrixMarket", "Matrix Market", asText},
	{"@relation", "ARFF", asText},
	{"@RELATION", "ARFF", asText},
	{`{"`, "JSON", asText},
	{"{\n", "JSON", asText},
	{"[{", "JSON", asText},
	{"[\n", "JSON", asText},
	{"<?xml", "XML", asText},
	{"<!DOCTYPE", "HTML", "the download may have failed"},
	{"<html", "HTML", "the download may have failed"},
	{"```", "Markdown", "delete the lines of its code fence"},
	{"\xff\xfe\x00\x00", "UTF-32", "save it as UTF-8"},
	{"\xfd7zXZ", "xz", unpack},
	{"\x04\x22\x4d\x18", "LZ4", unpack},
	{npyMagic, "NumPy", "it cannot be read together with text files"},
	{zipMagic, "zip or .npz", "it cannot be read together with text files"},
}

const (
	asText = "save it as CSV, LIBSVM text or .npy"
	unpack = "unpack it, or use gzip, zstd or bzip2"
)

func checkIsText(head []byte) error {
	for _, foreign := range foreignFormats {
		if bytes.HasPrefix(head, []byte(foreign.magic)) {
			return fmt.Errorf("the file is %s: %s", foreign.name, foreign.remedy)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" {
		return errors.New("the file is a tar archive: unpack it, and name the folder")
	}
	controls := 0
	for _, b := range head {
		controls += int(bit(b < '\t'))
	}
	if controls > 2 && controls > len(head)/100 {
		return errors.New("the file is binary, not LIBSVM text, a table or a NumPy array")
	}
	return nil
}

var sparseEntry = regexp.MustCompile(`^(\d+|qid):[^:,;]*$`)

// detect tells LIBSVM text from a table by a vote of the first lines. It returns "" if none of them has more than a label.
func detect(head []byte) string {
	const voters, enough = 100, 256 // lines, and bytes of each
	sparse, other, headed := 0, 0, false
	for len(head) > 0 && sparse+other < voters {
		var line []byte
		line, head = cutLine(head)
		line, _, _ = bytes.Cut(line[:min(len(line), enough)], []byte{'#'})
		switch tokens := bytes.Fields(line); {
		case len(tokens) == 0 || len(tokens) == 1 && !bytes.ContainsAny(line, ",;|:"):
		case len(tokens) > 1 && isNumber(tokens[0]) && bytes.ContainsRune(tokens[1], ':'), allSparse(tokens):
			sparse++
		default:
			headed = headed || sparse+other == 0 && len(tokens) > 1 && !isNumber(tokens[0]) && !bytes.ContainsRune(line, ':')
			other++
		}
	}
	switch {
	case sparse+other == 0:
		return ""
	case sparse >= other && !headed: // under a header, "12:30" is a time
		return LIBSVM
	}
	return Table
}

// allSparse reports whether all that follows a line's label is index:value. The last token may have been cut short.
func allSparse(tokens [][]byte) bool {
	if len(tokens) > 1 {
		tokens = tokens[1:max(2, len(tokens)-1)]
	}
	for _, token := range tokens {
		if !sparseEntry.Match(token) {
			return false
		}
	}
	return true
}

// checkOptions refuses options that the format would ignore.
func (in *inspector) checkOptions() error {
	o, name := in.options, in.Files[0].Name()
	for _, flag := range []struct {
		name, format string
		given        bool
	}{
		{"--target", Table, o.Target != ""},
		{"--ignore", Table, len(o.Ignore) > 0},
		{"--categorical", Table, len(o.Categorical) > 0},
		{"--weight-column", Table, o.WeightColumn != ""},
		{"--labels", NumPy, o.Labels != ""},
	} {
		if flag.given && in.Format != flag.format {
			return fault.Inputf("%s is for %s, but %s is %s", flag.name, formatNames[flag.format], name, formatNames[in.Format])
		}
	}
	if o.WeightColumn != "" && o.WeightFile != "" {
		return fault.Inputf("give either --weight-column or --weight-file, not both")
	}
	if in.Format == NumPy && o.Labels == "" && !in.Stored {
		return fault.Inputf("%s is a NumPy array, which has no labels: give them with --labels FILE", name)
	}
	return nil
}

var formatNames = map[string]string{LIBSVM: "LIBSVM text", Table: "a table", NumPy: "a NumPy array"}

// describe sets as much of the schema as can be known before the survey.
func (in *inspector) describe() error {
	first := &in.Files[0]
	if in.Format == Table && in.table == nil {
		return in.NoRows(0)
	}
	if !in.Stored {
		in.Schema = Schema{Format: in.Format, Base: int(bit(in.Format != NumPy)), Features: in.width}
		if in.Format == Table {
			return in.assignFields()
		}
		return nil
	}
	in.Schema = *in.options.Schema
	switch trained := in.Schema.Format; {
	case in.Format == Table:
		return in.matchFields()
	case in.Format == NumPy && in.width != in.Schema.Features:
		return first.Fault(fmt.Errorf("the array has %s, but the model has %s", count(in.width, "column"), count(in.Schema.Features, "feature")))
	case in.Format == LIBSVM && trained != LIBSVM:
		return first.Fault(fmt.Errorf("the model was trained on %s, but this is LIBSVM text; --input-format overrides the detection", formatNames[trained]))
	}
	return nil
}
