package kernels

import "proxfit/internal/memory"

// packedLines are the rows of a PackedDense, or the rows or columns of a DenseView. Line i begins at position i·stride.
type packedLines struct {
	count, length, stride int
	value                 Packed
}

// whole is how much of a line the assembly takes: whole registers, with the padding if there is any.
func (d *packedLines) whole() int { return d.stride &^ (groupSize - 1) }

func (d packedLines) operation(kernel func(*operation, int), dst, x []float64, t *Team) operation {
	return operation{kernel: kernel, threads: t.threadsFor(d.count * d.length), packed: d, dst: dst, x: x}
}

// dots sets dst_i = line_i·x.
func (d packedLines) dots(dst, x []float64, t *Team) { t.do(d.operation(packedDotsPart, dst, x, t)) }

// combine sets dst = Σ x_i·line_i.
func (d packedLines) combine(dst, x []float64, t *Team) {
	t.sum(d.operation(packedCombinePart, dst, x, t))
}

// gradient sets dst = Σ link(line_i·w)·line_i.
func (d packedLines) gradient(dst, w []float64, link Link, t *Team) {
	op := d.operation(packedGradientPart, dst, w, t)
	op.link = link
	t.sum(op)
}

// dotsFrom sets z to the products of x, which is padded, with the lines from first on.
func (d *packedLines) dotsFrom(first int, z, x []float64) {
	for i, whole := 0, d.whole(); i < len(z); {
		var four [4]float64
		lines, apart, n := d.four(first+i, len(z)-i)
		packedDot4(x[:whole], int(d.value.Form), lines, apart, &four)
		for j := whole; j < d.length; j++ {
			for k := range n {
				four[k] += x[j] * d.value.At((first+i+k)*d.stride+j)
			}
		}
		i += copy(z[i:], four[:n])
	}
}

// addFrom adds Σ z_i·line_{first+i} to dst, which is padded.
func (d *packedLines) addFrom(first int, dst, z []float64) {
	for i, whole := 0, d.whole(); i < len(z); {
		var four [4]float64
		lines, apart, n := d.four(first+i, len(z)-i)
		copy(four[:n], z[i:])
		if four != [4]float64{} {
			packedAxpy4(dst[:whole], int(d.value.Form), lines, apart, &four)
			for j := whole; j < d.length; j++ {
				for k := range n {
					dst[j] += four[k] * d.value.At((first+i+k)*d.stride+j)
				}
			}
		}
		i += n
	}
}

// four returns the next four lines and the bytes between them, or where fewer are left one line four times.
func (d *packedLines) four(i, left int) (lines []byte, apart, n int) {
	if left < 4 {
		return d.value.Slice(i*d.stride, (i+1)*d.stride).Data, 0, 1
	}
	lines = d.value.Slice(i*d.stride, (i+4)*d.stride).Data
	return lines, len(lines) / 4, 4
}

func packedDotsPart(op *operation, thread int) {
	x, _, _ := op.padded(thread, op.packed.stride)
	copy(x, op.x)
	lo, hi := Span(op.packed.count, op.threads, thread)
	op.packed.dotsFrom(lo, op.dst[lo:hi], x)
}

func packedCombinePart(op *operation, thread int) {
	_, sum, _ := op.padded(thread, op.packed.stride)
	lo, hi := Span(op.packed.count, op.threads, thread)
	op.packed.addFrom(lo, sum, op.x[lo:hi])
	copy(op.partial(thread), sum)
}

func packedGradientPart(op *operation, thread int) {
	const cached = 1 << 17 // bytes of rows between the two products
	d := &op.packed
	x, sum, z := op.padded(thread, d.stride)
	copy(x, op.x)
	batch := min(max(cached/max(1, len(x)*d.value.Form.Size())&^3, 4), len(z))
	for lo, hi := Span(d.count, op.threads, thread); lo < hi; lo += batch {
		z := z[:min(batch, hi-lo)]
		d.dotsFrom(lo, z, x)
		op.link(thread, lo, z)
		d.addFrom(lo, sum, z)
	}
	copy(op.partial(thread), sum)
}

// columns copies some positions of the lines into columns.
func (d packedLines) columns(positions []int32, t *Team) *DenseColumns {
	b := newDenseColumns(d.count, len(positions))
	t.eachLine(d.count, b.Stored(), func(i int) {
		for k, j := range positions {
			b.Value[k*d.count+i] = d.value.At(i*d.stride + int(j))
		}
	})
	return b
}

// pick copies some positions of each line into a row of the same form.
func (d packedLines) pick(positions []int32, arena *Arena, t *Team) *PackedDense {
	b := arena.packedCopy(d.count, len(positions), d.value.Form)
	t.eachLine(d.count, b.Stored(), func(i int) {
		from, to := d.value.Slice(i*d.stride, (i+1)*d.stride).Data, b.Value.Slice(b.first(i), b.first(i+1)).Data
		clear(to[len(positions)*d.value.Form.Size():])
		switch d.value.Form {
		case Int8:
			gather(to, positions, from)
		case Float32:
			gather(memory.Recast[float32](to), positions, memory.Recast[float32](from))
		default:
			gather(memory.Recast[float64](to), positions, memory.Recast[float64](from))
		}
	})
	return b
}

func gather[T byte | int32 | float32 | float64](dst []T, index []int32, x []T) {
	dst = dst[:len(index)]
	for k, j := range index {
		dst[k] = x[j]
	}
}
