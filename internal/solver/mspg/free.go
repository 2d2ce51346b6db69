package mspg

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
)

// freeColumns are the features on which l1 has no hold. They may lie on any worker, and must be
// fitted or balanced together, so the server keeps a copy of them. Its methods are collective.
type freeColumns struct {
	*model
	own          []int32
	first, count int            // own's place among all ranks', and their number
	copies       *kernels.Dense // on the server, with the intercept's ones last
}

// gatherFree returns nil if there are too many.
func gatherFree(m *model, own []int32) *freeColumns {
	f := &freeColumns{model: m, own: own, count: int(m.Sum(float64(len(own))))}
	if f.count > solver.MaxFree {
		return nil
	}
	rows := len(m.margins)
	if cols := f.count; m.Root() {
		if m.Intercept {
			cols++
		}
		f.copies = &kernels.Dense{Rows: rows, Cols: cols, Value: slices.Repeat([]float64{1}, rows*cols)}
	}
	if f.count == 0 {
		return f
	}
	f.first = int(floats.Sum(m.fromEach(float64(len(own)))[:m.Comm.Rank()]))
	column := make([]float64, rows)
	for k := range f.count {
		if clear(column); k >= f.first && k < f.first+len(own) {
			m.a.ColumnAxpy(column, 1, int(own[k-f.first]))
		}
		if m.Comm.ReduceSparse(0, column); m.Root() {
			for i, v := range column {
				f.copies.Value[i*f.copies.Cols+k] = v
			}
		}
	}
	return f
}

// balance makes the slopes uncorrelated with these columns and the intercept's, and reports whether it could.
func (f *freeColumns) balance(slope []float64) bool {
	if f.count == 0 && !f.Intercept {
		return true
	}
	failed := 0.0
	if f.Root() && !f.balanceHere(slope) {
		failed = 1
	}
	f.Comm.BcastSparse(0, slope)
	return f.Sum(failed) == 0
}

func (f *freeColumns) balanceHere(slope []float64) bool {
	n := f.copies.Cols
	room, shift := make([]float64, len(slope)), make([]float64, len(slope))
	gram, delta := make([]float64, n*n), make([]float64, n)
	f.Loss.Room(room, slope, f.Target, f.Weight)
	f.copies.Gram(gram, room, 0, f.Team)
	f.copies.MulTransVec(delta, slope, f.Team)
	f.Comm.Charge(mpi.Work{Flops: len(slope) * n * (n + 7) / 2})
	if !problem.Balance(gram, delta) {
		return false
	}
	f.copies.MulVec(shift, delta, f.Team)
	kernels.Mul(shift, shift, room)
	kernels.Axpy(slope, -1, shift)
	return true
}

// fit returns this rank's part of the best model with these columns alone.
func (f *freeColumns) fit() problem.Point {
	solution := make([]float64, f.count+1)
	if f.Root() {
		// The server has all rows of these columns, so this is a task for one rank.
		f.Comm.Nested(1, func(c *mpi.Comm) {
			weights := append(make([]float64, f.count, f.count+1), 1) // it adds its own ones, so ours stay out
			penalty := &problem.Penalty{Shape: problem.Norm{}, L2: f.Penalty.L2, Weights: weights}
			point, _ := (&solver.Task{
				Comm: c, Team: f.Team, Rows: f.Rows, Features: f.copies.Cols, Monitor: &solver.Monitor{},
				Problem: problem.Problem{Loss: f.Loss, Penalty: penalty, Intercept: f.Intercept},
				Data:    problem.Data{Matrix: f.copies, Target: f.Target, Weight: f.Weight},
			}).Null()
			point.Scatter(solution)
			solution[f.count] = point.Intercept
		})
	}
	f.Comm.BcastSparse(0, solution)
	point := problem.NewPoint(solution[f.first:][:len(f.own)], solution[f.count])
	for k, position := range point.Index {
		point.Index[k] = f.own[position]
	}
	return point
}

// Null is solver.Task.Null for columns: it returns this rank's part of the best model without the
// features that l1 holds, and the smallest l1 at which no unit enters that model. It is collective.
func Null(t *solver.Task) (point problem.Point, maxL1 float64) {
	m := newModel(t)
	free := gatherFree(m, t.Penalty.Unweighted(len(m.x)))
	if free == nil {
		free = gatherFree(m, nil) // l1's scale is then taken from the intercept alone
	}
	point = free.fit()
	m.set(point)
	m.refresh()
	slope, gradient := m.margins, m.x
	t.Eval(slope, m.margins)
	m.a.MulTransVec(gradient, slope, t.Team)
	t.Charge(m.Matrix, 1)
	if _, counts := t.Penalty.Shape.(problem.Count); !counts {
		return point, m.largest(t.Penalty.MaxL1(gradient))
	}
	// Under l0 a unit enters if its first step gains more than it costs. A group's step may turn
	// out to be shorter than this, so there the figure is an upper bound.
	scales := newScales(m)
	var members []int32
	for unit := range t.Penalty.Units(len(gradient)) {
		gain := 0.0
		members = t.Penalty.AppendMembers(members[:0], unit)
		for _, j := range members {
			if variance := scales.variance[j]; variance > 0 {
				gain += gradient[j] * gradient[j] / (2 * (scales.bound*variance + t.Penalty.L2))
			}
		}
		if weight := t.Penalty.Weight(unit); weight > 0 {
			maxL1 = max(maxL1, gain/weight)
		}
	}
	const aboveRounding = 1 + 1e-9 // unlike l1's, this threshold is a leap
	return point, aboveRounding * m.largest(maxL1)
}
