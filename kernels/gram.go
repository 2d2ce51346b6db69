package kernels

// Gram works on packed panels of panelDepth rows. A left panel of tileRows
// weighted columns stays in the first-level cache, and a right panel of
// panelWidth columns in the second.
const (
	tileRows, tileCols = 6, 4
	panelDepth         = 512
	panelStride        = panelDepth + 8 // the extra cache line keeps columns out of each other's cache sets
	panelWidth         = 96
)

// Gram adds Σ_i weight_i·columns[j][i]·columns[k][i] to dst[j·len(columns) + k]
// for every k ≤ j with j ≥ from: the lower triangle of AᵀWA, less the pairs of
// columns before from. A nil weight means ones.
func Gram(dst []float64, columns [][]float64, weight []float64, from int, t *Team) {
	n := len(columns)
	checkLength(n*n, dst)
	if from >= n {
		return
	}
	rows := len(columns[0])
	checkLength(rows, columns...)
	if weight != nil {
		checkLength(rows, weight)
	}
	op := operation{kernel: gramByTiles, columns: columns, from: from, dst: dst[from*n:], x: weight}
	op.threads = t.threadsFor(rows * n * (n - from) / 16)
	// Sharing rows packs nothing twice, but costs each thread a copy of dst.
	if rows/op.threads >= 4*n {
		op.kernel = gramByRows
		t.sum(op)
		return
	}
	t.do(op)
}

func gramByRows(op *operation, thread int) {
	dst := op.dst
	if thread > 0 {
		dst = op.partial(thread)
	}
	lo, hi := Span(len(op.columns[0]), op.threads, thread)
	op.gram(thread, dst, lo, hi, op.from, tileRows)
}

func gramByTiles(op *operation, thread int) {
	op.gram(thread, op.dst, 0, len(op.columns[0]), op.from+thread*tileRows, op.threads*tileRows)
}

// gram adds the products over rows lo to hi to the strips of tiles that begin
// at columns first, first+step, …. dst begins at the line of column op.from.
func (op *operation) gram(thread int, dst []float64, lo, hi, first, step int) {
	n := len(op.columns)
	work := op.work(thread, (tileRows+panelWidth)*panelStride)
	left, right := work[:tileRows*panelStride], work[tileRows*panelStride:]
	for ; lo < hi; lo += panelDepth {
		end := min(lo+panelDepth, hi)
		depth := (end - lo + 7) &^ 7
		for k0 := 0; k0 < n; k0 += panelWidth {
			k1 := min(k0+panelWidth, n)
			pack(right, op.columns[k0:k1], nil, lo, end, depth)
			for j := first; j < n; j += step {
				j1 := min(j+tileRows, n)
				if j1 <= k0 {
					continue
				}
				pack(left, op.columns[j:j1], op.x, lo, end, depth)
				for k := k0; k < min(k1, j1); k += tileCols {
					addTile(dst[(j-op.from)*n+k:], n, j1-j, j-k, left, right[(k-k0)*panelStride:], depth)
				}
			}
		}
	}
}

// pack copies rows lo to hi of the columns, times their weights, and pads them with zeros to depth.
func pack(panel []float64, columns [][]float64, weight []float64, lo, hi, depth int) {
	for j, column := range columns {
		packed := panel[j*panelStride:][:depth]
		if weight == nil {
			copy(packed, column[lo:hi])
		} else {
			mul(packed[:hi-lo], column[lo:hi], weight[lo:hi])
		}
		clear(packed[hi-lo:])
	}
}

// addTile adds a tile's first height lines to dst, as far as the diagonal, which
// the first line meets at the given position.
func addTile(dst []float64, stride, height, diagonal int, left, right []float64, depth int) {
	if height == tileRows && diagonal >= tileCols-1 {
		gramTile(dst, stride, left, right, depth)
		return
	}
	var tile [tileRows * tileCols]float64
	gramTile(tile[:], tileCols, left, right, depth)
	for j := range height {
		for k := range min(tileCols, diagonal+j+1) {
			dst[j*stride+k] += tile[j*tileCols+k]
		}
	}
}
