package dvr

import (
	"math"
	"slices"

	"proxfit/internal/solver"
	"proxfit/kernels"
)

// design gives a node's rows in a metric's variables, where row i is (a_i − Centre, 1), or
// (a_i, 0) without an intercept. Each is a stored row plus an offset that all have in common.
type design struct {
	rows   kernels.RowBlock
	sparse *kernels.CSR // nil if the rows are dense

	offsetIndex []int32
	offsetValue []float64

	preloaded uint64 // keeps the compiler from dropping preload's reads
}

func newDesign(t *solver.Task, metric *solver.Metric) *design {
	a := &design{rows: t.Matrix.(kernels.RowBlock)}
	a.sparse, _ = t.Matrix.(*kernels.CSR)
	for j, mean := range metric.Centre {
		if mean != 0 {
			a.offsetIndex, a.offsetValue = append(a.offsetIndex, int32(j)), append(a.offsetValue, -mean)
		}
	}
	if t.Intercept {
		a.offsetIndex, a.offsetValue = append(a.offsetIndex, int32(t.Features)), append(a.offsetValue, 1)
	}
	return a
}

func (a *design) stored(i int) ([]int32, []float64) {
	lo, hi := a.sparse.Start[i], a.sparse.Start[i+1]
	return a.sparse.Index[lo:hi], a.sparse.Value[lo:hi]
}

// preload reads a value from each cache line of a sparse row, so that all come from memory at once.
// Rows in random order are too short for the processor's own prefetcher.
func (a *design) preload(i int) {
	const line = 64
	if a.sparse == nil {
		return
	}
	index, value := a.stored(i)
	var bits uint64
	for k := 0; k < len(index); k += line / 8 {
		bits ^= uint64(index[k]) ^ math.Float64bits(value[k])
	}
	a.preloaded = bits
}

// dot returns row i times x.
func (a *design) dot(i int, x []float64) float64 {
	sum := a.rows.RowDot(i, x)
	for k, j := range a.offsetIndex {
		sum += a.offsetValue[k] * x[j]
	}
	return sum
}

// add adds factor times row i to dst.
func (a *design) add(dst []float64, factor float64, i int) {
	a.rows.RowAxpy(dst, factor, i)
	for k, j := range a.offsetIndex {
		dst[j] += factor * a.offsetValue[k]
	}
}

// squaredNorms sets dst_i to Σ_j scale_j·(row i)_j².
func (a *design) squaredNorms(dst, scale []float64) {
	if len(a.offsetIndex) == 0 && constant(scale) {
		for i := range dst {
			dst[i] = scale[0] * a.rows.RowNormSquared(i)
		}
		return
	}
	offset, common := make([]float64, len(scale)), 0.0
	for k, j := range a.offsetIndex {
		offset[j] = a.offsetValue[k]
		common += scale[j] * offset[j] * offset[j]
	}
	if a.sparse == nil {
		row, scaled := make([]float64, len(scale)), make([]float64, len(scale))
		for i := range dst {
			copy(row, offset)
			a.rows.RowAxpy(row, 1, i)
			kernels.Mul(scaled, row, scale)
			dst[i] = kernels.Dot(scaled, row)
		}
		return
	}
	for i := range dst {
		index, value := a.stored(i)
		sum := common
		for k, j := range index {
			sum += scale[j] * value[k] * (value[k] + 2*offset[j])
		}
		dst[i] = max(sum, 0)
	}
}

func constant(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return v != x[0] })
}
