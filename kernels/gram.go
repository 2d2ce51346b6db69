package kernels

// Gram adds Σ_i weight_i·columns[j][i]·columns[k][i] to dst[j·len(columns) + k]
// for every k ≤ j with j ≥ from: the lower triangle of AᵀWA, less the pairs of
// columns before from. A nil weight means ones.
func Gram(dst []float64, columns [][]float64, weight []float64, from int, _ *Team) {
	n := len(columns)
	checkLength(n*n, dst)
	var weighted []float64
	for j := from; j < n; j++ {
		weighted = append(weighted[:0], columns[j]...)
		if weight != nil {
			Mul(weighted, weighted, weight)
		}
		for k := range j + 1 {
			dst[j*n+k] += Dot(weighted, columns[k])
		}
	}
}
