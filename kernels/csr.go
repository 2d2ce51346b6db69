package kernels

// CSR is a sparse [RowBlock]. Row i has Value[k] in column Index[k], for k from
// Start[i] to Start[i+1]. A row's indices must ascend strictly and lie in
// [0, Cols): the products do not check them.
type CSR struct {
	Rows, Cols int
	Start      []int
	Index      []int32
	Value      []float64
}

func (a *CSR) lines() sparseLines { return sparseLines{a.Rows, a.Start, a.Index, a.Value} }

func (a *CSR) row(i int) ([]int32, []float64) {
	lo, hi := a.Start[i], a.Start[i+1]
	return a.Index[lo:hi], a.Value[lo:hi]
}

// Dims implements [Block].
func (a *CSR) Dims() (rows, cols int) { return a.Rows, a.Cols }

// Stored implements [Block].
func (a *CSR) Stored() int { return a.lines().stored() }

// MulVec implements [Block].
func (a *CSR) MulVec(dst, x []float64, t *Team) {
	checkShape(a, dst, x)
	a.lines().dots(dst, x, t)
}

// MulTransVec implements [Block].
func (a *CSR) MulTransVec(dst, r []float64, t *Team) {
	checkShape(a, r, dst)
	a.lines().combine(dst, r, t)
}

// Gradient implements [Block].
func (a *CSR) Gradient(dst, w []float64, link Link, t *Team) {
	checkLength(a.Cols, dst, w)
	t.sum(operation{kernel: sparseGradientPart, threads: a.lines().summingThreads(a.Cols, t), sparse: a.lines(), dst: dst, x: w, link: link})
}

// Moments implements [Block].
func (a *CSR) Moments(count, sum, squares, weight []float64, t *Team) {
	lines := a.lines()
	threads := lines.summingThreads(3*a.Cols, t)
	sumMoments(a, moments{count, sum, squares}, weight, t, threads, func(thread int) moments {
		m := newMoments(moments{count, sum, squares}, a.Cols)
		var powers []float64
		var start [sparseBatch + 1]int
		for lo, hi := lines.span(threads, thread); lo < hi; lo += sparseBatch {
			n, first := min(sparseBatch, hi-lo), a.Start[lo]
			for i := range n + 1 {
				start[i] = a.Start[lo+i] - first
			}
			m.eachPower(a.Value[first:][:start[n]], &powers, func(dst, value []float64) {
				sparseAxpys(weightsAt(weight, lo, n), start[:], a.Index[first:], value, dst)
			})
		}
		return m
	})
}

// ScaleColumns implements [Block].
func (a *CSR) ScaleColumns(scale []float64, t *Team) {
	checkLength(a.Cols, scale)
	t.eachLine(a.Rows, a.Stored(), func(i int) {
		index, value := a.row(i)
		for k, j := range index {
			value[k] *= scale[j]
		}
	})
}

// RowDot implements [RowBlock].
func (a *CSR) RowDot(i int, x []float64) float64 {
	return a.lines().dot(i, x[:a.Cols:len(x)])
}

// RowAxpy implements [RowBlock].
func (a *CSR) RowAxpy(dst []float64, alpha float64, i int) {
	a.lines().axpy(dst[:a.Cols:len(dst)], alpha, i)
}

// RowNormSquared implements [RowBlock].
func (a *CSR) RowNormSquared(i int) float64 {
	_, value := a.row(i)
	return dot(value, value)
}
