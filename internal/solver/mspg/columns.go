package mspg

import (
	"math"

	"proxfit/internal/optim"
	"proxfit/kernels"
)

// entriesPerThread is the least part of a column that repays handing it to a thread.
const entriesPerThread = 2048

// columns adds to a block the operations of a step on one column. A sweep's steps must follow each other, so the
// rank's threads share each long column, and their number changes nothing but rounding.
type columns struct {
	kernels.ColumnBlock
	sparse  *kernels.CSC // one of these two is nil
	dense   *kernels.DenseColumns
	scratch []float64

	team    *kernels.Team
	op      operation
	threads int
	runPart func(thread int) // made once, so that no step allocates
	sums    []partSums
}

// An operation is applied to the entries lo to hi of column j.
type operation struct {
	apply                   func(a *columns, lo, hi int) (sum, squares float64)
	j                       int
	plain, weighted, weight []float64
	update, scale           float64
}

type partSums struct {
	sum, squares float64
	_            [48]byte // a cache line for each thread
}

func newColumns(block kernels.Products, team *kernels.Team) *columns {
	a := &columns{ColumnBlock: block.(kernels.ColumnBlock), team: team, sums: make([]partSums, team.Size())}
	a.dense, _ = block.(*kernels.DenseColumns)
	if a.dense != nil {
		a.scratch = make([]float64, a.dense.Rows)
	} else {
		a.sparse = block.(*kernels.CSC)
	}
	a.runPart = func(thread int) {
		lo, hi := kernels.Span(a.ColumnStored(a.op.j), a.threads, thread)
		a.sums[thread].sum, a.sums[thread].squares = a.op.apply(a, lo, hi)
	}
	return a
}

func (a *columns) largestEntry() (largest float64) {
	var values []float64
	if a.dense != nil {
		values = a.dense.Value
	} else {
		values = a.sparse.Value
	}
	for _, v := range values {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	return largest
}

func (a *columns) shared(j int) bool {
	return len(a.sums) > 1 && a.ColumnStored(j) >= 2*entriesPerThread
}

// run applies a.op to its whole column.
func (a *columns) run() (sum, squares float64) {
	stored := a.ColumnStored(a.op.j)
	if !a.shared(a.op.j) {
		return a.op.apply(a, 0, stored)
	}
	a.threads = min(len(a.sums), stored/entriesPerThread)
	a.team.RunOn(a.threads, a.runPart)
	for _, part := range a.sums[:a.threads] {
		sum, squares = sum+part.sum, squares+part.squares
	}
	return sum, squares
}

func (a *columns) entries(lo, hi int) ([]int32, []float64) {
	start := a.sparse.Start[a.op.j]
	return a.sparse.Index[start+lo : start+hi], a.sparse.Value[start+lo : start+hi]
}

// dot returns column j times x.
func (a *columns) dot(j int, x []float64) float64 {
	if !a.shared(j) {
		return a.ColumnDot(j, x)
	}
	a.op = operation{apply: (*columns).dotPart, j: j, plain: x}
	sum, _ := a.run()
	return sum
}

func (a *columns) dotPart(lo, hi int) (sum, _ float64) {
	x := a.op.plain
	if a.dense != nil {
		return kernels.Dot(a.dense.Column(a.op.j)[lo:hi], x[lo:hi]), 0
	}
	index, value := a.entries(lo, hi)
	for k, i := range index {
		sum += value[k] * x[i]
	}
	return sum, 0
}

// addTwice adds update·a_ij to plain_i, and scale·weight_i times that to weighted_i.
func (a *columns) addTwice(plain, weighted []float64, update, scale float64, weight []float64, j int) {
	a.op = operation{(*columns).addTwicePart, j, plain, weighted, weight, update, scale}
	a.run()
}

func (a *columns) addTwicePart(lo, hi int) (_, _ float64) {
	plain, weighted, weight, update, scale := a.op.plain, a.op.weighted, a.op.weight, a.op.update, a.op.scale
	if a.dense != nil {
		column := a.dense.Column(a.op.j)[lo:hi]
		kernels.Axpy(plain[lo:hi], update, column)
		kernels.Mul(a.scratch[lo:hi], weight[lo:hi], column)
		kernels.Axpy(weighted[lo:hi], scale*update, a.scratch[lo:hi])
		return 0, 0
	}
	index, value := a.entries(lo, hi)
	weighted, weight = weighted[:len(plain)], weight[:len(plain)]
	for k, i := range index {
		moved := update * value[k]
		plain[i] += moved
		weighted[i] += scale * weight[i] * moved
	}
	return 0, 0
}

// moments returns column j's weighted mean, and the weighted sum of its squares around that mean.
// total is the sum of the weights, or 0 to take the mean as 0.
func (a *columns) moments(j int, weight []float64, total float64) (mean, squares float64) {
	// Below this share of its squares, what is left of a constant column is rounding.
	const constant = 1e-13
	a.op = operation{apply: (*columns).momentsPart, j: j, weight: weight}
	sum, squares := a.run()
	if total == 0 {
		return 0, squares
	}
	mean = sum / total
	if centred := (optim.Moments{Sum: sum, Squares: squares}).Centred(mean); centred > constant*squares {
		return mean, centred
	}
	return mean, 0
}

func (a *columns) momentsPart(lo, hi int) (sum, squares float64) {
	weight := a.op.weight
	if a.dense != nil {
		column := a.dense.Column(a.op.j)[lo:hi]
		kernels.Mul(a.scratch[lo:hi], weight[lo:hi], column)
		return kernels.Dot(column, weight[lo:hi]), kernels.Dot(column, a.scratch[lo:hi])
	}
	index, value := a.entries(lo, hi)
	for k, i := range index {
		weighted := weight[i] * value[k]
		sum, squares = sum+weighted, squares+weighted*value[k]
	}
	return sum, squares
}
