package kernels

// Dot returns Σ x_i·y_i.
func Dot(x, y []float64) float64 {
	checkLength(len(x), y)
	return dot(x, y)
}

// Axpy adds a·x to dst.
func Axpy(dst []float64, a float64, x []float64) {
	checkLength(len(dst), x)
	axpy(dst, a, x)
}

// Scale multiplies dst by a.
func Scale(dst []float64, a float64) {
	scale(dst, a)
}

// Mul sets dst_i = x_i·y_i. dst may be x or y.
func Mul(dst, x, y []float64) {
	checkLength(len(dst), x, y)
	mul(dst, x, y)
}

// SoftThreshold sets dst_i = sign(x_i)·max(|x_i| − threshold_i, 0). dst may be x.
func SoftThreshold(dst, x, threshold []float64) {
	checkLength(len(dst), x, threshold)
	softThreshold(dst, x, threshold)
}

// Logistic returns Σ weight_i·log(1 + exp(−y_i·z_i)) for labels y_i = ±1, and
// sets slope_i to its derivative in z_i. slope may be z.
func Logistic(slope, z, y, weight []float64) float64 {
	checkLength(len(slope), z, y, weight)
	return logistic(slope, z, y, weight)
}

// LogisticSlopes is Logistic without the sum, which saves the logarithms.
func LogisticSlopes(slope, z, y, weight []float64) {
	checkLength(len(slope), z, y, weight)
	logisticSlopes(slope, z, y, weight)
}

// Exp sets dst_i = exp(x_i). dst may be x.
func Exp(dst, x []float64) {
	checkLength(len(dst), x)
	exp(dst, x)
}

// Log sets dst_i = log(x_i). dst may be x.
func Log(dst, x []float64) {
	checkLength(len(dst), x)
	log(dst, x)
}
