package format

import (
	"math"
	"slices"
)

// A Census sums up the cells of a table's fields. It does not depend on how the rows were shared out.
type Census struct {
	Rows     int64 // without those that are dropped
	Complete int64 // the rows in which nothing is missing
	Fields   []FieldCensus
}

// A FieldCensus sums up one field.
type FieldCensus struct {
	Low, High  float64 // of the numbers
	Sum, Carry float64 // their sum to twice the precision, so that its order does not show in a float64
	Missing    int64
	Texts      *Texts // a text field's values, or what is no number in a numeric one; nil if there are none
}

// Reserve makes room for so many fields, unless there is some.
func (c *Census) Reserve(fields int) {
	if c.Fields == nil {
		c.Fields = slices.Repeat([]FieldCensus{{Low: math.Inf(1), High: math.Inf(-1)}}, fields)
	}
}

// AddNumber counts a number.
func (f *FieldCensus) AddNumber(x float64) {
	if x < f.Low || x > f.High { // rare, and much cheaper than min and max
		f.Low, f.High = min(f.Low, x), max(f.High, x)
	}
	f.addToSum(x)
}

// addToSum is Knuth's two-sum.
func (f *FieldCensus) addToSum(x float64) {
	sum := f.Sum + x
	added := sum - f.Sum
	f.Sum, f.Carry = sum, f.Carry+((f.Sum-(sum-added))+(x-added))
}

// Add merges another census into c, which takes over its memory.
func (c *Census) Add(other *Census) {
	c.Rows += other.Rows
	c.Complete += other.Complete
	if c.Fields == nil {
		c.Fields = other.Fields
		return
	}
	for k, more := range other.Fields {
		f := &c.Fields[k]
		f.Low, f.High, f.Missing, f.Carry = min(f.Low, more.Low), max(f.High, more.High), f.Missing+more.Missing, f.Carry+more.Carry
		f.addToSum(more.Sum)
		if f.Texts == nil {
			f.Texts = more.Texts
		} else if more.Texts != nil {
			f.Texts.merge(more.Texts)
		}
	}
}

// Texts counts each different text. Past Limit of them it keeps only those whose hash starts with Shift zero bits:
// an even sample, and the same in any order (Flajolet, "On adaptive sampling").
type Texts struct {
	Limit  int
	Shift  int
	Cells  int64
	Sample []TextCount
	places TextIndex // in Sample
}

// A TextCount is how many cells hold one text.
type TextCount struct {
	Text  string
	Hash  uint64
	Count int64
}

// Distinct returns the number of different texts: exact if Shift is 0, and otherwise to about 1/√Limit.
func (t *Texts) Distinct() int64 { return int64(len(t.Sample)) << t.Shift }

func (t *Texts) samples(hash uint64) bool { return hash <= math.MaxUint64>>t.Shift }

// Add counts a cell, and returns its text's place in Sample. Once holds is false, past the Limit, earlier places are void too.
func (t *Texts) Add(cell []byte) (place int32, holds bool) {
	t.Cells++
	hash := HashText(cell)
	if !t.samples(hash) {
		return 0, false
	}
	place, found := t.places.Get(hash)
	if found {
		t.Sample[place].Count++
	} else {
		place = int32(len(t.Sample))
		t.insert(TextCount{string(cell), hash, 1})
	}
	return place, t.Shift == 0
}

// AddAgain counts another cell with the text at a place that Add gave.
func (t *Texts) AddAgain(place int32) {
	t.Cells++
	t.Sample[place].Count++
}

func (t *Texts) insert(text TextCount) {
	t.places.Put(text.Hash, int32(len(t.Sample)))
	t.Sample = append(t.Sample, text)
	for len(t.Sample) > t.Limit {
		t.thin(t.Shift + 1)
	}
}

func (t *Texts) thin(shift int) {
	t.Shift, t.places = shift, TextIndex{}
	t.Sample = slices.DeleteFunc(t.Sample, func(text TextCount) bool { return !t.samples(text.Hash) })
	for place, text := range t.Sample {
		t.places.Put(text.Hash, int32(place))
	}
}

func (t *Texts) merge(other *Texts) {
	t.Cells += other.Cells
	t.thin(max(t.Shift, other.Shift)) // this also rebuilds the index, which is not sent between ranks
	for _, text := range other.Sample {
		if place, found := t.places.Get(text.Hash); found {
			t.Sample[place].Count += text.Count
		} else if t.samples(text.Hash) {
			t.insert(text)
		}
	}
}
