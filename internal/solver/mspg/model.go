package mspg

import (
	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A model is one rank's part of the iterate. The server's has no columns, unless it is the only rank.
type model struct {
	*optim.Problem
	params  *Params
	a       *columns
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

func newModel(p *optim.Problem, params *Params) *model {
	return &model{
		Problem: p, params: params, a: newColumns(p.Matrix, p.Team), x: make([]float64, p.LocalFeatures()),
		margins: make([]float64, p.LocalRows()), product: newChange(p.LocalRows()),
	}
}

func (m *model) set(point objective.Point) {
	point.Scatter(m.x)
	m.offset = 0
	if m.Root() {
		m.offset = point.Intercept
	}
}

// point returns this rank's weights, with the whole intercept as of the last refresh.
func (m *model) point() objective.Point { return objective.NewPoint(m.x, *m.product.shift()) }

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

// evaluate is Problem.Eval on one thread, which does not allocate.
func (m *model) evaluate(derivative, margins []float64) float64 {
	m.CountGradients(len(margins))
	return m.Loss.Eval(derivative, margins, 0)
}

func (m *model) blockPenalty(block int) float64 {
	p := m.Penalty
	norm := p.Norm(m.x, block)
	return p.Scalar.Value(norm, p.Threshold(block)) + p.L2/2*norm*norm
}

// workersWith returns the ranks that have some blocks to step on, or else one to fit the intercept.
func (m *model) workersWith(blocks int) []int {
	if ranks := optim.RanksWith(m.Allgather(float64(blocks))); len(ranks) > 0 {
		return ranks
	}
	return []int{min(1, m.Comm.Size()-1)}
}
