package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"proxfit/internal/format"
	"proxfit/internal/format/matrixmarket"
	"proxfit/internal/format/numpy"
	"proxfit/internal/format/scan"
)

// A Vector is a file with one value, such as a label or a weight, for each row of the data.
type Vector struct {
	Values  []float64
	Classes []string // if the file holds text: sorted, and each value is an index here
	file    format.File
	codes   map[string]int // while reading: the texts in order of appearance
}

// ReadLabels reads the labels of so many rows. Under a stored schema, text labels are coded by its classes, and an unknown one is -1.
func ReadLabels(l *format.Layout, path string, rows int64) (*Vector, error) {
	v, err := readVector(path, rows, "y")
	if err != nil || !l.Stored {
		return v, err
	}
	if (v.Classes == nil) != (l.Schema.Classes == nil) {
		return nil, v.file.Fault(errors.New("of these labels and the model's, only one kind is text"))
	}
	if k := slices.IndexFunc(v.Classes, func(text string) bool { return !slices.Contains(l.Schema.Classes, text) }); k >= 0 {
		l.Notef("%s has labels for which the model has no class, such as %s", v.file.Name(), format.Quote(v.Classes[k]))
	}
	if v.Classes != nil {
		v.recode(l.Schema.Classes)
	}
	return v, nil
}

// ReadWeights reads the weights of so many rows, or of format.UnknownRows.
func ReadWeights(path string, rows int64) (*Vector, error) {
	v, err := readNumbers(path, rows, "weight")
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(v.Values, func(weight float64) bool { return weight < 0 }); i >= 0 {
		return nil, v.file.Fault(fmt.Errorf("weight %d is negative: %v", i+1, v.Values[i]))
	}
	return v, nil
}

// ReadOffsets is ReadWeights for numbers of either sign.
func ReadOffsets(path string, rows int64) (*Vector, error) { return readNumbers(path, rows, "offset") }

// ReadEvents is ReadWeights for ones and zeros.
func ReadEvents(path string, rows int64) (*Vector, error) {
	v, err := readNumbers(path, rows, "event")
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(v.Values, func(event float64) bool { return event != 0 && event != 1 }); i >= 0 {
		return nil, v.file.Fault(fmt.Errorf("entry %d is %v: neither 1, for an event, nor 0, for a censored row", i+1, v.Values[i]))
	}
	return v, nil
}

// ReadFolds reads a name or a number for each row.
func ReadFolds(path string, rows int64) (*Vector, error) { return readVector(path, rows, "folds") }

func readNumbers(path string, rows int64, kind string) (*Vector, error) {
	v, err := readVector(path, rows, kind+"s")
	if err == nil && v.Classes != nil {
		return nil, v.file.Fault(fmt.Errorf("the %s %s", kind, format.NotANumber([]byte(v.Classes[0]))))
	}
	return v, err
}

// readVector reads text with one value a line, or an array; in a .npz with several, the one with this name.
func readVector(path string, rows int64, name string) (*Vector, error) {
	files, err := format.List([]string{path})
	if err != nil {
		return nil, err
	}
	v := &Vector{file: files[0], codes: map[string]int{}}
	if len(files) > 1 {
		return nil, (&format.File{Path: path}).Fault(errors.New("expected one file, with a value for each row of the data"))
	}
	s, err := v.file.OpenHead()
	if err != nil {
		return nil, err
	}
	defer s.Close()
	switch {
	case numpy.Format.Detect(s.Head()):
		v.Values, err = numpy.ReadVector(&v.file, name, rows, v.code)
	case matrixmarket.Format.Detect(s.Head()):
		v.Values, err = matrixmarket.ReadVector(&v.file, rows)
	default:
		if err := v.readText(s, rows); err != nil {
			return nil, err
		}
	}
	if err != nil {
		return nil, v.file.Fault(err)
	}
	if len(v.codes) > 0 {
		v.recode(slices.Sorted(maps.Keys(v.codes)))
	}
	return v, nil
}

// readText takes the kind of the values from the second, because the first may be a heading.
func (v *Vector) readText(s *format.Stream, rows int64) error {
	if bytes.HasPrefix(s.Head(), []byte(format.ByteOrderMark)) {
		_ = s.Skip(len(format.ByteOrderMark)) // it has been read
	}
	var first []byte
	var lines, firstLine int64
	for {
		text, err := s.Next(nil)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		for ; len(text) > 0; lines++ {
			var line []byte
			line, text = format.CutLine(text)
			switch cell := bytes.Trim(line, " \t\""); {
			case len(cell) == 0 || bytes.HasPrefix(cell, []byte("# ")):
			case first == nil:
				first, firstLine = cell, lines
			default:
				if err := v.append(cell); err != nil {
					return v.file.FaultAt(lines, err)
				}
			}
		}
	}
	_, recurs := v.codes[format.CleanText(string(first))]
	if heading := (int64(len(v.Values)) == rows || rows == format.UnknownRows) && !scan.IsNumber(first) && !recurs; first != nil && !heading {
		if err := v.append(first); err != nil {
			return v.file.FaultAt(firstLine, err)
		}
		last := len(v.Values) - 1
		v.Values = slices.Insert(v.Values[:last], 0, v.Values[last])
	}
	if err := format.CheckLength(int64(len(v.Values)), rows); err != nil {
		return v.file.Fault(err)
	}
	return nil
}

var severalValues = regexp.MustCompile(`^[-+]?[\d.]+([eE][-+]?\d+)?([,;\t]| +[-+.\d])`)

func (v *Vector) append(cell []byte) error {
	x, numeric := scan.Parse(cell, '.')
	switch text := len(v.codes) > 0; {
	case format.IsMissing(cell):
		return fmt.Errorf("%w (%s)", format.ErrMissing, format.Quote(cell))
	case numeric && text:
		return fmt.Errorf("%s is a number, but other values are text", format.Quote(cell))
	case !numeric && (!text && len(v.Values) > 0 || severalValues.Match(cell)):
		return fmt.Errorf("%s; the file should have one value a line", format.NotANumber(cell))
	case !numeric:
		x = v.code(string(cell))
	}
	v.Values = append(v.Values, x)
	return nil
}

func (v *Vector) code(text string) float64 {
	text = format.CleanText(text)
	code, ok := v.codes[text]
	if !ok {
		code = len(v.codes)
		v.codes[text] = code
	}
	return float64(code)
}

// recode makes each value the index of its text in sorted classes, or -1.
func (v *Vector) recode(classes []string) {
	renumbered := make([]float64, len(v.codes))
	for text, code := range v.codes {
		index, found := slices.BinarySearch(classes, text)
		if !found {
			index = -1
		}
		renumbered[code], v.codes[text] = float64(index), index // for a second recoding
	}
	for i, code := range v.Values {
		v.Values[i] = renumbered[int(code)]
	}
	v.Classes = classes
}
