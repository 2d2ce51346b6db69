package kernels

// denseLines are the rows of a Dense or the columns of a DenseColumns. They are
// worked on four at a time, which quarters the traffic to the other vector.
type denseLines struct {
	count, length int
	value         []float64
}

func (d *denseLines) line(i int) []float64 {
	return d.value[i*d.length : (i+1)*d.length]
}

// four returns the lines from first on, as one slice.
func (d *denseLines) four(first int) []float64 {
	return d.value[first*d.length : (first+4)*d.length]
}

// ahead is how far to prefetch, in values: further along a long line, or else
// to the same place in a later four.
func (d *denseLines) ahead() int {
	const distance, long = 256, 1024
	if d.length > long || d.length == 0 {
		return distance
	}
	return 4 * d.length * (1 + distance/d.length)
}

// dots sets dst_i = line_i·x.
func (d denseLines) dots(dst, x []float64, t *Team) {
	t.do(operation{kernel: denseDotsPart, threads: t.threadsFor(d.count * d.length), dense: d, dst: dst, x: x})
}

func denseDotsPart(op *operation, thread int) {
	lo, hi := Span(op.dense.count, op.threads, thread)
	op.dense.dotsFrom(lo, op.dst[lo:hi], op.x)
}

func (d *denseLines) dotsFrom(first int, dst, x []float64) {
	i, ahead := 0, d.ahead()
	for ; i+4 <= len(dst); i += 4 {
		dot4(x, d.four(first+i), (*[4]float64)(dst[i:]), ahead)
	}
	for ; i < len(dst); i++ {
		dst[i] = dot(d.line(first+i), x)
	}
}

// minStrip is the shortest piece of a line that still streams well from memory.
const minStrip = 4096

// combine sets dst = Σ x_i·line_i. Threads share long lines by position, and
// short ones by number.
func (d denseLines) combine(dst, x []float64, t *Team) {
	op := operation{kernel: denseCombinePart, threads: t.threadsFor(d.count * d.length), dense: d, dst: dst, x: x}
	if d.length < minStrip*op.threads {
		t.sum(op)
		return
	}
	op.kernel = denseCombineStrip
	t.do(op)
}

func denseCombinePart(op *operation, thread int) {
	lo, hi := Span(op.dense.count, op.threads, thread)
	op.dense.addFrom(lo, 0, op.partial(thread), op.x[lo:hi])
}

func denseCombineStrip(op *operation, thread int) {
	lo, hi := Span(op.dense.length, op.threads, thread)
	clear(op.dst[lo:hi])
	op.dense.addFrom(0, lo, op.dst[lo:hi], op.x)
}

// addFrom adds Σ x_i·line_{first+i}[offset:] to dst, without reading the lines whose x_i is zero.
func (d *denseLines) addFrom(first, offset int, dst, x []float64) {
	var (
		lines   [4][]float64
		factors [4]float64
		waiting int
		ahead   = d.ahead()
	)
	for i, a := range x {
		if a == 0 {
			continue
		}
		lines[waiting], factors[waiting] = d.line(first + i)[offset:], a
		if waiting++; waiting == 4 {
			axpy4(dst, &lines, &factors, ahead)
			waiting = 0
		}
	}
	for k := range waiting {
		axpy(dst, factors[k], lines[k])
	}
}

// denseBatch is the number of rows between the two products of a gradient: a
// multiple of four that stays in cache.
func denseBatch(length int) int {
	const values, most = 16384, 128
	return min(max(values/max(length, 1)&^3, 4), most)
}

// denseGradientPart overlaps the batches: it adds up one, from cache, while it
// finds the margins of the next, from memory.
func denseGradientPart(op *operation, thread int) {
	d := &op.dense
	lo, hi := Span(d.count, op.threads, thread)
	dst, batch, ahead := op.partial(thread), denseBatch(d.length), d.ahead()
	z := op.work(thread, min(batch, hi-lo))
	d.dotsFrom(lo, z, op.x)
	for ; lo+2*batch <= hi; lo += batch {
		op.link(thread, lo, z)
		for i := 0; i < batch; i += 4 {
			axpyDot4(dst, d.four(lo+i), (*[4]float64)(z[i:]), op.x, d.four(lo+batch+i), ahead)
		}
	}
	for len(z) > 0 {
		op.link(thread, lo, z)
		d.addFrom(lo, 0, dst, z)
		lo += len(z)
		z = z[:min(batch, hi-lo)]
		d.dotsFrom(lo, z, op.x)
	}
}
