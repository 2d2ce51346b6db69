package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
)

// A Vector is a file with one label or weight for each row of the data.
type Vector struct {
	Values  []float64
	Classes []string // if the file holds text: sorted, and each value is an index here
	file    File
	codes   map[string]int // while reading: the texts in order of appearance
}

// ReadLabels reads the labels of so many rows. Under a stored schema, text labels are coded by its classes, and an unknown one is -1.
func (l *Layout) ReadLabels(path string, rows int64) (*Vector, error) {
	v, err := readVector(path, rows, "y")
	if err != nil || !l.Stored {
		return v, err
	}
	if (v.Classes == nil) != (l.Schema.Classes == nil) {
		return nil, v.file.Fault(errors.New("of these labels and the model's, only one kind is text"))
	}
	if v.Classes != nil {
		v.recode(l.Schema.Classes)
	}
	return v, nil
}

// ReadWeights reads the weights of so many rows.
func ReadWeights(path string, rows int64) (*Vector, error) {
	v, err := readVector(path, rows, "weights")
	if err != nil {
		return nil, err
	}
	if v.Classes != nil {
		return nil, v.file.Fault(fmt.Errorf("the weight %s", notANumber([]byte(v.Classes[0]))))
	}
	if i := slices.IndexFunc(v.Values, func(weight float64) bool { return weight < 0 }); i >= 0 {
		return nil, v.file.Fault(fmt.Errorf("weight %d is negative: %v", i+1, v.Values[i]))
	}
	return v, nil
}

// readVector reads text with one value a line, or an array; in a .npz with several, the one with this name.
func readVector(path string, rows int64, name string) (*Vector, error) {
	files, err := List([]string{path})
	if err != nil {
		return nil, err
	}
	v := &Vector{file: files[0], codes: map[string]int{}}
	if len(files) > 1 {
		return nil, (&File{Path: path}).Fault(errors.New("expected one file, with a value for each row of the data"))
	}
	s, err := openStream(&v.file)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	if err = s.fill(headSize); err != nil {
		return nil, err
	}
	if v.file.Sequential = s.sequential(); isArray(s.pending) {
		if err = v.readArray(rows, name); err != nil {
			err = v.file.Fault(err)
		}
	} else {
		err = v.readText(s, rows)
	}
	if err == nil && len(v.codes) > 0 {
		v.recode(slices.Sorted(maps.Keys(v.codes)))
	}
	return v, err
}

func wrongLength(values, rows int64) error {
	return fmt.Errorf("it has %s, but the data has %s", count(values, "value"), count(rows, "row"))
}

func (v *Vector) readArray(rows int64, name string) error {
	file, err := openArrayFile(&v.file)
	if err != nil {
		return err
	}
	defer closeQuietly(file)
	a, err := pick(file.arrays, "one vector", name, func(a *array) bool { return len(a.shape) == 1 || len(a.shape) == 2 && a.shape[1] == 1 })
	if err != nil {
		return err
	}
	if a.length() != rows {
		return wrongLength(a.length(), rows)
	}
	v.Values = make([]float64, rows)
	if !a.isText() {
		if err := a.read(v.Values, 0); err != nil {
			return err
		}
		if i := slices.IndexFunc(v.Values, func(x float64) bool { return x-x != 0 }); i >= 0 {
			return fmt.Errorf("the value at [%d] is not a finite number", i)
		}
		return nil
	}
	for i := range rows {
		text, err := a.text(i)
		if err != nil {
			return err
		}
		v.Values[i] = v.code(text)
	}
	return nil
}

// readText takes the kind of the values from the second, because the first may be a heading.
func (v *Vector) readText(s *Stream, rows int64) error {
	s.pending = bytes.TrimPrefix(s.pending, []byte(byteOrderMark))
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
			var cell []byte
			cell, text = cutLine(text)
			switch cell = bytes.Trim(cell, " \t\""); {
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
	_, recurs := v.codes[cleanText(string(first))]
	if heading := int64(len(v.Values)) == rows && !isNumber(first) && !recurs; first != nil && !heading {
		if err := v.append(first); err != nil {
			return v.file.FaultAt(firstLine, err)
		}
		last := len(v.Values) - 1
		v.Values = slices.Insert(v.Values[:last], 0, v.Values[last])
	}
	if int64(len(v.Values)) != rows {
		return v.file.Fault(wrongLength(int64(len(v.Values)), rows))
	}
	return nil
}

var severalValues = regexp.MustCompile(`^[-+]?[\d.]+([eE][-+]?\d+)?([,;\t]| +[-+.\d])`)

func (v *Vector) append(cell []byte) error {
	x, numeric := parseNumber(cell, '.')
	switch text := len(v.codes) > 0; {
	case isMissing(cell):
		return fmt.Errorf("%w (%s)", errMissing, quote(cell))
	case numeric && text:
		return fmt.Errorf("%s is a number, but other values are text", quote(cell))
	case !numeric && (!text && len(v.Values) > 0 || severalValues.Match(cell)):
		return fmt.Errorf("%s; the file should have one value a line", notANumber(cell))
	case !numeric:
		x = v.code(string(cell))
	}
	v.Values = append(v.Values, x)
	return nil
}

func (v *Vector) code(text string) float64 {
	text = cleanText(text)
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
		renumbered[code], v.codes[text] = float64(index), index
	}
	for i, code := range v.Values {
		v.Values[i] = renumbered[int(code)]
	}
	v.Classes = classes
}
