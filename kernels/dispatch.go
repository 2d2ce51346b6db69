package kernels

// ISA names the instruction set in use.
func ISA() string { return "portable" }

func dot(x, y []float64) float64                          { return dotGo(x, y) }
func axpy(dst []float64, a float64, x []float64)          { axpyGo(dst, a, x) }
func scale(dst []float64, a float64)                      { scaleGo(dst, a) }
func mul(dst, x, y []float64)                             { mulGo(dst, x, y) }
func softThreshold(dst, x, threshold []float64)           { softThresholdGo(dst, x, threshold) }
func exp(dst, x []float64)                                { expGo(dst, x) }
func log(dst, x []float64)                                { logGo(dst, x) }
func logistic(slope, z, y, weight []float64) float64      { return logisticGo(slope, z, y, weight) }
func logisticSlopes(slope, z, y, weight []float64)        { logisticSlopesGo(slope, z, y, weight) }
func sparseDot(index []int32, value, x []float64) float64 { return sparseDotGo(index, value, x) }
func sparseAxpy(index []int32, value []float64, a float64, dst []float64) {
	sparseAxpyGo(index, value, a, dst)
}
