package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/kernels"
	"proxfit/mpi"
)

// MaxFree is the most unweighted features for which a gap is computed: each check factorises their Gram matrix.
const MaxFree = 500

// freeColumns holds, as a dense block of this rank's rows, the features on which l1 has no
// hold, and last the intercept's ones.
type freeColumns struct {
	task     *Task
	features []int32
	block    *kernels.Dense
}

func newFreeColumns(t *Task, features []int32) *freeColumns {
	rows, cols := len(t.Target), len(features)
	if t.Intercept {
		cols++
	}
	block := &kernels.Dense{Rows: rows, Cols: cols, Value: slices.Repeat([]float64{1}, rows*cols)}
	if len(features) > 0 {
		source, column := t.Matrix.Columns(features, t.Team), make([]float64, rows)
		for k := range features {
			clear(column)
			source.ColumnAxpy(column, 1, k)
			for i, v := range column {
				block.Value[i*cols+k] = v
			}
		}
	}
	return &freeColumns{task: t, features: features, block: block}
}

// normalEquations returns Bᵀ·diag(weight)·B and Bᵀ·slope, summed over the ranks.
func (f *freeColumns) normalEquations(weight, slope []float64) (gram, correlation []float64) {
	n := f.block.Cols
	sums := make([]float64, n*n+n)
	gram, correlation = sums[:n*n], sums[n*n:]
	if len(f.features) == 0 {
		gram[0], correlation[0] = floats.Sum(weight), floats.Sum(slope)
	} else {
		f.block.Gram(gram, weight, 0, f.task.Team)
		f.block.MulTransVec(correlation, slope, f.task.Team)
	}
	f.task.Comm.Charge(mpi.Work{Flops: len(slope) * n * (n + 3) / 2})
	f.task.Comm.Allreduce(mpi.Sum, sums)
	return gram, correlation
}

// mul sets dst = B·x.
func (f *freeColumns) mul(dst, x []float64) {
	if len(f.features) > 0 {
		f.block.MulVec(dst, x, f.task.Team)
		return
	}
	for i := range dst {
		dst[i] = x[0]
	}
}

// balance makes the slopes uncorrelated with the columns, and reports whether it could.
// room and shift are scratch.
func (f *freeColumns) balance(slope, room, shift []float64) bool {
	t := f.task
	if f.block.Cols == 0 {
		return true
	}
	t.OverRows(func(lo, hi int) float64 {
		t.Loss.Room(room[lo:hi], slope[lo:hi], t.Target[lo:hi], t.Weight[lo:hi])
		return 0
	})
	gram, delta := f.normalEquations(room, slope)
	if !problem.Balance(gram, delta) {
		return false
	}
	f.mul(shift, delta)
	for i := range slope {
		slope[i] -= room[i] * shift[i]
	}
	return true
}

// fit minimises the objective over these columns alone by Newton's method, and sets z to the margins.
func (f *freeColumns) fit(z []float64) problem.Point {
	const iterations, halvings, damping = 50, 60, 1e-9
	t, n, penalised := f.task, f.block.Cols, len(f.features)
	if clear(z); n == 0 {
		return problem.Point{}
	}
	x, trial := make([]float64, n), make([]float64, n)
	slope, curvature := make([]float64, len(z)), make([]float64, len(z))
	objective := func(x []float64) float64 {
		f.mul(z, x)
		return t.Sum(t.Eval(slope, z)) + t.Penalty.L2/2*kernels.Dot(x[:penalised], x[:penalised])
	}
	value := objective(x)
	for range iterations {
		t.Loss.Curvatures(curvature, slope, t.Target, t.Weight)
		kernels.Axpy(curvature, damping, t.Weight) // the huber loss may be straight at every row
		hessian, step := f.normalEquations(curvature, slope)
		for k := range penalised {
			hessian[k*n+k] += t.Penalty.L2
			step[k] += t.Penalty.L2 * x[k]
		}
		gradient := slices.Clone(step)
		if !problem.Balance(hessian, step) || kernels.Dot(gradient, step) <= 1e-24*value {
			break
		}
		before, length := value, 1.0
		for range halvings {
			if value = objective(floats.AddScaledTo(trial, x, -length, step)); value <= before*(1+1e-14) {
				break
			}
			length /= 2
		}
		if copy(x, trial); math.Abs(before-value) <= 1e-15*value {
			break
		}
	}
	point := problem.NewPoint(x[:penalised], 0)
	for k, local := range point.Index {
		point.Index[k] = f.features[local]
	}
	if t.Intercept {
		point.Intercept = x[n-1]
	}
	return point
}
