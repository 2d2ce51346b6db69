package newton

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/halo"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// evaluator holds this rank's rows of the working set's columns. It evaluates the loss as a function
// of x, which holds those columns' weights and then the intercept. Rank 0 requests each
// evaluation (see requests.go), and the sums over all rows end up there.
type evaluator struct {
	*optim.Problem
	reader *wire.Reader

	features []int32          // in order of arrival
	matrix   kernels.Products // a kernels.Selection, unless a copy would not fit in memory
	arena    kernels.Arena
	stored   float64 // on rank 0: the entries of all ranks' copies, or +Inf if one has none

	x, xBefore []float64 // the latest point, and the one before
	z, zBefore []float64 // their margins
	derivative []float64
	weights    []float64
	sums       []float64
	gram       []float64

	link    kernels.Link
	threads []threadSums
}

type threadSums struct {
	loss, derivative float64
	_                [48]byte // a cache line each
}

func newEvaluator(p *optim.Problem) *evaluator {
	e := &evaluator{Problem: p, reader: p.Comm.Codec().NewReader(), threads: make([]threadSums, p.Team.Size())}
	p.RowVectors(&e.z, &e.zBefore, &e.derivative, &e.weights)
	e.link = func(thread, first int, z []float64) {
		sums := &e.threads[thread]
		if p.Intercept {
			floats.AddConst(e.x[len(e.features)], z)
		}
		copy(e.z[first:], z)
		sums.loss += p.Loss.Eval(z, z, first)
		copy(e.derivative[first:], z)
		if p.Intercept {
			sums.derivative += floats.Sum(z)
		}
	}
	return e
}

// point returns the latest x as a model.
func (e *evaluator) point() objective.Point {
	var positions []int
	for k := range e.features {
		if e.x[k] != 0 {
			positions = append(positions, k)
		}
	}
	slices.SortFunc(positions, func(k, l int) int { return cmp.Compare(e.features[k], e.features[l]) })
	point := objective.Point{Intercept: e.x[len(e.features)]}
	for _, k := range positions {
		point.Index, point.Value = append(point.Index, e.features[k]), append(point.Value, e.x[k])
	}
	return point
}

// reduce adds the first n sums up on rank 0, after fill has set this rank's.
func (e *evaluator) reduce(n int, fill func(sums []float64)) []float64 {
	e.sums = resize(e.sums, n)
	fill(e.sums)
	e.Comm.ReduceSparse(0, e.sums)
	return e.sums
}

func (e *evaluator) doChoose(kept, added []int32) {
	e.features = append(gather(e.features, kept), added...)
	k := len(e.features)
	e.x, e.xBefore = resize(e.x, k+1), resize(e.xBefore, k+1)
	if whole, ok := e.Matrix.(kernels.RowBlock); ok && k == e.Features {
		e.matrix = whole
	} else if owned, ok := e.Matrix.(*halo.Matrix); ok {
		e.matrix = owned.Select(e.features, &e.arena, e.Team)
		e.Charge(e.Matrix, 1)
	} else {
		e.matrix = e.Subset(e.features, &e.arena)
	}
	stored := float64(e.matrix.Stored())
	if _, hasGram := e.matrix.(kernels.Selection); !hasGram {
		stored = math.Inf(1)
	}
	e.stored = e.reduce(1, func(sums []float64) { sums[0] = stored })[0]
}

// doEvaluate evaluates the new x, in one pass over the matrix. It returns the gradient and then the loss.
func (e *evaluator) doEvaluate() []float64 {
	k := len(e.features)
	e.z, e.zBefore = e.zBefore, e.z
	e.CountGradients(len(e.z))
	e.Pause()
	return e.reduce(k+2, func(sums []float64) {
		clear(e.threads)
		e.Gradient(e.matrix, sums[:k], e.x[:k], e.link)
		for i := range e.threads {
			sums[k] += e.threads[i].derivative
			sums[k+1] += e.threads[i].loss
		}
	})
}

// doSearch returns the loss at some fractions of the last step. It does not read the matrix.
func (e *evaluator) doSearch(fractions []float64) []float64 {
	return e.reduce(len(fractions), func(losses []float64) {
		for i, fraction := range fractions {
			losses[i] = e.evalBetween(e.derivative, fraction) // a backtrack follows, and sets the derivatives anew
		}
	})
}

// evalBetween sets z to the margins at a fraction of the last step, and returns the loss there.
func (e *evaluator) evalBetween(z []float64, fraction float64) float64 {
	e.CountGradients(len(z))
	return e.OverRows(func(lo, hi int) float64 {
		interpolate(z[lo:hi], e.zBefore[lo:hi], e.z[lo:hi], fraction)
		return e.Loss.Eval(e.derivative[lo:hi], z[lo:hi], lo)
	})
}

// doRescale scales the last step, and returns the loss there. It does not read the matrix.
func (e *evaluator) doRescale(fraction float64) float64 {
	interpolate(e.x, e.xBefore, e.x, fraction)
	return e.reduce(1, func(sums []float64) { sums[0] = e.evalBetween(e.z, fraction) })[0]
}

// doBacktrack cuts the last step to a fraction, and returns what doEvaluate would.
func (e *evaluator) doBacktrack(fraction float64) []float64 {
	k := len(e.features)
	interpolate(e.x, e.xBefore, e.x, fraction)
	e.Charge(e.matrix, 1)
	return e.reduce(k+2, func(sums []float64) {
		sums[k+1] = e.evalBetween(e.z, fraction)
		e.matrix.MulTransVec(sums[:k], e.derivative, e.Team)
		if e.Intercept {
			sums[k] = floats.Sum(e.derivative)
		}
	})
}

// doWeigh sets the Hessian weights at the latest point.
func (e *evaluator) doWeigh(damping float64) {
	e.DampedWeights(e.weights, e.derivative, e.z, damping)
}

// doDiagonal returns the Hessian's diagonal, and then its row for the intercept.
func (e *evaluator) doDiagonal() []float64 {
	k := len(e.features)
	e.Charge(e.matrix, 2)
	return e.reduce(2*k+1, func(sums []float64) {
		var means []float64
		if e.Intercept {
			means, sums[2*k] = sums[k:2*k], floats.Sum(e.weights)
		}
		e.matrix.Moments(nil, means, sums[:k], e.weights, e.Team)
	})
}

// doHessian returns the rows from the given one of the Hessian's lower triangle, packed, and then its row for the intercept.
func (e *evaluator) doHessian(from int) []float64 {
	k := len(e.features)
	if len(e.gram) < k*k {
		e.gram = kernels.Alloc[float64](withSpare(k) * withSpare(k))
	}
	e.matrix.(kernels.Selection).Gram(e.gram[:k*k], e.weights, from, e.Team)
	entries := triangle(k) - triangle(from)
	e.Comm.Charge(gramWork(e.matrix.Stored(), len(e.z), k, entries))
	return e.reduce(entries+k+1, func(sums []float64) {
		for j := from; j < k; j++ {
			sums = sums[copy(sums, e.gram[j*k:j*k+j+1]):]
		}
		if e.Intercept {
			e.matrix.MulTransVec(sums[:k], e.weights, e.Team)
			sums[k] = floats.Sum(e.weights)
		}
	})
}

// gramWork estimates the work of some entries of the Gram matrix of a rows×cols matrix.
func gramWork(stored, rows, cols, entries int) mpi.Work {
	if stored == rows*cols {
		return mpi.Work{Flops: rows * entries, Dense: stored}
	}
	const clustering = 1.3 // real rows are uneven, and have more pairs than independent entries would
	density := float64(stored) / float64(rows*cols)
	return mpi.Work{Sparse: stored + int(clustering*density*density*float64(rows)*float64(entries))}
}
