package kernels

// denseLines are the rows of a Dense or the columns of a DenseColumns.
type denseLines struct {
	count, length int
	value         []float64
}

func (d *denseLines) line(i int) []float64 {
	return d.value[i*d.length : (i+1)*d.length]
}

// dots sets dst_i = line_i·x.
func (d denseLines) dots(dst, x []float64, t *Team) {
	t.do(operation{kernel: denseDotsPart, threads: t.threadsFor(d.count * d.length), dense: d, dst: dst, x: x})
}

func denseDotsPart(op *operation, thread int) {
	lo, hi := Span(op.dense.count, op.threads, thread)
	for i := lo; i < hi; i++ {
		op.dst[i] = dot(op.dense.line(i), op.x)
	}
}

// combine sets dst = Σ x_i·line_i.
func (d denseLines) combine(dst, x []float64, t *Team) {
	t.sum(operation{kernel: denseCombinePart, threads: t.threadsFor(d.count * d.length), dense: d, dst: dst, x: x})
}

func denseCombinePart(op *operation, thread int) {
	lo, hi := Span(op.dense.count, op.threads, thread)
	dst := op.partial(thread)
	for i := lo; i < hi; i++ {
		if op.x[i] != 0 {
			axpy(dst, op.x[i], op.dense.line(i))
		}
	}
}

func denseGradientPart(op *operation, thread int) {
	lo, hi := Span(op.dense.count, op.threads, thread)
	dst, z := op.partial(thread), op.work(thread, 1)
	for i := lo; i < hi; i++ {
		z[0] = dot(op.dense.line(i), op.x)
		op.link(thread, i, z)
		axpy(dst, z[0], op.dense.line(i))
	}
}
