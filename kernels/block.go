// Package kernels holds the numerical inner loops of proxfit: dense and sparse
// blocks of a matrix, vector operations, and the threads that share them.
//
// Exported functions check lengths and panic on a mismatch. Beneath them are
// unchecked routines, each with a portable twin; on amd64 the widest
// instruction set that the processor has is chosen at start-up.
//
// Any dimension may be zero. For a given instruction set and team size results
// are the same on every run, and products allocate nothing after their first call.
package kernels

// A Link turns the margins z of rows first, first+1, … into the loss's
// derivatives, in place. Calls with different thread numbers may run at the same time.
type Link func(thread, first int, z []float64)

// Products are what all layouts of a matrix A can do. A result must not overlap an argument.
type Products interface {
	Dims() (rows, cols int)
	// Stored is the number of entries held, zeros included.
	Stored() int
	// MulVec sets dst = A·x.
	MulVec(dst, x []float64, t *Team)
	// MulTransVec sets dst = Aᵀ·r.
	MulTransVec(dst, r []float64, t *Team)
	// Gradient sets dst = Aᵀ·link(A·w). A matrix stored by rows is read only once.
	Gradient(dst, w []float64, link Link, t *Team)
	// Moments sets, for each column j, count = Σ weight_i·[a_ij≠0],
	// sum = Σ weight_i·a_ij and squares = Σ weight_i·a_ij².
	// A nil weight means ones, and a nil result is left out.
	Moments(count, sum, squares, weight []float64, t *Team)
}

// A Block is a rank's part of the data matrix.
type Block interface {
	Products
	// ScaleColumns multiplies column j by scale[j], in place.
	ScaleColumns(scale []float64, t *Team)
	// Columns copies the given ascending columns into a *CSC or a *DenseColumns.
	Columns(cols []int32, t *Team) ColumnBlock
}

// A RowBlock stores each row a_i contiguously.
type RowBlock interface {
	Block
	Selector
	// RowDot returns a_i·x.
	RowDot(i int, x []float64) float64
	// RowAxpy adds a·a_i to dst.
	RowAxpy(dst []float64, a float64, i int)
	// RowNormSquared returns ‖a_i‖².
	RowNormSquared(i int) float64
}

// A Selector is a Selection from which others can be made.
type Selector interface {
	Selection
	// Select copies distinct columns, in the given order, into the layout that
	// suits their density. The copy lasts until the arena is next used.
	Select(cols []int32, arena *Arena, t *Team) Selection
}

// A Selection is some or all columns of a RowBlock, stored by rows for many gradients.
type Selection interface {
	Products
	// Gram sets the lower triangle of the row-major cols×cols dst to that of
	// Aᵀ·diag(weight)·A, but only in the lines from the given one on. No weight
	// may be negative, and nil means ones.
	Gram(dst, weight []float64, from int, t *Team)
}

// A ColumnBlock stores each column contiguously. Its MulVec does not read the
// columns whose x_j is zero.
type ColumnBlock interface {
	Block
	// ColumnDot returns the product of column j with r.
	ColumnDot(j int, r []float64) float64
	// ColumnAxpy adds a times column j to dst.
	ColumnAxpy(dst []float64, a float64, j int)
	// ColumnStored is the number of entries held in column j.
	ColumnStored(j int) int
}

// denseFrom is the share of non-zeros from which dense products are the faster.
const denseFrom = 0.35

// PreferDense reports whether a matrix is faster to work with when its zeros are stored too.
func PreferDense(rows, cols, nonzeros int) bool {
	return nonzeros > 0 && float64(nonzeros) >= denseFrom*float64(rows)*float64(cols)
}

// checkLength panics unless every vector has n elements.
func checkLength(n int, vectors ...[]float64) {
	for _, v := range vectors {
		if len(v) != n {
			panic("kernels: length mismatch")
		}
	}
}

// checkShape panics unless byRow has an element for each row of a, and byColumn for each column.
func checkShape(a Products, byRow, byColumn []float64) {
	rows, cols := a.Dims()
	checkLength(rows, byRow)
	checkLength(cols, byColumn)
}
