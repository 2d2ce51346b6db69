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
		if v := x[i]; v < 0x1p-1022 { // on amd64, math.Log is wrong for subnormal numbers
			dst[i] = math.Log(v*(1<<54)) - 54*math.Ln2
		} else {
			dst[i] = math.Log(v)
		}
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

func dot4Go(x []float64, lines *[4][]float64, dots *[4]float64) {
	l0, l1, l2, l3 := lines[0][:len(x)], lines[1][:len(x)], lines[2][:len(x)], lines[3][:len(x)]
	var s0, s1, s2, s3 float64
	for i, v := range x {
		s0 += v * l0[i]
		s1 += v * l1[i]
		s2 += v * l2[i]
		s3 += v * l3[i]
	}
	*dots = [4]float64{s0, s1, s2, s3}
}

func axpy4Go(dst []float64, lines *[4][]float64, a *[4]float64) {
	l0, l1, l2, l3 := lines[0][:len(dst)], lines[1][:len(dst)], lines[2][:len(dst)], lines[3][:len(dst)]
	a0, a1, a2, a3 := a[0], a[1], a[2], a[3]
	for i := range dst {
		dst[i] += a0*l0[i] + a1*l1[i] + a2*l2[i] + a3*l3[i]
	}
}

func dotAxpy4Go(x []float64, next *[4][]float64, dots *[4]float64, dst []float64, lines *[4][]float64, a *[4]float64) {
	axpy4Go(dst, lines, a)
	dot4Go(x, next, dots)
}

func sparseDotsGo(dst []float64, start []int, index []int32, value, x []float64) {
	for i := range dst {
		values, sum := value[start[i]:start[i+1]], 0.0
		for k, j := range index[start[i]:][:len(values)] {
			sum += values[k] * x[j]
		}
		dst[i] = sum
	}
}

func sparseAxpysGo(a []float64, start []int, index []int32, value, dst []float64) {
	for i, factor := range a {
		if factor == 0 {
			continue
		}
		values := value[start[i]:start[i+1]]
		for k, j := range index[start[i]:][:len(values)] {
			dst[j] += factor * values[k]
		}
	}
}

// markEntriesGo sets bit k of marks to wanted[index[k]], which is 0 or 1.
func markEntriesGo(marks []uint64, index []int32, wanted []uint8) {
	for i := range marks {
		marks[i] = markWord(index[64*i:64*i+64], wanted)
	}
}

func markWord(index []int32, wanted []uint8) (word uint64) {
	for k, j := range index {
		word |= uint64(wanted[j]) << (k & 63)
	}
	return word
}

// gramTileGo adds the products of tileRows packed columns with tileCols others to
// a tile of dst. The depth is a multiple of 8.
func gramTileGo(dst []float64, stride int, left, right []float64, depth int) {
	lines := [tileCols][]float64{right, right[panelStride:], right[2*panelStride:], right[3*panelStride:]}
	for j := range tileRows {
		var dots [tileCols]float64
		dot4Go(left[j*panelStride:][:depth], &lines, &dots)
		axpyGo(dst[j*stride:][:tileCols], 1, dots[:])
	}
}
