package mspg

import (
	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A model is one rank's part of the iterate. The server's has no columns, unless it is the only rank.
type model struct {
	*solver.Task
	a       columns
	x       []float64
	offset  float64   // this rank's term of the intercept
	margins []float64 // of the whole model at the last refresh; the same on all ranks
	product change    // scratch for a refresh
}

// A change has an entry for each row, and last one that is to be added to them all.
// So it stays sparse when the intercept moves.
type change []float64

func newChange(rows int) change { return make(change, rows+1) }

func (c change) rows() []float64 { return c[:len(c)-1] }

func (c change) shift() *float64 { return &c[len(c)-1] }

func (c change) addTo(margins []float64) {
	kernels.Axpy(margins, 1, c.rows())
	if shift := *c.shift(); shift != 0 {
		floats.AddConst(shift, margins)
	}
}

func newModel(t *solver.Task) *model {
	rows, cols := t.Matrix.Dims()
	return &model{
		Task: t, a: newColumns(t.Matrix), x: make([]float64, cols),
		margins: make([]float64, rows), product: newChange(rows),
	}
}

func (m *model) set(point problem.Point) {
	point.Scatter(m.x)
	if m.offset = 0; m.Root() {
		m.offset = point.Intercept
	}
}

// point returns this rank's weights, with the whole intercept as of the last refresh.
func (m *model) point() problem.Point { return problem.NewPoint(m.x, *m.product.shift()) }

// refresh computes the margins anew, which also ends their drift. It is collective.
func (m *model) refresh() {
	m.a.MulVec(m.product.rows(), m.x, m.Team)
	entries := 0
	for j, v := range m.x {
		if v != 0 {
			entries += m.a.ColumnStored(j)
		}
	}
	m.charge(entries, len(m.x))
	m.sumProducts()
}

// refreshFrom is refresh where all non-zero weights are in the given columns.
func (m *model) refreshFrom(support []int32) {
	clear(m.product)
	entries := 0
	for _, j := range support {
		if v := m.x[j]; v != 0 {
			m.a.ColumnAxpy(m.product, v, int(j))
			entries += m.a.ColumnStored(int(j))
		}
	}
	m.charge(entries, len(support))
	m.sumProducts()
}

func (m *model) sumProducts() {
	*m.product.shift() = m.offset
	m.Comm.ReduceSparse(0, m.product)
	m.Comm.BcastSparse(0, m.product)
	clear(m.margins)
	m.product.addTo(m.margins)
	m.charge(0, 2*len(m.margins))
}

// charge tells a simulated clock of work on entries of the matrix, and on values of vectors.
func (m *model) charge(entries, values int) {
	if m.a.dense != nil {
		m.Comm.Charge(mpi.Work{Dense: entries + values})
	} else {
		m.Comm.Charge(mpi.Work{Sparse: entries, Dense: values})
	}
}

// largest returns the greatest x of any rank.
func (m *model) largest(x float64) float64 {
	all := [1]float64{x}
	m.Comm.Allreduce(mpi.Max, all[:])
	return all[0]
}

// ranksWith returns the ascending ranks on which a condition holds.
func (m *model) ranksWith(condition bool) []int {
	flags := make([]float64, m.Comm.Size())
	if condition {
		flags[m.Comm.Rank()] = 1
	}
	m.Comm.ReduceSparse(0, flags)
	m.Comm.BcastSparse(0, flags)
	var ranks []int
	for rank, flag := range flags {
		if flag != 0 {
			ranks = append(ranks, rank)
		}
	}
	return ranks
}

// workersWith is ranksWith, but names a worker even if only the intercept is left to fit.
func (m *model) workersWith(condition bool) []int {
	if ranks := m.ranksWith(condition); len(ranks) > 0 {
		return ranks
	}
	return []int{min(1, m.Comm.Size()-1)}
}
