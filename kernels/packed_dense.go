package kernels

// PackedDense is a row-major [RowBlock] whose values may be in any form but Ones.
// Entry (i, j) is at position i·Stride(Cols) + j, and the rest of each row is zeros.
type PackedDense struct {
	Rows, Cols int
	Value      Packed
}

// Stride returns the positions that a row of a PackedDense takes: whole vector registers, so that no loop has a tail.
func Stride(cols int) int { return (cols + groupSize - 1) &^ (groupSize - 1) }

func (a *PackedDense) first(i int) int { return i * Stride(a.Cols) }

func (a *PackedDense) lines() packedLines {
	return packedLines{a.Rows, a.Cols, Stride(a.Cols), a.Value}
}

// Unpacked returns a copy in float64.
func (a *PackedDense) Unpacked() *Dense {
	b := &Dense{Rows: a.Rows, Cols: a.Cols, Value: Alloc[float64](a.Stored())}
	for i := range a.Rows {
		a.Value.Load(b.row(i), a.first(i))
	}
	return b
}

// Dims implements [Block].
func (a *PackedDense) Dims() (rows, cols int) { return a.Rows, a.Cols }

// Stored implements [Block].
func (a *PackedDense) Stored() int { return a.Rows * a.Cols }

// MulVec implements [Block].
func (a *PackedDense) MulVec(dst, x []float64, t *Team) {
	checkShape(a, dst, x)
	a.lines().dots(dst, x, t)
}

// MulTransVec implements [Block].
func (a *PackedDense) MulTransVec(dst, r []float64, t *Team) {
	checkShape(a, r, dst)
	a.lines().combine(dst, r, t)
}

// Gradient implements [Block].
func (a *PackedDense) Gradient(dst, w []float64, link Link, t *Team) {
	checkLength(a.Cols, dst, w)
	a.lines().gradient(dst, w, link, t)
}

// Moments implements [Block].
func (a *PackedDense) Moments(count, sum, squares, weight []float64, t *Team) {
	denseMoments(a, moments{count, sum, squares}, weight, t, a.row)
}

func (a *PackedDense) row(i int, buffer *[]float64) []float64 {
	return a.Value.view(a.first(i), a.first(i)+a.Cols, buffer)
}

// Gram implements [Selection].
func (a *PackedDense) Gram(dst, weight []float64, from int, t *Team) {
	t.gram(a, operation{kernel: denseGramPart, threads: t.gramThreads(a, from), copied: a, dst: dst, x: weight, from: from}, foldTiles)
}

// ScaleColumns implements [Block]. It leaves the values in the form Float64.
func (a *PackedDense) ScaleColumns(scale []float64, t *Team) {
	checkLength(a.Cols, scale)
	values := a.Value.widened(a.first(a.Rows))
	t.eachLine(a.Rows, a.Stored(), func(i int) {
		row := values[a.first(i):][:a.Cols]
		mul(row, row, scale)
	})
}

// Columns implements [Block].
func (a *PackedDense) Columns(cols []int32, t *Team) ColumnBlock {
	checkColumns(a, cols)
	return a.lines().columns(cols, t)
}

// Select implements [RowBlock]. The copy has the same form.
func (a *PackedDense) Select(cols []int32, arena *Arena, t *Team) Selection {
	checkColumns(a, cols)
	return a.lines().pick(cols, arena, t)
}

// RowDot implements [RowBlock].
func (a *PackedDense) RowDot(i int, x []float64) float64 {
	return a.Value.dotWith(x[:a.Cols:len(x)], a.first(i))
}

// RowAxpy implements [RowBlock].
func (a *PackedDense) RowAxpy(dst []float64, alpha float64, i int) {
	a.Value.addTo(dst[:a.Cols:len(dst)], alpha, a.first(i))
}

// RowNormSquared implements [RowBlock].
func (a *PackedDense) RowNormSquared(i int) float64 { return a.Value.sumOfSquares(a.first(i), a.Cols) }
