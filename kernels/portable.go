package kernels

import "math"

// The portable twins of the assembly routines, and their specification. The
// first slice sets the length; the others are at least as long.

func dotGo(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func axpyGo(dst []float64, a float64, x []float64) {
	for i, v := range x[:len(dst)] {
		dst[i] += a * v
	}
}

func scaleGo(dst []float64, a float64) {
	for i := range dst {
		dst[i] *= a
	}
}

func mulGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

func softThresholdGo(dst, x, threshold []float64) {
	for i := range dst {
		dst[i] = x[i] - max(-threshold[i], min(x[i], threshold[i]))
	}
}

func expGo(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Exp(x[i])
	}
}

func logGo(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Log(x[i])
	}
}

func logisticGo(slope, z, y, weight []float64) float64 {
	sum := 0.0
	for i := range slope {
		margin := y[i] * z[i]
		miss, e := sigmoid(-margin)
		sum += weight[i] * (math.Log1p(e) - min(margin, 0))
		slope[i] = -y[i] * weight[i] * miss
	}
	return sum
}

func logisticSlopesGo(slope, z, y, weight []float64) {
	for i := range slope {
		miss, _ := sigmoid(-y[i] * z[i])
		slope[i] = -y[i] * weight[i] * miss
	}
}

// sigmoid returns 1/(1 + exp(−x)) by way of e = exp(−|x|), which cannot overflow.
func sigmoid(x float64) (s, e float64) {
	e = math.Exp(-math.Abs(x))
	if x > 0 {
		return 1 / (1 + e), e
	}
	return e / (1 + e), e
}

func sparseDotGo(index []int32, value, x []float64) float64 {
	value = value[:len(index)]
	sum := 0.0
	for k, j := range index {
		sum += value[k] * x[j]
	}
	return sum
}

func sparseAxpyGo(index []int32, value []float64, a float64, dst []float64) {
	value = value[:len(index)]
	for k, j := range index {
		dst[j] += a * value[k]
	}
}
