package newton

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
)

// block is this rank's rows of the working set's columns. It evaluates the loss as a function
// of x, which holds those columns' weights and then the intercept. Rank 0 asks for each
// evaluation (see orders.go), and the sums over all rows end up there.
type block struct {
	*solver.Task
	orders
	features []int32 // in order of arrival
	matrix   kernels.Selection
	arena    kernels.Arena
	stored   float64 // on rank 0: the entries of all ranks' blocks

	x, xBefore []float64 // the latest point, and the one before
	z, zBefore []float64 // their margins
	slope      []float64
	curvature  []float64
	sums       []float64
	gram       []float64

	link    kernels.Link
	threads []threadSums
}

type threadSums struct {
	loss, slope float64
	_           [48]byte // a cache line each
}

func newBlock(t *solver.Task) *block {
	b := &block{Task: t, orders: newOrders(t.Comm), threads: make([]threadSums, t.Team.Size())}
	t.RowVectors(&b.z, &b.zBefore, &b.slope, &b.curvature)
	b.link = func(thread, first int, z []float64) {
		last, sums := first+len(z), &b.threads[thread]
		if t.Intercept {
			floats.AddConst(b.x[len(b.features)], z)
		}
		copy(b.z[first:], z)
		sums.loss += t.Loss.Eval(z, z, t.Target[first:last], t.Weight[first:last])
		copy(b.slope[first:], z)
		if t.Intercept {
			sums.slope += floats.Sum(z)
		}
	}
	return b
}

// point returns the latest x as a model.
func (b *block) point() problem.Point {
	var positions []int
	for k := range b.features {
		if b.x[k] != 0 {
			positions = append(positions, k)
		}
	}
	slices.SortFunc(positions, func(k, l int) int { return cmp.Compare(b.features[k], b.features[l]) })
	point := problem.Point{Intercept: b.x[len(b.features)]}
	for _, k := range positions {
		point.Index, point.Value = append(point.Index, b.features[k]), append(point.Value, b.x[k])
	}
	return point
}

// reduce adds the first n sums up on rank 0, after fill has set this rank's.
func (b *block) reduce(n int, fill func(sums []float64)) []float64 {
	b.sums = resize(b.sums, n)
	fill(b.sums)
	b.Comm.ReduceSparse(0, b.sums)
	return b.sums
}

func (b *block) doChoose(kept, added []int32) {
	b.features = append(gather(b.features, kept), added...)
	k := len(b.features)
	b.x, b.xBefore = resize(b.x, k+1), resize(b.xBefore, k+1)
	whole := b.Matrix.(kernels.RowBlock)
	if b.matrix = whole; k < b.Features {
		b.matrix = whole.Select(b.features, &b.arena, b.Team)
		b.Charge(b.Matrix, 1)
	}
	b.stored = b.reduce(1, func(sums []float64) { sums[0] = float64(b.matrix.Stored()) })[0]
}

// doTry evaluates the new x, in one pass over the block. It returns the gradient and then the loss.
func (b *block) doTry() []float64 {
	k := len(b.features)
	b.z, b.zBefore = b.zBefore, b.z
	b.CountGradients(len(b.z))
	b.Charge(b.matrix, 2)
	return b.reduce(k+2, func(sums []float64) {
		clear(b.threads)
		b.matrix.Gradient(sums[:k], b.x[:k], b.link, b.Team)
		for i := range b.threads {
			sums[k] += b.threads[i].slope
			sums[k+1] += b.threads[i].loss
		}
	})
}

// doSearch returns the loss at some fractions of the last step. It does not read the block.
func (b *block) doSearch(fractions []float64) []float64 {
	return b.reduce(len(fractions), func(losses []float64) {
		for i, fraction := range fractions {
			losses[i] = b.evalBetween(b.slope, fraction) // a retreat follows, and sets the slopes anew
		}
	})
}

// evalBetween sets z to the margins at a fraction of the last step, and returns the loss there.
func (b *block) evalBetween(z []float64, fraction float64) float64 {
	b.CountGradients(len(z))
	return b.OverRows(func(lo, hi int) float64 {
		interpolate(z[lo:hi], b.zBefore[lo:hi], b.z[lo:hi], fraction)
		return b.Loss.Eval(b.slope[lo:hi], z[lo:hi], b.Target[lo:hi], b.Weight[lo:hi])
	})
}

// doSlide scales the last step, and returns the loss there. It does not read the block.
func (b *block) doSlide(fraction float64) float64 {
	interpolate(b.x, b.xBefore, b.x, fraction)
	return b.reduce(1, func(sums []float64) { sums[0] = b.evalBetween(b.z, fraction) })[0]
}

// doRetreat cuts the last step to a fraction, and returns what doTry would.
func (b *block) doRetreat(fraction float64) []float64 {
	k := len(b.features)
	interpolate(b.x, b.xBefore, b.x, fraction)
	b.Charge(b.matrix, 1)
	return b.reduce(k+2, func(sums []float64) {
		sums[k+1] = b.evalBetween(b.z, fraction)
		b.matrix.MulTransVec(sums[:k], b.slope, b.Team)
		if b.Intercept {
			sums[k] = floats.Sum(b.slope)
		}
	})
}

// doBend fixes the rows' curvatures at the latest point. Each is raised by damping·|slope|,
// since a loss may be straight where it is steep.
func (b *block) doBend(damping float64) {
	b.OverRows(func(lo, hi int) float64 {
		b.Loss.Curvatures(b.curvature[lo:hi], b.slope[lo:hi], b.Target[lo:hi], b.Weight[lo:hi])
		for i := lo; i < hi && damping > 0; i++ {
			b.curvature[i] += damping * math.Abs(b.slope[i])
		}
		return 0
	})
}

// doDiagonal returns the Hessian's diagonal, and then its row for the intercept.
func (b *block) doDiagonal() []float64 {
	k := len(b.features)
	b.Charge(b.matrix, 2)
	return b.reduce(2*k+1, func(sums []float64) {
		var means []float64
		if b.Intercept {
			means, sums[2*k] = sums[k:2*k], floats.Sum(b.curvature)
		}
		b.matrix.Moments(nil, means, sums[:k], b.curvature, b.Team)
	})
}

// doHessian returns the rows from the given one of the Hessian's lower triangle, packed, and then its row for the intercept.
func (b *block) doHessian(from int) []float64 {
	k := len(b.features)
	if len(b.gram) < k*k {
		b.gram = kernels.Alloc[float64](roomy(k) * roomy(k))
	}
	b.matrix.Gram(b.gram[:k*k], b.curvature, from, b.Team)
	entries := triangle(k) - triangle(from)
	b.Comm.Charge(gramWork(b.matrix.Stored(), len(b.z), k, entries))
	return b.reduce(entries+k+1, func(sums []float64) {
		for j := from; j < k; j++ {
			sums = sums[copy(sums, b.gram[j*k:j*k+j+1]):]
		}
		if b.Intercept {
			b.matrix.MulTransVec(sums[:k], b.curvature, b.Team)
			sums[k] = floats.Sum(b.curvature)
		}
	})
}

// gramWork estimates the work of some entries of the Gram matrix of a rows×cols block.
func gramWork(stored, rows, cols, entries int) mpi.Work {
	if stored == rows*cols {
		return mpi.Work{Flops: rows * entries, Dense: stored}
	}
	density := float64(stored) / float64(rows*cols)
	return mpi.Work{Sparse: stored + int(1.3*density*density*float64(rows)*float64(entries))}
}
