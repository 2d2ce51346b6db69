// Package input lists the formats, finds which of them some files have, and reads files of labels and weights.
package input

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/format/arff"
	"proxfit/internal/format/libsvm"
	"proxfit/internal/format/matrixmarket"
	"proxfit/internal/format/numpy"
	"proxfit/internal/format/parquet"
	"proxfit/internal/format/table"
)

// formats are tried in this order. Table takes any text with more than one column, so it comes last.
var formats = []*format.Format{
	numpy.Format,
	parquet.Format,
	matrixmarket.Format,
	arff.Format,
	libsvm.Format,
	table.Format,
}

func find(fits func(*format.Format) bool) *format.Format {
	if i := slices.IndexFunc(formats, fits); i >= 0 {
		return formats[i]
	}
	return nil
}

// Named returns the format of a layout or a schema, or nil.
func Named(name string) *format.Format {
	return find(func(f *format.Format) bool { return f.Name == name })
}

// Inspect reads the start of each file and decides how to read the rest.
func Inspect(files []format.File, o format.Options) (*format.Layout, error) {
	in := inspection{Layout: &format.Layout{Files: files, Stored: o.Schema != nil}, options: o}
	in.choose(find(func(f *format.Format) bool { return f.Name == o.Format || slices.Contains(f.Aliases, o.Format) }))
	if in.kind == nil && o.Format != "" && o.Format != "auto" {
		return nil, fault.Inputf("unknown input format %q", o.Format)
	}
	for i := range files {
		if files[i].Path == format.Stdin && slices.ContainsFunc(files[:i], func(f format.File) bool { return f.Path == format.Stdin }) {
			return nil, fault.Inputf("standard input is named twice")
		}
		if err := in.inspect(&files[i]); err != nil {
			return nil, err
		}
	}
	if slices.ContainsFunc(files, func(f format.File) bool { return f.Pipe }) {
		in.Sequence() // now, since a pipe allows no second attempt
	}
	in.choose(libsvm.Format) // of labels alone
	if err := in.checkOptions(); err != nil {
		return nil, err
	}
	if !in.Stored {
		in.Schema = format.Schema{Format: cmp.Or(in.kind.Stores, in.Format), Base: 1}
		return in.Layout, in.inspector.Describe()
	}
	in.Schema = *o.Schema
	return in.Layout, in.inspector.Match(cmp.Or(Named(in.Schema.Format), &format.Format{}).Description)
}

// An inspection builds a Layout file by file.
type inspection struct {
	*format.Layout
	options   format.Options
	kind      *format.Format // nil until it is known
	inspector format.Inspector
}

// choose sets the format, unless one is set already or kind is nil.
func (in *inspection) choose(kind *format.Format) {
	if in.kind == nil && kind != nil {
		in.kind, in.Format, in.inspector = kind, kind.Name, kind.NewInspector(in.Layout, in.options)
	}
}

func (in *inspection) inspect(f *format.File) error {
	s, err := f.OpenHead()
	if err != nil {
		return err
	}
	if !f.Pipe {
		defer s.Close()
		if f.Sample, err = f.Checksum(); err != nil {
			return err
		}
	}
	in.choose(find(func(kind *format.Format) bool { return kind.Binary && kind.Detect(s.Head()) }))
	if in.kind == nil || !in.kind.Binary {
		if err := in.chooseText(f, s.Head()); err != nil {
			return f.Fault(err)
		}
	}
	if in.Stored && in.options.Schema.Format == format.Table {
		in.choose(table.Format) // of one column
	}
	switch {
	case len(f.Partition) > 0 && in.kind != parquet.Format: // only there do such folders stand for columns
		return format.NestedFolder(f.Folder())
	case in.kind == nil:
		return nil
	}
	return in.inspector.Inspect(f, s)
}

// chooseText detects a text format, and refuses a file that is in none, or in another than those before it.
func (in *inspection) chooseText(f *format.File, raw []byte) error {
	if err := checkIsText(raw); err != nil {
		return err
	}
	head := textHead(f, raw)
	in.choose(find(func(kind *format.Format) bool { return !kind.Binary && kind.Detect(head) }))
	switch detecting := in.options.Format == "" || in.options.Format == "auto"; {
	case in.kind != arff.Format && arff.Format.Detect(head):
		return fmt.Errorf("the file is ARFF, not %s", in.kind.Description)
	case detecting && (in.kind == nil || in.kind == table.Format):
		return checkIsTable(head)
	}
	return nil
}

// textHead starts the file after its byte-order marks, and returns its head with line feeds for line ends.
func textHead(f *format.File, raw []byte) []byte {
	for bytes.HasPrefix(raw[f.Start:], []byte(format.ByteOrderMark)) {
		f.Start += int64(len(format.ByteOrderMark))
	}
	head := bytes.Clone(raw[f.Start:])
	format.NormalizeLines(head, 0)
	f.Sequential = f.Sequential || !bytes.Equal(head, raw[f.Start:])
	return head
}

// checkOptions refuses options that the format would ignore.
func (in *inspection) checkOptions() error {
	o, name := in.options, in.Files[0].Name()
	for _, flag := range []struct {
		name  string
		given bool
	}{
		{"--target", o.Target != ""},
		{"--ignore", len(o.Ignore) > 0},
		{"--categorical", len(o.Categorical) > 0},
		{"--weight-column", o.WeightColumn != ""},
		{"--offset-column", o.OffsetColumn != ""},
		{"--exposure-column", o.ExposureColumn != ""},
		{"--fold-column", o.FoldColumn != ""},
		{"--event-column", o.EventColumn != ""},
		{"--labels", o.Labels != ""},
		{"--keep", len(o.Keep) > 0},
		{"--missing", o.Steps.Impute},
		{"--coerce", o.Steps.Coerce},
		{"--dates", o.Steps.Dates != ""},
		{"--drop-identifiers", o.Steps.DropIdentifiers},
		{"--drop-constant", o.Steps.DropConstant},
		{"--merge-spellings", o.Steps.MergeSpellings},
		{"--min-count", o.Steps.MinCount > 0},
		{"--hash-bits", o.Steps.HashBits > 0},
	} {
		taker := find(func(f *format.Format) bool { return f.Stores == "" && slices.Contains(f.Flags, flag.name) })
		if flag.given && !slices.Contains(in.kind.Flags, flag.name) {
			return fault.Inputf("%s is for %s, but %s is %s", flag.name, taker.Description, name, in.kind.Description)
		}
	}
	if o.WeightColumn != "" && o.WeightFile != "" {
		return fault.Inputf("give either --weight-column or --weight-file, not both")
	}
	if o.FoldColumn != "" && o.FoldFile != "" {
		return fault.Inputf("give either --fold-column or --fold-file, not both")
	}
	if slices.Contains(in.kind.Flags, "--labels") && o.Labels == "" && !in.Stored {
		return fault.Inputf("%s is %s, which has no labels: give them with --labels FILE", name, in.kind.Description)
	}
	return nil
}
