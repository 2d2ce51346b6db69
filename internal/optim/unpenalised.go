package optim

import (
	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
)

// MaxUnpenalised is the most unpenalised features for which a gap is computed: each check factorises their Gram matrix.
const MaxUnpenalised = 500

// unpenalisedIterations bounds the conjugate gradients of a projection or a fit. With the Gram matrix, a Newton step takes about 2.
const unpenalisedIterations = 500

// unpenalised is the subspace of the features that l1 does not act on. With columns spread, rank 0 works on a copy
// of them by itself if that fits in memory. Its methods are collective.
type unpenalised struct {
	*Problem
	features     []int32 // this rank's
	first, count int     // their place in the copy, and the number on all ranks
	gathered     bool
	space        *subspace // if gathered, only on rank 0
}

// freeFeatures is newUnpenalised for the features of weight 0, of which it keeps one copy for all callers.
func (p *Problem) freeFeatures() *unpenalised {
	if p.free == nil || p.free.count == 0 {
		p.free = p.newUnpenalised(p.Penalty.Unpenalised(p.LocalFeatures()))
	}
	return p.free
}

// onlyIntercepts is newUnpenalised for what even the ridge term leaves free.
func (p *Problem) onlyIntercepts() *unpenalised {
	var features []int32
	for j := range int32(p.Penalty.Intercepts) {
		features = append(features, j)
	}
	return p.newUnpenalised(features)
}

// newUnpenalised returns nil if there are too many features.
func (p *Problem) newUnpenalised(features []int32) *unpenalised {
	u := &unpenalised{Problem: p, features: features, count: len(features)}
	if p.ByColumns {
		u.count = int(p.Sum(float64(len(features))))
	}
	if u.count > MaxUnpenalised+p.Penalty.Intercepts {
		return nil
	}
	u.gathered = p.ByColumns && (u.count == 0 || u.copyFits())
	if !u.gathered {
		u.space = p.newSubspace(features, u.count)
		return u
	}
	if rows := u.gather(); p.Root() {
		p.Comm.Nested(1, func(alone *mpi.Comm) {
			local := p.on(Share{Comm: alone, Team: p.Team, Matrix: rows, Features: u.count, Spare: p.Spare})
			local.Penalty, local.Monitor = &objective.Penalty{Scalar: objective.L1{}, L2: p.Penalty.L2}, new(Monitor)
			u.space = local.newSubspace(local.Penalty.FeaturesOf(u.count, func(int) bool { return true }), u.count)
		})
	}
	return u
}

func (u *unpenalised) copyFits() bool {
	const perEntry = 36 // bytes, by columns and then by rows, which may be dense
	entries := 0
	for _, j := range u.features {
		entries += u.Matrix.(kernels.ColumnBlock).ColumnStored(int(j))
	}
	return u.Max(Indicator(!u.Fits(perEntry*u.Sum(float64(entries))))) == 0
}

// gather returns, on rank 0, all ranks' columns stored by rows.
func (u *unpenalised) gather() kernels.RowBlock {
	rows := u.LocalRows()
	if u.count == 0 {
		return &kernels.Dense{Rows: rows}
	}
	u.first = int(floats.Sum(u.Allgather(float64(len(u.features)))[:u.Comm.Rank()]))
	transpose, column := &kernels.CSR{Rows: u.count, Cols: rows, Start: []int{0}}, make([]float64, rows)
	for k := range u.count {
		clear(column)
		if own := k - u.first; own >= 0 && own < len(u.features) {
			u.Matrix.(kernels.ColumnBlock).ColumnAxpy(column, 1, int(u.features[own]))
		}
		u.Comm.ReduceSparse(0, column)
		if u.Root() {
			entries := objective.NewPoint(column, 0)
			transpose.Index, transpose.Value = append(transpose.Index, entries.Index...), append(transpose.Value, entries.Value...)
		}
		transpose.Start = append(transpose.Start, len(transpose.Index))
	}
	all := make([]int32, rows)
	for i := range all {
		all[i] = int32(i)
	}
	copies := transpose.Columns(all, u.Team)
	if dense, ok := copies.(*kernels.DenseColumns); ok {
		return &kernels.Dense{Rows: rows, Cols: u.count, Value: dense.Value}
	}
	sparse := copies.(*kernels.CSC)
	return &kernels.CSR{Rows: rows, Cols: u.count, Start: sparse.Start, Index: sparse.Index, Value: sparse.Value}
}

// with calls work on the ranks that have the subspace, with an x of zeros.
func (u *unpenalised) with(work func(b *subspace, x []float64)) {
	if u.space == nil {
		return
	}
	u.space.iterations = unpenalisedIterations
	x := make([]float64, len(u.space.features)+1)
	if !u.gathered {
		work(u.space, x)
		return
	}
	u.Comm.Nested(1, func(alone *mpi.Comm) {
		u.space.Comm = alone
		work(u.space, x)
	})
}

// project replaces s by s − diag(slack)·B·δ, where B has the columns and the intercept's ones, with δ such that Bᵀs becomes 0.
// It reports whether it could. Each entry thus moves in proportion to its dual slack. slack and shift are scratch.
func (u *unpenalised) project(s, slack, shift []float64) bool {
	if u.count == 0 && !u.Intercept {
		return true
	}
	failed := false
	u.with(func(b *subspace, x []float64) {
		b.dualSlack(slack, s)
		failed = !b.solve(x, s, slack, shift).solved
	})
	if u.gathered {
		u.Comm.BcastSparse(0, s)
		return u.Sum(Indicator(failed)) == 0
	}
	return !failed
}

func (p *Problem) dualSlack(dst, s []float64) {
	p.OverRows(func(lo, hi int) float64 {
		p.Loss.DualSlack(dst[lo:hi], s[lo:hi], lo)
		return 0
	})
}

// FitUnpenalised is collective. It returns this rank's part of the best model with only the intercept and the
// unpenalised features, or the intercept alone if those are too many. With rows spread, it sets z to the margins.
func (p *Problem) FitUnpenalised(z []float64) objective.Point {
	u := p.freeFeatures()
	if u == nil {
		u = p.onlyIntercepts()
	}
	fitted := make([]float64, u.count+1)
	clear(z)
	u.with(func(b *subspace, x []float64) {
		if u.count > 0 || p.Intercept {
			b.minimise(x, z, 0)
		}
		fitted = x
	})
	if u.gathered {
		p.Comm.BcastSparse(0, fitted)
	}
	return objective.NewPoint(fitted[u.first:][:len(u.features)], fitted[len(fitted)-1]).Renumber(u.features)
}
