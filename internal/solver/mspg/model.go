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

// evaluate is Task.Eval on one thread, which does not allocate.
func (m *model) evaluate(slope, margins []float64) float64 {
	m.CountGradients(len(margins))
	return m.Loss.Eval(slope, margins, m.Target, m.Weight)
}

func (m *model) unitPenalty(unit int) float64 {
	p := m.Penalty
	size := p.Size(m.x, unit)
	return p.Shape.Value(size, p.L1*p.Weight(unit)) + p.L2/2*size*size
}

// largest returns the greatest x of any rank.
func (m *model) largest(x float64) float64 {
	all := [1]float64{x}
	m.Comm.Allreduce(mpi.Max, all[:])
	return all[0]
}

// fromEach returns every rank's x, and is cheap where most are 0.
func (m *model) fromEach(x float64) []float64 {
	all := make([]float64, m.Comm.Size())
	all[m.Comm.Rank()] = x
	m.Comm.ReduceSparse(0, all)
	m.Comm.BcastSparse(0, all)
	return all
}

// ranksWith returns the ascending ranks whose value is not 0.
func ranksWith(values []float64) (ranks []int) {
	for rank, value := range values {
		if value != 0 {
			ranks = append(ranks, rank)
		}
	}
	return ranks
}

// workersWith returns the ranks that have some units to step on, or else one to fit the intercept.
func (m *model) workersWith(units int) []int {
	if ranks := ranksWith(m.fromEach(float64(units))); len(ranks) > 0 {
		return ranks
	}
	return []int{min(1, m.Comm.Size()-1)}
}
