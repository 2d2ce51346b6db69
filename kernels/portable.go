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
		p, e := sigmoid(-margin)
		sum += weight[i] * (math.Log1p(e) - min(margin, 0))
		slope[i] = -y[i] * weight[i] * p
	}
	return sum
}

func logisticSlopesGo(slope, z, y, weight []float64) {
	for i := range slope {
		p, _ := sigmoid(-y[i] * z[i])
		slope[i] = -y[i] * weight[i] * p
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

func addMomentsGo(x []float64, weight float64, count, sum, squares []float64) {
	for i, v := range x {
		count[i] += weight * indicator(v)
		sum[i] += weight * v
		squares[i] += weight * v * v
	}
}

// dot4Go multiplies x by four lines, which begin so many values apart.
func dot4Go(x, lines []float64, apart int, dots *[4]float64) {
	n := len(x)
	l0, l1, l2, l3 := lines[:n], lines[apart:][:n], lines[2*apart:][:n], lines[3*apart:][:n]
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

func axpyDot4Go(dst, lines []float64, apart int, z *[4]float64, x, next []float64) {
	axpy4Go(dst, &[4][]float64{lines, lines[apart:], lines[2*apart:], lines[3*apart:]}, z)
	dot4Go(x, next, apart, z)
}

// pickGo gathers from x. The last argument is how many values ahead to prefetch.
func pickGo(dst []float64, index []int32, x []float64, _ int) {
	for k := range dst {
		dst[k] = x[index[k]]
	}
}

func packRowGo(row []float64, a float64, strips []float64) {
	for j, v := range row {
		strips[j/stripWidth*stripLength+j%stripWidth] = a * v
	}
}

// gramTileGo adds leftᵀ·right to a tile. The last argument is memory to prefetch.
func gramTileGo(tile, left, right []float64, depth int, _ []float64) {
	for j := 0; j < tileRows; j += 2 {
		for k := 0; k < stripWidth; k += 4 {
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for i := 0; i < depth*stripWidth; i += stripWidth {
				l, r := (*[2]float64)(left[i+j:]), (*[4]float64)(right[i+k:])
				s0, s1, s2, s3 = s0+l[0]*r[0], s1+l[0]*r[1], s2+l[0]*r[2], s3+l[0]*r[3]
				t0, t1, t2, t3 = t0+l[1]*r[0], t1+l[1]*r[1], t2+l[1]*r[2], t3+l[1]*r[3]
			}
			axpyGo(tile[j*stripWidth+k:][:4], 1, []float64{s0, s1, s2, s3})
			axpyGo(tile[(j+1)*stripWidth+k:][:4], 1, []float64{t0, t1, t2, t3})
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

// selectGroupsGo copies the entries that have a slot into padded groups, and returns their number.
func selectGroupsGo(start []int, index []int32, value []float64, slot []uint16, padding *[groupSize]uint16, toRow []uint8, toIndex []uint16, toValue []float64) int {
	n := 0
	for i := range len(start) - 1 {
		group := n / groupSize
		for k := start[i]; k < start[i+1]; k++ {
			s := slot[index[k]]
			toIndex[n], toValue[n] = s, value[k]
			if s != unselected {
				n++
			}
		}
		for pad := 0; n%groupSize != 0; pad, n = pad+1, n+1 {
			toIndex[n], toValue[n] = padding[pad], 0
		}
		for ; group < n/groupSize; group++ {
			toRow[group] = uint8(i)
		}
	}
	return n / groupSize
}

func groupDotsGo(row []uint8, index []uint16, value, x, z []float64) {
	for g, i := range row {
		j, v := (*[groupSize]uint16)(index[g*groupSize:]), (*[groupSize]float64)(value[g*groupSize:])
		z[i] += (v[0]*x[j[0]] + v[1]*x[j[1]] + v[2]*x[j[2]] + v[3]*x[j[3]]) +
			(v[4]*x[j[4]] + v[5]*x[j[5]] + v[6]*x[j[6]] + v[7]*x[j[7]])
	}
}

func groupAxpysGo(row []uint8, index []uint16, value, z, dst []float64) {
	for g, i := range row {
		a, v := z[i], (*[groupSize]float64)(value[g*groupSize:])
		for k, j := range (*[groupSize]uint16)(index[g*groupSize:]) {
			dst[j] += a * v[k]
		}
	}
}

// groupGramGo adds the weighted product of each pair of a row's entries to dst,
// once, on either side of the diagonal.
func groupGramGo(row []uint8, index []uint16, value, weight, dst []float64, stride int) {
	for lo, hi := 0, 0; lo < len(row); lo = hi {
		for hi < len(row) && row[hi] == row[lo] {
			hi++
		}
		addPairs(dst, stride, weight[row[lo]], index[lo*groupSize:hi*groupSize], value[lo*groupSize:])
	}
}

func addPairs[I uint16 | int32](dst []float64, stride int, weight float64, index []I, value []float64) {
	if weight == 0 {
		return
	}
	for b, j := range index {
		line, factor := dst[int(j)*stride:], weight*value[b]
		for a := b; a < len(index); a++ {
			line[index[a]] += factor * value[a]
		}
	}
}

// combineLinesGo adds Σ value_k·line(index_k) to dst. The lines are as long as dst, and follow one another.
func combineLinesGo(dst []float64, index []int32, value, lines []float64) {
	for k, j := range index {
		axpyGo(dst, value[k], lines[int(j)*len(dst):])
	}
}

// addToLinesGo adds value_k·x to each line(index_k).
func addToLinesGo(x []float64, index []int32, value, lines []float64) {
	for k, j := range index {
		axpyGo(lines[int(j)*len(x):][:len(x)], value[k], x)
	}
}
