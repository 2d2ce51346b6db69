package kernels

import "proxfit/internal/memory"

// DenseView is a [RowBlock] in an array as another program laid it out: without padding, in either order, and in
// any form but Ones. Entry (i, j) is at position i·Cols + j, or with ByColumns at j·Rows + i.
type DenseView struct {
	Rows, Cols int
	Value      Packed
	ByColumns  bool
}

// steps returns the positions between two rows, and between two columns.
func (a *DenseView) steps() (down, across int) {
	if a.ByColumns {
		return 1, a.Rows
	}
	return a.Cols, 1
}

func (a *DenseView) lines() packedLines {
	if a.ByColumns {
		return packedLines{a.Cols, a.Rows, a.Rows, a.Value}
	}
	return packedLines{a.Rows, a.Cols, a.Cols, a.Value}
}

// product sets dst to the lines' products with x, or else to their sum with the factors x.
func (a *DenseView) product(dots bool, dst, x []float64, t *Team) {
	switch d := a.lines(); {
	case d.value.Form == Float64 && dots:
		denseLines{d.count, d.length, memory.Recast[float64](d.value.Data)}.dots(dst, x, t)
	case d.value.Form == Float64:
		denseLines{d.count, d.length, memory.Recast[float64](d.value.Data)}.combine(dst, x, t)
	case dots:
		d.dots(dst, x, t)
	default:
		d.combine(dst, x, t)
	}
}

// Unpacked returns a row-major copy in float64.
func (a *DenseView) Unpacked() *Dense {
	b := &Dense{Rows: a.Rows, Cols: a.Cols, Value: Alloc[float64](a.Stored())}
	for i := range a.Rows {
		a.load(b.row(i), i)
	}
	return b
}

func (a *DenseView) load(dst []float64, i int) {
	switch {
	case !a.ByColumns:
		a.Value.Load(dst, i*a.Cols)
	case a.Value.Form == Int8:
		loadEvery(dst, memory.Recast[int8](a.Value.Data), i, a.Rows)
	case a.Value.Form == Float32:
		loadEvery(dst, memory.Recast[float32](a.Value.Data), i, a.Rows)
	default:
		loadEvery(dst, memory.Recast[float64](a.Value.Data), i, a.Rows)
	}
}

func loadEvery[T value](dst []float64, x []T, first, step int) {
	for k := range dst {
		dst[k] = float64(x[first+k*step])
	}
}

func (a *DenseView) row(i int, buffer *[]float64) []float64 {
	row := resize(buffer, a.Cols)
	a.load(row, i)
	return row
}

// Dims implements [Block].
func (a *DenseView) Dims() (rows, cols int) { return a.Rows, a.Cols }

// Stored implements [Block].
func (a *DenseView) Stored() int { return a.Rows * a.Cols }

// MulVec implements [Block].
func (a *DenseView) MulVec(dst, x []float64, t *Team) {
	checkShape(a, dst, x)
	a.product(!a.ByColumns, dst, x, t)
}

// MulTransVec implements [Block].
func (a *DenseView) MulTransVec(dst, r []float64, t *Team) {
	checkShape(a, r, dst)
	a.product(a.ByColumns, dst, r, t)
}

// Gradient implements [Block].
func (a *DenseView) Gradient(dst, w []float64, link Link, t *Team) {
	checkLength(a.Cols, dst, w)
	if a.ByColumns {
		twoPassGradient(a, dst, w, link, t)
	} else {
		a.lines().gradient(dst, w, link, t)
	}
}

// Moments implements [Block].
func (a *DenseView) Moments(count, sum, squares, weight []float64, t *Team) {
	if a.ByColumns && a.Value.Form == Float64 {
		(&DenseColumns{a.Rows, a.Cols, memory.Recast[float64](a.Value.Data)}).Moments(count, sum, squares, weight, t)
	} else {
		denseMoments(a, moments{count, sum, squares}, weight, t, a.row)
	}
}

// Gram implements [Selection].
func (a *DenseView) Gram(dst, weight []float64, from int, t *Team) {
	t.gram(a, operation{kernel: denseGramPart, threads: t.gramThreads(a, from), copied: a, dst: dst, x: weight, from: from}, foldTiles)
}

// ScaleColumns implements [Block]. It leaves a row-major copy in float64, and the array as it was.
func (a *DenseView) ScaleColumns(scale []float64, t *Team) {
	b := a.Unpacked()
	b.ScaleColumns(scale, t)
	a.Value, a.ByColumns = unpacked(b.Value), false
}

// Columns implements [Block].
func (a *DenseView) Columns(cols []int32, t *Team) ColumnBlock {
	checkColumns(a, cols)
	if !a.ByColumns {
		return a.lines().columns(cols, t)
	}
	b := newDenseColumns(a.Rows, len(cols))
	t.eachLine(b.Cols, b.Stored(), func(k int) { a.Value.Load(b.Column(k), int(cols[k])*a.Rows) })
	return b
}

// Select implements [RowBlock]. The copy has the same form.
func (a *DenseView) Select(cols []int32, arena *Arena, t *Team) Selection {
	checkColumns(a, cols)
	switch {
	case !a.ByColumns:
		return a.lines().pick(cols, arena, t)
	case a.Value.Form == Float64:
		b := arena.denseCopy(a.Rows, len(cols))
		transpose(b.Value, b.Cols, memory.Recast[float64](a.Value.Data), a.Rows, cols, t)
		return b
	}
	b := arena.packedCopy(a.Rows, len(cols), a.Value.Form)
	if a.Value.Form == Int8 {
		transpose(b.Value.Data, Stride(b.Cols), a.Value.Data, a.Rows, cols, t)
	} else {
		transpose(memory.Recast[float32](b.Value.Data), Stride(b.Cols), memory.Recast[float32](a.Value.Data), a.Rows, cols, t)
	}
	return b
}

// transpose writes some columns of x as rows that are stride apart, and pads those with zeros.
func transpose[T byte | float32 | float64](dst []T, stride int, x []T, rows int, cols []int32, t *Team) {
	const band = 256 // rows: a column's piece streams well, and the lines that it is written to stay in the first cache
	t.eachLine((rows+band-1)/band, rows*len(cols), func(n int) {
		lo, hi := n*band, min(n*band+band, rows)
		to, k := dst[lo*stride:hi*stride], 0
		column := func(k int) []T { return x[int(cols[k])*rows:][lo:hi] }
		for ; k+4 <= len(cols); k += 4 {
			a, b, c, d := column(k), column(k+1), column(k+2), column(k+3)
			for i := range a {
				four := to[i*stride+k:][:4]
				four[0], four[1], four[2], four[3] = a[i], b[i], c[i], d[i]
			}
		}
		for ; k < len(cols); k++ {
			for i, v := range column(k) {
				to[i*stride+k] = v
			}
		}
		for i := range hi - lo {
			clear(to[i*stride:][len(cols):stride])
		}
	})
}

// RowDot implements [RowBlock].
func (a *DenseView) RowDot(i int, x []float64) (sum float64) {
	if !a.ByColumns {
		return a.Value.dotWith(x[:a.Cols:len(x)], i*a.Cols)
	}
	for j, v := range x[:a.Cols:len(x)] {
		if v != 0 {
			sum += v * a.Value.At(j*a.Rows+i)
		}
	}
	return sum
}

// RowAxpy implements [RowBlock].
func (a *DenseView) RowAxpy(dst []float64, alpha float64, i int) {
	down, across := a.steps()
	for j := range dst[:a.Cols:len(dst)] {
		dst[j] += alpha * a.Value.At(i*down+j*across)
	}
}

// RowNormSquared implements [RowBlock].
func (a *DenseView) RowNormSquared(i int) (sum float64) {
	down, across := a.steps()
	for j := range a.Cols {
		v := a.Value.At(i*down + j*across)
		sum += v * v
	}
	return sum
}
