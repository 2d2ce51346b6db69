package format

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"
	"unsafe"
)

// Matrices is the Inspector of files that each hold one matrix, whose columns have no names.
type Matrices struct {
	*Layout
	Base int
	// Measure fills in what a File of a Binary format has, and returns its columns.
	Measure func(*File) (cols int, err error)
	cols    int
}

// Inspect notes the size of a file's matrix.
func (in *Matrices) Inspect(f *File, _ *Stream) error {
	cols, err := in.Measure(f)
	if err == nil && f != &in.Files[0] && cols != in.cols {
		err = fmt.Errorf("it has %s, but %s has %d", Count(cols, "column"), in.Files[0].Name(), in.cols)
	}
	if err != nil {
		return f.Fault(err)
	}
	in.cols = cols
	return nil
}

// Describe makes each column a feature.
func (in *Matrices) Describe() error {
	in.Schema.Base, in.Schema.Features = in.Base, in.cols
	return nil
}

// Match takes a model of any format that has as many features.
func (in *Matrices) Match(string) error {
	if in.cols != in.Schema.Features {
		return in.Files[0].Fault(fmt.Errorf("the array has %s, but the model has %s", Count(in.cols, "column"), Count(in.Schema.Features, "feature")))
	}
	return nil
}

// An Entry is one value of a matrix that is not stored by rows.
type Entry struct {
	Row   int64
	Col   int32
	Value float64
}

// AddEntry counts an entry that parsing will hold until it has them all.
func (s *Survey) AddEntry(e Entry) {
	s.Entries, s.Scratch = s.Entries+1, s.Scratch+int64(unsafe.Sizeof(e))
}

// AddEntries sorts the entries of rows lo to hi − 1, and adds those rows. Their labels come from another file.
func (s *Sink) AddEntries(entries []Entry, lo, hi int64) error {
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Row, b.Row) })
	for row := lo; row < hi; row++ {
		n := 0
		for n < len(entries) && entries[n].Row == row {
			n++
		}
		index, value := s.Room(n)
		if len(index) < n {
			return ErrChanged
		}
		for k, e := range entries[:n] {
			index[k], value[k] = e.Col, e.Value
		}
		index, value = SumDuplicates(index[:n], value[:n])
		if err := cmp.Or(CheckFinite(row, index, value), s.Add(math.NaN(), 1, index, value)); err != nil {
			return err
		}
		entries = entries[n:]
	}
	return nil
}

// SumDuplicates gives a repeated index the meaning that it has in SciPy.
func SumDuplicates(index []int32, value []float64) ([]int32, []float64) {
	if !slices.IsSorted(index) {
		sort.Stable(&byIndex{index, value})
	}
	n := 0
	for k, j := range index {
		if n > 0 && index[n-1] == j {
			value[n-1] += value[k]
			continue
		}
		index[n], value[n] = j, value[k]
		n++
	}
	return index[:n], value[:n]
}

// CheckFinite refuses a row of a matrix that holds an infinity or a NaN.
func CheckFinite(row int64, index []int32, value []float64) error {
	for k, x := range value {
		if x-x != 0 {
			return fmt.Errorf("the value at [%d, %d] is not a finite number", row, index[k])
		}
	}
	return nil
}
