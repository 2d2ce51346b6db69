// Package model reads, writes, exports and applies fitted models.
package model

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"

	"proxfit/internal/format"
	"proxfit/internal/format/input"
	"proxfit/internal/objective"
)

// Header is all of a model but its coefficients.
type Header struct {
	Loss         string  `json:"loss"`
	HuberDelta   float64 `json:"huber_delta,omitempty"`
	TweediePower float64 `json:"tweedie_power,omitempty"`
	Penalty      string  `json:"penalty,omitempty"`
	L1           float64 `json:"l1"`
	L2           float64 `json:"l2"`
	Intercept    bool    `json:"fit_intercept"`
	Standardized bool    `json:"standardized,omitempty"` // while fitting; coefficients are in the data's units

	Algorithm  string     `json:"algorithm,omitempty"`
	Status     string     `json:"status,omitempty"`
	Rows       int64      `json:"rows,omitempty"`
	Objective  float64    `json:"objective,omitempty"`
	Gap        *float64   `json:"gap,omitempty"`
	Selection  *Selection `json:"l1_selection,omitempty"` // only after cross-validation
	Incomplete bool       `json:"incomplete,omitempty"`   // it lacks the weights of ranks that had stopped

	// Classes are the labels, ascending, or nil for regression. Text labels are indices into Schema.Classes.
	Classes []float64     `json:"classes,omitempty"`
	Schema  format.Schema `json:"data"`
}

// Selection says how far the cross-validation that chose l1 came.
type Selection struct {
	Finished  bool `json:"finished"` // every fit of every fold has converged
	Folds     int  `json:"folds"`
	FoldsDone int  `json:"folds_done"`
}

// Vector is one linear score. Regression has one, and so have two classes: it scores the larger
// label. With more classes each has its own.
type Vector struct {
	Intercept float64
	// Weights yields zero-based features, ascending. Write ranges over it once, so it may be
	// streamed from other ranks.
	Weights iter.Seq2[int32, float64]
}

// Model is a model that was read from a file.
type Model struct {
	Header
	Vectors []Vector

	// tieOrder lists the classes by which wins at equal scores; nil is ascending.
	tieOrder []int
}

// SparseWeights yields index[k], value[k].
func SparseWeights(index []int32, value []float64) iter.Seq2[int32, float64] {
	return func(yield func(int32, float64) bool) {
		for k, j := range index {
			if !yield(j, value[k]) {
				return
			}
		}
	}
}

// ByFeature yields each feature that some vector uses, ascending, with its weight in every vector.
// The slice is reused.
func (m *Model) ByFeature() iter.Seq2[int32, []float64] {
	return func(yield func(int32, []float64) bool) {
		type entry struct {
			feature, vector int32
			value           float64
		}
		var entries []entry
		for k, v := range m.Vectors {
			for j, value := range v.Weights {
				entries = append(entries, entry{j, int32(k), value})
			}
		}
		slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.feature, b.feature) })
		row := make([]float64, len(m.Vectors))
		for i, e := range entries {
			row[e.vector] = e.value
			if i+1 < len(entries) && entries[i+1].feature == e.feature {
				continue
			}
			if !yield(e.feature, row) {
				return
			}
			clear(row)
		}
	}
}

// InputSchema returns the schema by which to read data for prediction. It marks the columns that have no weight.
func (m *Model) InputSchema() *format.Schema {
	schema := m.Schema
	schema.Columns = slices.Clone(schema.Columns)
	ends := make([]int, len(schema.Columns)+1)
	for k := range schema.Columns {
		schema.Columns[k].Unused, ends[k+1] = true, ends[k]+schema.Columns[k].Width()
	}
	for v := 0; v < len(m.Vectors) && schema.Columns != nil; v++ {
		for j, weight := range m.Vectors[v].Weights {
			if after, _ := slices.BinarySearch(ends, int(j)+1); weight != 0 {
				schema.Columns[after-1].Unused = false
			}
		}
	}
	return &schema
}

// ClassName returns class k's label as the data writes it.
func (h *Header) ClassName(k int) string {
	if h.Schema.Classes != nil {
		return h.Schema.Classes[int(h.Classes[k])]
	}
	return string(appendNumber(nil, h.Classes[k]))
}

// VectorClass returns the label that vector k scores, or "" for regression.
func (h *Header) VectorClass(k int) string {
	if len(h.Classes) == 0 {
		return ""
	}
	return h.ClassName(len(h.Classes) - h.vectorCount() + k)
}

func (h *Header) vectorCount() int {
	if len(h.Classes) > 2 || losses[h.Loss].softmax {
		return len(h.Classes)
	}
	return 1
}

func (h *Header) check(vectors int) error {
	loss, known := losses[h.Loss]
	switch {
	case !known:
		return fmt.Errorf("unknown loss %q", h.Loss)
	case loss.classifies && len(h.Classes) < 2, !loss.classifies && len(h.Classes) > 0:
		return fmt.Errorf("%d classes with the %s loss", len(h.Classes), h.Loss)
	case vectors != h.vectorCount():
		return fmt.Errorf("%d vectors where %d belong", vectors, h.vectorCount())
	}
	for k, label := range h.Classes {
		if k > 0 && label <= h.Classes[k-1] {
			return errors.New("the classes do not ascend")
		}
		named := label >= 0 && label < float64(len(h.Schema.Classes)) && label == math.Trunc(label)
		if h.Schema.Classes != nil && !named {
			return fmt.Errorf("class %g has no name", label)
		}
	}
	return checkSchema(&h.Schema)
}

func checkSchema(s *format.Schema) error {
	coded := 0
	for _, column := range s.Columns {
		if column.HashBits < 0 || column.HashBits > format.MaxHashBits {
			return fmt.Errorf("column %s has %d hash bits", format.Quote(column.Name), column.HashBits)
		}
		coded += column.Width()
	}
	switch {
	case s.Format != "" && input.Named(s.Format) == nil:
		return fmt.Errorf("unknown data format %q", s.Format)
	case s.Features < 0 || s.Features > math.MaxInt32:
		return fmt.Errorf("%d features", s.Features)
	case s.Base != 0 && s.Base != 1:
		return fmt.Errorf("index base %d", s.Base)
	case s.Names != nil && len(s.Names) != s.Features:
		return fmt.Errorf("%d names for %d features", len(s.Names), s.Features)
	case s.Columns != nil && coded != s.Features:
		return fmt.Errorf("the columns make %d features, not %d", coded, s.Features)
	}
	return nil
}

// checkWeight checks feature j's weight, which follows that of feature previous.
func (h *Header) checkWeight(previous, j int32, value float64) error {
	switch {
	case j < 0 || int(j) >= h.Schema.Features:
		return fmt.Errorf("a weight for feature %d, of %d features", j, h.Schema.Features)
	case j <= previous:
		return fmt.Errorf("feature %d follows feature %d", j, previous)
	case !objective.Finite(value):
		return fmt.Errorf("the weight of feature %d is %g", j, value)
	}
	return nil
}

// appendNumber writes the fewest digits that read back as x, and whole numbers in full.
func appendNumber(dst []byte, x float64) []byte {
	if x == math.Trunc(x) && math.Abs(x) < 1e15 { // below 2⁵³, so every digit is significant
		return strconv.AppendInt(dst, int64(x), 10)
	}
	return strconv.AppendFloat(dst, x, 'g', -1, 64)
}
