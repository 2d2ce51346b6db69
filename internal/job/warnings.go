package job

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"proxfit/internal/format"
	"proxfit/internal/tree"
	"proxfit/kernels"
	"proxfit/mpi"
)

// warnOfScales is collective. A feature enters a model only where l1 is below about its deviation times that of the
// label. So with the default l1, a hundredth of the largest, one that is a hundred times smaller than another never can.
func (j *job) warnOfScales() {
	const decisive, mostFeatures = 100, 1 << 18 // wider data is one-hot or counts, and its moments would cost more than they tell
	o, features := &j.objective, j.data.Schema.Features
	unpenalised := o.Penalty == "none" && o.L2 == nil || o.L1 != nil && *o.L1 == 0 && (o.L2 == nil || *o.L2 == 0)
	if o.Standardize || unpenalised || o.Penalty == "l0" || j.PenaltyWeightsFile != "" || features > mostFeatures {
		return
	}
	scales := j.sampleScales()
	if len(scales) < 2 {
		return
	}
	slices.SortStableFunc(scales, func(a, b scale) int { return cmp.Compare(a.typical, b.typical) })
	least, most := scales[0].typical, slices.MaxFunc(scales, func(a, b scale) int { return cmp.Compare(a.deviation, b.deviation) }).deviation
	small := slices.DeleteFunc(slices.Clone(scales), func(s scale) bool { return decisive*s.typical > most })
	large := slices.DeleteFunc(scales, func(s scale) bool { return s.deviation < decisive*least })
	if len(large) == 0 {
		return
	}
	slices.SortStableFunc(large, func(a, b scale) int { return cmp.Compare(b.deviation, a.deviation) })
	j.tell(j.Options.Warn, fmt.Sprintf("the columns' scales differ enough to decide the model: the penalty favours %s over %s; --standardize treats them alike",
		j.nameScales(large, func(s scale) float64 { return s.deviation }), j.nameScales(small, func(s scale) float64 { return s.typical })))
}

// A scale measures a feature.
type scale struct {
	feature   int
	deviation float64
	typical   float64 // the same or, if it has zeros, the root mean square of the rest: being rare is not being small
}

// sampleScales is collective, and measures the features that vary in each rank's first rows.
func (j *job) sampleScales() (scales []scale) {
	const sampledEntries, enough, rounding = 1 << 18, 10, 1e-13 // the last is the share of a mean square that is noise
	d, matrix := j.data.Schema.Features, j.data.Matrix
	rows, _ := matrix.Dims()
	rows = min(rows, max(2*enough, sampledEntries/(1+matrix.Stored()/max(1, rows))))
	moments := make([]float64, 3*d+1)
	counts, sums, squares := moments[:d], moments[d:2*d], moments[2*d:3*d]
	firstRows(matrix, rows).Moments(counts, sums, squares, nil, j.team)
	moments[3*d] = float64(rows)
	j.comm.Allreduce(mpi.Sum, moments)
	n := moments[3*d]
	for k, count := range counts {
		variance := squares[k]/n - sums[k]/n*sums[k]/n
		if count < min(enough, n/2) || !(variance > rounding*squares[k]/n) {
			continue
		}
		s := scale{k, math.Sqrt(variance), math.Sqrt(variance)}
		if count < n {
			s.typical = math.Sqrt(squares[k] / count)
		}
		scales = append(scales, s)
	}
	return scales
}

// firstRows returns a view of a matrix that the loader has made.
func firstRows(matrix kernels.RowBlock, n int) kernels.RowBlock {
	switch a := matrix.(type) {
	case *kernels.Dense:
		return &kernels.Dense{Rows: n, Cols: a.Cols, Value: a.Value[:n*a.Cols]}
	case *kernels.PackedDense:
		return &kernels.PackedDense{Rows: n, Cols: a.Cols, Value: a.Value.Slice(0, n*kernels.Stride(a.Cols))}
	case *kernels.CSR:
		return &kernels.CSR{Rows: n, Cols: a.Cols, Start: a.Start[:n+1], Index: a.Index[:a.Start[n]], Value: a.Value[:a.Start[n]]}
	case *kernels.PackedCSR:
		return &kernels.PackedCSR{Rows: n, Cols: a.Cols, Start: a.Start[:n+1], Index: a.Index[:a.Start[n]], Value: a.Value.Slice(0, a.Start[n])}
	}
	return matrix
}

func (j *job) nameScales(scales []scale, size func(scale) float64) string {
	const shown = 4
	var names []string
	for _, s := range scales[:min(shown, len(scales))] {
		name := "feature " + j.data.Schema.Name(s.feature)
		if j.data.Schema.Named() {
			name = format.Quote(j.data.Schema.Name(s.feature))
		}
		names = append(names, fmt.Sprintf("%s (%.2g)", name, size(s)))
	}
	if len(scales) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(scales)-shown)
	}
	return strings.Join(names, ", ")
}

// warnOfClasses is collective, and warns if the default loss will make a regression of what look like classes.
func (j *job) warnOfClasses() {
	const mostClasses, rowsPerClass = 20, 3
	if j.Objective.Loss != "" || j.data.Schema.Classes != nil {
		return
	}
	type sample struct {
		Labels map[float64]bool
		Other  bool // there are more, or one is not whole
	}
	all := sample{Labels: map[float64]bool{}}
	cache := slices.Repeat([]float64{math.NaN()}, 256) // by a label's last byte; it spares nearly all rows the map
	for _, y := range j.data.Labels {
		if cached := &cache[byte(int64(y))]; *cached != y {
			*cached, all.Labels[y] = y, true
			all.Other = y != math.Trunc(y) || len(all.Labels) > mostClasses
		}
		if all.Other {
			break
		}
	}
	tree.Merge(j.comm, tagMerge, &all, func(s, next *sample) {
		maps.Copy(s.Labels, next.Labels)
		s.Other = s.Other || next.Other
	})
	if labels := slices.Sorted(maps.Keys(all.Labels)); !all.Other && 2 < len(labels) && len(labels) <= mostClasses && int64(rowsPerClass*len(labels)) <= j.data.Total {
		j.tell(j.Options.Warn, fmt.Sprintf("the labels are %d whole numbers, from %g to %g, and will be fitted as a regression; "+
			"--loss multinomial or --loss logistic takes them for classes, and --loss squared confirms the regression", len(labels), labels[0], labels[len(labels)-1]))
	}
}
