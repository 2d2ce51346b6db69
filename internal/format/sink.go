package format

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"sort"

	"proxfit/internal/format/scan"
	"proxfit/internal/memory"
	"proxfit/kernels"
)

// ErrChanged reports that the data outgrew the room that its Survey asked for.
var ErrChanged = errors.New("the file changed while it was being read")

// ErrUncounted reports a cell at fault in a table that was not Counted. A Census then finds all such cells.
var ErrUncounted = errors.New("a cell is missing, or is no number")

// ErrInexact reports a row that the form of a Sink's values cannot hold.
var ErrInexact = errors.New("the values need a wider form")

// A Sink receives parsed rows straight into its part of the final arrays, which a Survey has sized.
type Sink struct {
	Labels                          []float64
	Weights, Offsets, Folds, Events []float64 // each is nil unless a column gives it
	Kept                            []string  // the texts of TableLayout.Keep, row after row
	Unscored                        []int     // the rows, ascending, that only stand in for one that cannot be predicted

	// Dense rows lie Stride apart in Values. With Stride 0 rows are sparse: they go to Index and
	// Values, without zeros, and Ends[i] is where row i ends in them.
	Values kernels.Packed
	Stride int
	Ends   []int
	Index  []int32
	Needs  kernels.Form // after ErrInexact, the form that the row needs

	Base int32 // what the file calls feature 0
	Cols int
	Clip bool // leave out, and count, features beyond Cols; required with dense rows

	Tally

	index      []int32 // scratch, like the next two
	value, row []float64
}

// A Tally sums up consecutive parsed rows.
type Tally struct {
	Lines          int64 // after an error, those before the faulty one
	Rows, NonZeros int64
	Dropped        int64 // rows with a missing value
	Unseen         int64 // values of features that the schema lacks
	Indices        IndexRange
	Fingerprint    uint64
	Found          Findings
}

// IndexRange is what the indices written in a file say about its base and its width.
type IndexRange struct {
	Zero    bool
	Largest int32
}

// Add widens r to cover other.
func (r *IndexRange) Add(other IndexRange) {
	r.Zero = r.Zero || other.Zero
	r.Largest = max(r.Largest, other.Largest)
}

// The fingerprint is a polynomial in rowFactor whose coefficients are the rows' hashes,
// so it is the same however the rows were cut into runs.
const (
	rowFactor   = 0x9e3779b97f4a7c15
	valueFactor = 0xd6e8feb86659fd93
)

// Append extends t with the rows that follow it.
func (t *Tally) Append(next Tally) {
	for factor, n := uint64(rowFactor), next.Rows; n > 0; factor, n = factor*factor, n>>1 {
		if n&1 == 1 {
			t.Fingerprint *= factor
		}
	}
	t.Fingerprint += next.Fingerprint
	t.Lines += next.Lines
	t.Rows += next.Rows
	t.NonZeros += next.NonZeros
	t.Dropped += next.Dropped
	t.Unseen += next.Unseen
	t.Indices.Add(next.Indices)
	t.Found.Append(next.Found)
}

func mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}

// Hash extends a fingerprint with one more number.
func Hash(fingerprint uint64, x float64) uint64 {
	return mix(fingerprint^rowFactor, valueFactor) + mix(math.Float64bits(x)^valueFactor, rowFactor)
}

// Direct reports whether Room is the row's final place. Otherwise it is scratch, and worth keeping small.
func (s *Sink) Direct() bool { return s.Stride == 0 && s.Values.Form == kernels.Float64 }

// Room returns where to write the next row, which has at most n entries.
func (s *Sink) Room(n int) ([]int32, []float64) {
	if s.Direct() {
		return s.Index[s.NonZeros:], memory.Recast[float64](s.Values.Data)[s.NonZeros:]
	}
	if len(s.value) < n {
		s.index, s.value = make([]int32, n+n/4), make([]float64, n+n/4)
	}
	if s.Stride == 0 {
		return s.Index[s.NonZeros:min(int(s.NonZeros)+len(s.value), len(s.Index))], s.value
	}
	return s.index, s.value
}

// Add takes the row that was written to Room. Its entries may be in any order.
func (s *Sink) Add(label, weight float64, index []int32, value []float64) error {
	if int(s.Rows) == len(s.Labels) {
		return ErrChanged
	}
	hash, zeros, ascending := scan.CheckRow(index, value, s.Base)
	if !ascending {
		if err := s.sortRow(index, value); err != nil {
			return err
		}
	}
	if n := len(index); n > 0 {
		s.Indices.Add(IndexRange{Zero: index[0]+s.Base == 0, Largest: index[n-1] + s.Base})
		outside := s.Clip && (index[0] < 0 || int(index[n-1]) >= s.Cols)
		if outside {
			s.zeroOutside(index, value)
		}
		if outside || zeros && s.Stride == 0 {
			index, value = withoutZeros(index, value)
		}
	}
	if !s.store(index, value) {
		s.Needs = kernels.Narrowest(value)
		return ErrInexact
	}
	s.NonZeros += int64(len(index))
	if s.Stride == 0 {
		s.Ends[s.Rows] = int(s.NonZeros)
	} else if zeros {
		s.NonZeros -= countZeros(value)
	}
	s.Labels[s.Rows] = label
	if s.Weights != nil {
		s.Weights[s.Rows] = weight
	}
	s.Fingerprint = s.Fingerprint*rowFactor + Hash(Hash(hash, label), weight)
	s.Rows++
	return nil
}

// AddCopy is Add for a row that lies elsewhere. Only its non-zeros need room.
func (s *Sink) AddCopy(label, weight float64, index []int32, value []float64) error {
	toIndex, toValue := s.Room(len(index))
	n := 0
	for k, x := range value {
		if x == 0 {
			continue
		}
		if n == len(toIndex) {
			return ErrChanged
		}
		toIndex[n], toValue[n], n = index[k], x, n+1
	}
	return s.Add(label, weight, toIndex[:n], toValue[:n])
}

// Annotate gives the row that was last added its offset, its fold and its event.
func (s *Sink) Annotate(offset, fold, event float64) {
	if s.Offsets != nil {
		s.Offsets[s.Rows-1], s.Fingerprint = offset, s.Fingerprint+Hash(1, offset)
	}
	if s.Folds != nil {
		s.Folds[s.Rows-1], s.Fingerprint = fold, s.Fingerprint+Hash(2, fold)
	}
	if s.Events != nil {
		s.Events[s.Rows-1], s.Fingerprint = event, s.Fingerprint+Hash(3, event)
	}
}

// store puts a row's values in their place, and reports whether the form holds them.
func (s *Sink) store(index []int32, value []float64) bool {
	first := int(s.Rows) * s.Stride
	switch {
	case s.Stride == 0:
		return s.Direct() || s.Values.Store(int(s.NonZeros), value)
	case s.Values.Form == kernels.Ones:
		return false
	case len(index) == s.Cols:
		return s.Values.Store(first, value)
	case s.Values.Form == kernels.Float64:
		scatter(memory.Recast[float64](s.Values.Data)[first:], index, value)
		return true
	}
	s.row = append(s.row[:0], make([]float64, s.Cols)...)
	scatter(s.row, index, value)
	return s.Values.Store(first, s.row)
}

func scatter(row []float64, index []int32, value []float64) {
	value = value[:len(index)]
	for k, j := range index {
		row[j] = value[k]
	}
}

func countZeros(x []float64) (zeros int64) {
	for _, v := range x {
		zeros += int64(1 - nonZero(v))
	}
	return zeros
}

// nonZero is 1 or 0, without a branch.
func nonZero(x float64) int { return int(scan.Bit(math.Float64bits(x)<<1 != 0)) }

func (s *Sink) zeroOutside(index []int32, value []float64) {
	for k, j := range index {
		if j < 0 || int(j) >= s.Cols {
			s.Unseen, value[k] = s.Unseen+1, 0
		}
	}
}

// withoutZeros works in place. It loads four entries before it stores any, since a load may have to wait for the
// addresses of all earlier stores.
func withoutZeros(index []int32, value []float64) ([]int32, []float64) {
	n, k := 0, 0
	keep := func(j int32, x float64) { index[n], value[n], n = j, x, n+nonZero(x) }
	for ; k+4 <= len(index); k += 4 {
		j, x := index[k:k+4], value[k:k+4]
		j0, j1, j2, j3, x0, x1, x2, x3 := j[0], j[1], j[2], j[3], x[0], x[1], x[2], x[3]
		keep(j0, x0)
		keep(j1, x1)
		keep(j2, x2)
		keep(j3, x3)
	}
	for ; k < len(index); k++ {
		keep(index[k], value[k])
	}
	return index[:n], value[:n]
}

func (s *Sink) sortRow(index []int32, value []float64) error {
	sort.Sort(&byIndex{index, value})
	for k := 1; k < len(index); k++ {
		if index[k] == index[k-1] {
			return fmt.Errorf("index %d is repeated", index[k]+s.Base)
		}
	}
	return nil
}

// byIndex sorts a row's entries.
type byIndex struct {
	Index []int32
	Value []float64
}

func (r *byIndex) Len() int           { return len(r.Index) }
func (r *byIndex) Less(a, b int) bool { return r.Index[a] < r.Index[b] }
func (r *byIndex) Swap(a, b int) {
	r.Index[a], r.Index[b] = r.Index[b], r.Index[a]
	r.Value[a], r.Value[b] = r.Value[b], r.Value[a]
}
