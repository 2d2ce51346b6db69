package kernels

import "slices"

const (
	// commonCols have 16-bit indices. Their part of a vector takes a quarter of a core's second cache.
	commonCols = 1<<15 - groupSize
	onesBatch  = 256 // rows: a row's number in its batch must fit a byte
	// rareAhead is how many rare entries ahead their part of a vector is prefetched. It matches the generator.
	rareAhead = 64
)

// OnesRows is a copy of some columns of a sparse matrix whose values are all 1, laid out for many products.
// As in groupedRows, the entries of the common columns are padded to groups that are labelled with their row.
// The rest are listed singly, so that their cache misses overlap. Neither loop has a branch that depends on the data.
// Its products need the team that made it.
type OnesRows struct {
	rows, cols, stored int
	common             []int32    // the column that each 16-bit index stands for
	parts              []onesPart // one for each thread
}

// A onesPart is a run of rows, in batches.
type onesPart struct {
	first, rows       int
	starts            []onesStart // of each batch, and after the last
	groupRow, rareRow []uint8
	group             []uint16
	rare              []int32 // with rareAhead spare entries after the last
}

type onesStart struct{ group, rare int }

// SelectOnes is Restrict for a matrix in the form Ones.
func (a *PackedCSR) SelectOnes(dst *OnesRows, slot []int32, cols int, t *Team) {
	counts, stride := a.sampleCounts(slot, cols)
	dst.rows, dst.cols, dst.common = a.Rows, cols, commonest(counts, dst.common[:0])
	// A column's code is its 16-bit index, or commonCols plus its number, or negative if it is left out.
	sampled, rare, byColumn := 0, 0, counts
	for _, j := range dst.common {
		sampled, counts[j] = sampled+int(counts[j]), 0
	}
	for j, count := range counts {
		rare, byColumn[j] = rare+int(count), int32(commonCols+j)
	}
	for k, j := range dst.common {
		byColumn[j] = int32(k)
	}
	codes := slices.Clone(slot)
	for j, s := range codes {
		if s >= 0 {
			codes[j] = byColumn[s]
		}
	}
	lines := a.lines()
	threads := lines.summingThreads(cols, t)
	dst.parts = slices.Grow(dst.parts[:0], threads)[:threads]
	entries := make([]int, threads)
	t.RunOn(threads, func(thread int) {
		p := &dst.parts[thread]
		lo, hi := lines.span(threads, thread)
		p.first, p.rows = lo, hi-lo
		p.group, p.rare = withRoom(p.group, sampled*stride/threads+groupSize/2*p.rows), withRoom(p.rare, rare*stride/threads)
		entries[thread] = p.fill(a, codes, uint16(len(dst.common)))
	})
	dst.stored = 0
	for _, n := range entries {
		dst.stored += n
	}
}

// withRoom returns an empty array that probably needs no move to take about n values.
func withRoom[T element](x []T, n int) []T {
	n += n / 8
	if cap(x) < n {
		return Alloc[T](2 * n)[:0]
	}
	return x[:0]
}

// sampleCounts counts the entries of each selected column in every stride-th row.
func (a *PackedCSR) sampleCounts(slot []int32, cols int) (counts []int32, stride int) {
	const sample = 16 * commonCols // entries, so that most of the common columns are met
	counts, stride = make([]int32, cols), 1+a.Stored()/sample
	for i := 0; i < a.Rows; i += stride {
		for _, j := range a.Index[a.Start[i]:a.Start[i+1]] {
			if s := slot[j]; s >= 0 {
				counts[s]++
			}
		}
	}
	return counts, stride
}

// commonest appends up to commonCols columns with the greatest counts above 0, the greatest first.
func commonest(counts, dst []int32) []int32 {
	const most = 255 // counts from here on need no order
	var byCount [most + 1][]int32
	for j, count := range counts {
		if count > 0 {
			byCount[min(count, most)] = append(byCount[min(count, most)], int32(j))
		}
	}
	for _, columns := range slices.Backward(byCount[:]) {
		dst = append(dst, columns[:min(len(columns), commonCols-len(dst))]...)
	}
	return dst
}

// fill copies the part's rows, and returns their entries. The padding takes the groupSize indices from the given one on.
func (p *onesPart) fill(a *PackedCSR, codes []int32, padding uint16) (entries int) {
	p.starts, p.groupRow, p.rareRow = append(p.starts[:0], onesStart{}), p.groupRow[:0], p.rareRow[:0]
	var coded []int32
	for first, end := p.first, p.first+p.rows; first < end; first += onesBatch {
		start := a.Start[first : min(first+onesBatch, end)+1]
		index := a.Index[start[0]:start[len(start)-1]]
		coded = slices.Grow(coded[:0], len(index))[:len(index)]
		gather(coded, index, codes) // apart from the rest, so that the cache misses overlap
		room := len(index) + groupSize*len(start)
		p.group, p.rare, p.rareRow = slices.Grow(p.group, room), slices.Grow(p.rare, room), slices.Grow(p.rareRow, room)
		for i := range len(start) - 1 {
			entries += p.addRow(uint8(i), coded[start[i]-start[0]:start[i+1]-start[0]], padding)
		}
		p.starts = append(p.starts, onesStart{len(p.groupRow), len(p.rare)})
	}
	p.rare = append(p.rare, make([]int32, rareAhead)...)
	return entries
}

// addRow writes each entry to both lists, and moves on only in the one where it belongs.
func (p *onesPart) addRow(row uint8, codes []int32, padding uint16) (entries int) {
	group, rare, rareRow := p.group[:cap(p.group)], p.rare[:cap(p.rare)], p.rareRow[:cap(p.rareRow)]
	g, r := len(p.group), len(p.rare)
	for _, code := range codes {
		group[g], rare[r], rareRow[r] = uint16(code), code-commonCols, row
		g += int(uint32(^code&(code-commonCols)) >> 31)
		r += int(uint32(commonCols-1-code) >> 31)
	}
	entries = g - len(p.group) + r - len(p.rare)
	for k := range groupSize {
		group[g+k] = padding + uint16(k)
	}
	p.group, p.rare, p.rareRow = group[:Stride(g)], rare[:r], rareRow[:r]
	for len(p.groupRow)*groupSize < g {
		p.groupRow = append(p.groupRow, row)
	}
	return entries
}

// Dims implements [Products].
func (a *OnesRows) Dims() (rows, cols int) { return a.rows, a.cols }

// Stored implements [Products].
func (a *OnesRows) Stored() int { return a.stored }

// MulVec implements [Products].
func (a *OnesRows) MulVec(dst, x []float64, t *Team) {
	checkShape(a, dst, x)
	t.do(operation{kernel: onesDotsPart, threads: len(a.parts), ones: a, dst: dst, x: x})
}

// MulTransVec implements [Products].
func (a *OnesRows) MulTransVec(dst, r []float64, t *Team) {
	checkShape(a, r, dst)
	t.sum(operation{kernel: onesCombinePart, threads: len(a.parts), ones: a, dst: dst, x: r})
}

// Gradient implements [Products], in two passes.
func (a *OnesRows) Gradient(dst, w []float64, link Link, t *Team) {
	twoPassGradient(a, dst, w, link, t)
}

// Moments implements [Products].
func (a *OnesRows) Moments(count, sum, squares, weight []float64, t *Team) {
	if weight == nil {
		weight = slices.Repeat([]float64{1}, a.rows)
	}
	wanted := moments{count, sum, squares}
	wanted.setAll(func(dst []float64) { a.MulTransVec(dst, weight, t) })
}

// batch returns the b-th batch's arrays, and its rows of a vector.
func (p *onesPart) batch(b int, byRow []float64) (groupRow []uint8, group []uint16, rareRow []uint8, rare []int32, z []float64) {
	lo, hi := p.starts[b], p.starts[b+1]
	return p.groupRow[lo.group:hi.group], p.group[lo.group*groupSize:], p.rareRow[lo.rare:hi.rare], p.rare[lo.rare:],
		byRow[p.first+b*onesBatch : p.first+min((b+1)*onesBatch, p.rows)]
}

func onesDotsPart(op *operation, thread int) {
	a, p := op.ones, &op.ones.parts[thread]
	common, _, _ := op.padded(thread, len(a.common)+groupSize)
	gather(common, a.common, op.x)
	for b := range len(p.starts) - 1 {
		groupRow, group, rareRow, rare, z := p.batch(b, op.dst)
		clear(z)
		commonDots(groupRow, group, common, z)
		rareDots(rareRow, rare, op.x, z)
	}
}

func onesCombinePart(op *operation, thread int) {
	a, p, dst := op.ones, &op.ones.parts[thread], op.partial(thread)
	common, _, _ := op.padded(thread, len(a.common)+groupSize)
	for b := range len(p.starts) - 1 {
		groupRow, group, rareRow, rare, z := p.batch(b, op.x)
		commonAxpys(groupRow, group, z, common)
		rareAxpys(rareRow, rare, z, dst)
	}
	for k, j := range a.common {
		dst[j] = common[k]
	}
}
