package solver

import (
	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
	"proxfit/mpi"
)

// rowsPerThread is the least work that repays waking a thread.
const rowsPerThread = 2048

// RowVectors points each argument at zeros, one for each of this rank's rows. Together they may fill huge pages.
func (t *Task) RowVectors(vectors ...*[]float64) {
	rows := len(t.Target)
	memory := kernels.Alloc[float64](len(vectors) * rows)
	for i, vector := range vectors {
		*vector = memory[i*rows:][:rows:rows]
	}
}

// OverRows splits this rank's rows between its threads, and adds up what they return.
func (t *Task) OverRows(job func(lo, hi int) float64) float64 {
	rows := len(t.Target)
	threads := min(t.Team.Size(), rows/rowsPerThread)
	if threads <= 1 {
		return job(0, rows)
	}
	parts := make([]float64, threads)
	t.Team.Run(func(thread int) {
		if thread < threads {
			parts[thread] = job(kernels.Span(rows, threads, thread))
		}
	})
	return floats.Sum(parts)
}

// Eval returns the loss of this rank's rows at margins z, and sets their slopes. slope may alias z.
func (t *Task) Eval(slope, z []float64) float64 {
	t.CountGradients(len(z))
	return t.OverRows(func(lo, hi int) float64 {
		return t.Loss.Eval(slope[lo:hi], z[lo:hi], t.Target[lo:hi], t.Weight[lo:hi])
	})
}

// Margins sets dst = A·w + b on this rank's rows.
func (t *Task) Margins(dst, w []float64, b float64) {
	t.Matrix.MulVec(dst, w, t.Team)
	t.Charge(t.Matrix, 1)
	if b != 0 {
		floats.AddConst(b, dst)
	}
}

// Sum adds one number up over all ranks.
func (t *Task) Sum(x float64) float64 {
	sum := [1]float64{x}
	t.Comm.Allreduce(mpi.Sum, sum[:])
	return sum[0]
}
