// Package solvertest runs an algorithm that spreads rows on a problem held in memory.
package solvertest

import (
	"cmp"
	"slices"
	"testing"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Case is a problem with its data, and how to solve it.
type Case struct {
	problem.Problem
	Matrix         *kernels.CSR
	Target, Weight []float64

	Options    solver.Options
	Tol        float64 // default 1e-8
	MaxUpdates int64
	Threads    int
	Dense      bool // hand the solver dense blocks
	Start      problem.Point
}

// Outcome is what rank 0 saw.
type Outcome struct {
	solver.Result
	solver.Totals
	Checks []trace.Record
	Points []problem.Point // one for each check
}

// Find returns the named method.
func Find(tb testing.TB, methods []solver.Method, name string) solver.Method {
	tb.Helper()
	i := slices.IndexFunc(methods, func(m solver.Method) bool { return m.Name == name })
	if i < 0 {
		tb.Fatalf("no method %q", name)
	}
	return methods[i]
}

// Solve runs a method, with the rows in even shares.
func (c Case) Solve(tb testing.TB, method solver.Method, config mpi.Config) Outcome {
	tb.Helper()
	var out Outcome
	err := c.Run(method.Layout, config, func(t *solver.Task) error {
		t.Monitor.Observe = func(r trace.Record, p problem.Point) {
			out.Checks, out.Points = append(out.Checks, r), append(out.Points, p)
		}
		if method.Refuse != nil {
			if err := method.Refuse(t); err != nil {
				return err
			}
		}
		result := method.New(t)(c.Start)
		if totals := t.Monitor.Totals(t.Comm); t.Root() {
			out.Result, out.Totals = result, totals
		}
		return nil
	})
	if err != nil {
		tb.Fatal(err)
	}
	return out
}

// Run calls body with each rank's task.
func (c Case) Run(layout solver.Layout, config mpi.Config, body func(*solver.Task) error) error {
	return mpi.Run(config, func(comm *mpi.Comm) error {
		lo, hi := kernels.Span(c.Matrix.Rows, comm.Size(), comm.Rank())
		if layout == solver.RowsOnWorkers && comm.Size() > 1 {
			if lo, hi = 0, 0; comm.Rank() > 0 {
				lo, hi = kernels.Span(c.Matrix.Rows, comm.Size()-1, comm.Rank()-1)
			}
		}
		penalty := *c.Penalty
		t := &solver.Task{
			Comm: comm, Problem: c.Problem, Rows: int64(c.Matrix.Rows), Features: c.Matrix.Cols, Options: c.Options,
			Data:    problem.Data{Matrix: c.block(lo, hi), Target: c.Target[lo:hi], Weight: c.Weight[lo:hi]},
			Monitor: &solver.Monitor{Tol: cmp.Or(c.Tol, 1e-8), MaxUpdates: c.MaxUpdates},
		}
		if t.Penalty = &penalty; c.Threads > 1 {
			t.Team = kernels.NewTeam(c.Threads)
			defer t.Team.Close()
		}
		t.Monitor.Start(comm)
		return body(t)
	})
}

func (c Case) block(lo, hi int) kernels.Block {
	a := c.Matrix
	first, last := a.Start[lo], a.Start[hi]
	block := &kernels.CSR{Rows: hi - lo, Cols: a.Cols, Index: a.Index[first:last], Value: a.Value[first:last]}
	for _, start := range a.Start[lo : hi+1] {
		block.Start = append(block.Start, start-first)
	}
	if !c.Dense {
		return block
	}
	dense := &kernels.Dense{Rows: hi - lo, Cols: a.Cols, Value: make([]float64, (hi-lo)*a.Cols)}
	for i := range hi - lo {
		block.RowAxpy(dense.Value[i*a.Cols:(i+1)*a.Cols], 1, i)
	}
	return dense
}
