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

// four returns the lines from first on, repeating the last where fewer lie before end.
func (d *denseLines) four(first, end int) (lines [4][]float64) {
	for k := range lines {
		lines[k] = d.line(min(first+k, end-1))
	}
	return lines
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
	var dots [4]float64
	for i := 0; i < len(dst); i += 4 {
		lines := d.four(first+i, first+len(dst))
		dot4(x, &lines, &dots)
		copy(dst[i:], dots[:])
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
	)
	for i, a := range x {
		if a == 0 {
			continue
		}
		lines[waiting], factors[waiting] = d.line(first + i)[offset:], a
		if waiting++; waiting == 4 {
			axpy4(dst, &lines, &factors)
			waiting = 0
		}
	}
	for k := range waiting {
		axpy(dst, factors[k], lines[k])
	}
}

var denseBatchValues = 8192

// denseBatch is the number of rows between the two products of a gradient: a
// multiple of four that stays in cache.
func denseBatch(length int) int {
	return 4 * min(max(denseBatchValues/4/max(length, 1), 1), 32)
}

// denseGradientPart overlaps the batches: it adds up one, from cache, while it
// finds the margins of the next, from memory.
func denseGradientPart(op *operation, thread int) {
	d := &op.dense
	lo, hi := Span(d.count, op.threads, thread)
	dst, batch := op.partial(thread), denseBatch(d.length)
	z := op.work(thread, batch)
	d.dotsFrom(lo, z[:min(batch, hi-lo)], op.x)
	for ; lo+batch < hi; lo += batch {
		op.link(thread, lo, z)
		for i := 0; i < batch; i += 4 {
			lines, next := d.four(lo+i, hi), d.four(lo+batch+i, hi)
			slopes := [4]float64(z[i:])
			dotAxpy4(op.x, &next, (*[4]float64)(z[i:]), dst, &lines, &slopes)
		}
	}
	if lo < hi {
		op.link(thread, lo, z[:hi-lo])
		d.addFrom(lo, 0, dst, z[:hi-lo])
	}
}
