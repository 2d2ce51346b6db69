// Package solvertest runs an algorithm on a problem held in memory, and finds that problem's optimum independently.
package solvertest

import (
	"cmp"
	"testing"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Case is a problem with its data, and how to solve it.
type Case struct {
	Loss           string
	Penalty        *objective.Penalty
	Intercept      bool
	Matrix         *kernels.CSR
	Target, Weight []float64

	Settings   optim.Settings
	Delays     optim.Delays
	Tol        float64 // default 1e-8
	MaxUpdates int64
	PlainDual  bool
	Threads    int
	Dense      bool // hand the solver dense matrices
	Start      objective.Point
}

// Outcome is what rank 0 saw.
type Outcome struct {
	optim.Result
	optim.Totals
	Checks []trace.Record
	Points []objective.Point // one for each check
}

// Solve runs a method, with the rows in even shares.
func (c Case) Solve(tb testing.TB, method optim.Method, config mpi.Config) (out Outcome) {
	tb.Helper()
	c.Run(tb, method.Layout, config, func(p *optim.Problem) {
		p.Monitor.Observe = func(r trace.Record, point objective.Point) {
			out.Checks, out.Points = append(out.Checks, r), append(out.Points, point)
		}
		result := c.Solver(method, p)(c.Start)
		if totals := p.Monitor.Totals(p.Comm); p.Root() {
			out.Result, out.Totals = result, totals
		}
	})
	return out
}

// Solver returns the function that solves a rank's problem at its present strengths. A refusal ends the run.
func (c Case) Solver(method optim.Method, p *optim.Problem) optim.Solve {
	s := &optim.Solver{Method: method, Problem: p, Settings: c.Settings}
	return func(start objective.Point) optim.Result {
		result, err := s.Solve(start, p.Penalty.L1, p.Penalty.L2)
		if err != nil {
			panic(err)
		}
		return result
	}
}

// Run calls body with each rank's problem. For a layout by columns, each rank is given all rows.
func (c Case) Run(tb testing.TB, layout optim.Layout, config mpi.Config, body func(*optim.Problem)) {
	tb.Helper()
	err := mpi.Run(config, func(comm *mpi.Comm) error {
		lo, hi := 0, 0
		switch {
		case layout == optim.ColumnsOnWorkers || comm.Size() == 1:
			hi = c.Matrix.Rows
		case layout == optim.RowsEverywhere:
			lo, hi = kernels.Span(c.Matrix.Rows, comm.Size(), comm.Rank())
		case comm.Rank() > 0:
			lo, hi = kernels.Span(c.Matrix.Rows, comm.Size()-1, comm.Rank()-1)
		}
		p := &optim.Problem{
			Share:   optim.Share{Comm: comm, Team: kernels.NewTeam(c.Threads), Matrix: c.rows(lo, hi), Rows: int64(c.Matrix.Rows), Features: c.Matrix.Cols},
			Loss:    objective.LossNamed(c.Loss).Bind(objective.Response{Labels: c.Target[lo:hi], Weights: c.Weight[lo:hi]}, c.parameter()),
			Penalty: new(*c.Penalty), Intercept: c.Intercept, Delays: c.Delays,
			Monitor: &optim.Monitor{Tol: cmp.Or(c.Tol, 1e-8), MaxUpdates: c.MaxUpdates, PlainDual: c.PlainDual},
		}
		defer p.Team.Close()
		p.Monitor.Start(comm)
		body(p)
		return nil
	})
	if err != nil {
		tb.Fatal(err)
	}
}

func (c Case) parameter() float64 {
	if c.Loss == "tweedie" {
		return 1.5
	}
	return 1
}

func (c Case) rows(lo, hi int) kernels.Block {
	a := c.Matrix
	first, last := a.Start[lo], a.Start[hi]
	sparse := &kernels.CSR{Rows: hi - lo, Cols: a.Cols, Index: a.Index[first:last], Value: a.Value[first:last]}
	for _, start := range a.Start[lo : hi+1] {
		sparse.Start = append(sparse.Start, start-first)
	}
	if !c.Dense {
		return sparse
	}
	dense := &kernels.Dense{Rows: hi - lo, Cols: a.Cols, Value: make([]float64, (hi-lo)*a.Cols)}
	for i := range hi - lo {
		sparse.RowAxpy(dense.Value[i*a.Cols:(i+1)*a.Cols], 1, i)
	}
	return dense
}
