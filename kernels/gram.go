package kernels

import "math"

// A dense Gram matrix is summed over panels of panelDepth rows, packed as strips
// of stripWidth columns. Half a strip times a whole one updates a tile, which
// fits in AVX-512's registers.
const (
	tileRows, stripWidth, panelDepth = 8, 16, 128

	tileLength  = tileRows * stripWidth
	stripLength = stripWidth*panelDepth + 8 // the extra cache line keeps strips out of each other's cache sets
)

// gram runs op.kernel, which leaves each thread's term in its partial scratch, and then fold, which adds them up.
func (t *Team) gram(a Products, op operation, fold func(op *operation, thread int)) {
	rows, cols := a.Dims()
	checkLength(cols*cols, op.dst)
	checkWeights(a, op.x)
	if op.from >= cols {
		return
	}
	if t == nil {
		t = serialTeams.Get().(*Team)
		defer serialTeams.Put(t)
	}
	op.rows, op.cols = rows, cols
	t.do(op)
	op.kernel, op.terms, op.threads = fold, op.threads, t.threadsFor(cols*(cols-op.from))
	t.do(op)
}

// Gram implements [Selection].
func (a *Dense) Gram(dst, weight []float64, from int, t *Team) {
	t.gram(a, operation{kernel: denseGramPart, threads: t.gramThreads(a, from), dense: a.lines(), dst: dst, x: weight, from: from}, foldTiles)
}

func (t *Team) gramThreads(a Products, from int) int {
	rows, cols := a.Dims()
	return min(t.threadsFor(a.Stored()*(1+(cols-from)/stripWidth)), 1+rows/panelDepth)
}

// copiedRows is a dense matrix whose rows must be widened or gathered into a buffer before use.
type copiedRows interface {
	row(i int, buffer *[]float64) []float64
}

// denseRow returns a row of op's matrix, which is valid until the thread's next call.
func (op *operation) denseRow(thread, i int) []float64 {
	if op.copied == nil {
		return op.dense.line(i)
	}
	return op.copied.row(i, &op.team.members[thread].scratch.row)
}

// tileAt is where the tile that holds entry (j, k) begins, among the tiles from line op.from on.
func (op *operation) tileAt(j, k int) int {
	before := func(band int) int { return (band + 1) * (band + 1) / 4 } // bands hold 1, 1, 2, 2, 3, … tiles
	return (before(j/tileRows) - before(op.from/tileRows) + k/stripWidth) * tileLength
}

func denseGramPart(op *operation, thread int) {
	cols := op.cols
	tiles := op.zeros(thread, op.tileAt(cols-1, cols-1)+tileLength)
	panel := op.work(thread, (cols+stripWidth-1)/stripWidth*stripLength)
	clear(panel[len(panel)-stripLength:]) // stale subnormals past the last column would be slow
	for i, hi := Span(op.rows, op.threads, thread); i < hi; {
		depth := 0
		for ; i < hi && depth < panelDepth; i++ {
			if w := weightAt(op.x, i); w != 0 {
				packRow(op.denseRow(thread, i), math.Sqrt(w), panel[depth*stripWidth:])
				depth++
			}
		}
		upcoming := panel // copied rows are too short to need a prefetch
		if op.copied == nil {
			upcoming = op.dense.value[i*cols : min(i+panelDepth, hi)*cols]
		}
		op.addPanel(tiles, panel, depth, upcoming)
	}
}

// addPanel adds the panel's own Gram matrix to the tiles, and meanwhile prefetches the upcoming rows.
func (op *operation) addPanel(tiles, panel []float64, depth int, upcoming []float64) {
	const prefetched = 8 * panelDepth // values per tile
	for k := 0; k < op.cols; k += stripWidth {
		right := panel[k/stripWidth*stripLength:]
		for j := max(k, op.from/tileRows*tileRows); j < op.cols; j += tileRows {
			gramTile(tiles[op.tileAt(j, k):], panel[j/stripWidth*stripLength+j%stripWidth:], right, depth, upcoming)
			if len(upcoming) > prefetched {
				upcoming = upcoming[prefetched:]
			}
		}
	}
}

func foldTiles(op *operation, thread int) {
	for j := op.from + thread; j < op.cols; j += op.threads {
		line := op.dst[j*op.cols:][:j+1]
		clear(line)
		for term := range op.terms {
			tiles := op.term(term)[op.tileAt(j, 0)+j%tileRows*stripWidth:]
			for k := 0; k <= j; k += stripWidth {
				axpy(line[k:min(k+stripWidth, j+1)], 1, tiles[k/stripWidth*tileLength:])
			}
		}
	}
}

// Gram implements [Selection].
func (a *CSR) Gram(dst, weight []float64, from int, t *Team) { a.lines().gram(a, dst, weight, from, t) }

// Gram implements [Selection].
func (a *PackedCSR) Gram(dst, weight []float64, from int, t *Team) {
	a.lines().gram(a, dst, weight, from, t)
}

func (s sparseLines) gram(a Products, dst, weight []float64, from int, t *Team) {
	t.gram(a, operation{kernel: sparseGramPart, threads: t.threadsFor(s.stored()), sparse: s, dst: dst, x: weight, from: from}, foldPairs)
}

// pairs returns a zeroed square for a thread's products of pairs of entries, with room for padding.
func (op *operation) pairs(thread int) (square []float64, stride int) {
	stride = op.cols + groupSize
	return op.zeros(thread, stride*stride), stride
}

func sparseGramPart(op *operation, thread int) {
	s := &op.sparse
	square, stride := op.pairs(thread)
	for i, hi := s.span(op.threads, thread); i < hi; i++ {
		first, end := s.start[i], s.start[i+1]
		addPairs(square, stride, weightAt(op.x, i), s.index[first:end], s.value.view(first, end, &op.team.members[thread].scratch.row))
	}
}

// foldPairs adds up the squares, in which a pair may lie on either side of the diagonal.
func foldPairs(op *operation, thread int) {
	stride := op.cols + groupSize
	for j := op.from + thread; j < op.cols; j += op.threads {
		line := op.dst[j*op.cols:][:j+1]
		clear(line)
		for term := range op.terms {
			square := op.term(term)
			axpy(line, 1, square[j*stride:])
			for k := range j {
				line[k] += square[k*stride+j]
			}
		}
	}
}
