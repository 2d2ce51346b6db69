// Package solver holds what all algorithms share: the task they are given, the certificate,
// the rules for stopping, and the constants that they compute from the data.
package solver

import (
	"math/rand/v2"
	"time"

	"proxfit/internal/problem"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Layout says which rank holds which part of the data.
type Layout int

// The layouts. Where rank 0 holds nothing, a lone rank holds everything.
const (
	RowsEverywhere Layout = iota
	RowsOnWorkers         // rank 0 coordinates
	ColumnsOnWorkers
)

// Method is a line of the table of algorithms.
type Method struct {
	Name      string
	Summary   string
	Layout    Layout
	Penalties []string // names from problem.Penalties
	// NeedsSmoothness rules out the losses whose curvature has no bound.
	NeedsSmoothness bool
	// Flags names the tuning flags that it reads, without dashes. The others are refused.
	Flags []string
	// Vectors is about how many float64 vectors as long as its block's width a rank needs.
	Vectors int
	// RidgeVectors replaces Vectors, if larger, where no l1 keeps the model sparse.
	RidgeVectors int
	// Refuse, if set, says why it cannot take a task. It is collective, with one answer for all ranks.
	Refuse func(*Task) error
	// New is collective.
	New func(*Task) Solve
}

// Solve is collective, and minimises the task's objective from a start that may be zero. It may be
// called again after a change to the penalty's L1. With rows spread, every rank passes and gets the
// whole point; with columns, its own part, indexed within its block.
type Solve func(start problem.Point) Result

// Task is one problem as one rank sees it.
type Task struct {
	Comm *mpi.Comm
	Team *kernels.Team
	problem.Problem
	problem.Data       // this rank's block; Target and Weight are never shorter than its rows
	Rows         int64 // over all ranks
	Features     int   // over all ranks
	Options      Options
	Monitor      *Monitor

	certifier *Certifier
	metric    *Metric
	delays    *rand.Rand
}

// Root reports whether this is rank 0.
func (t *Task) Root() bool { return t.Comm.Rank() == 0 }

// Random returns a repeatable generator. Ranks that name the same stream draw the same numbers.
func (t *Task) Random(stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(t.Options.Seed, stream))
}

// Pause sleeps for the injected delays, if any. An algorithm calls it after each local step.
func (t *Task) Pause() {
	pause := t.Options.Delays[t.Comm.Rank()]
	if longest := t.Options.RandomDelay; longest > 0 {
		if t.delays == nil {
			t.delays = t.Random(^uint64(t.Comm.Rank()))
		}
		if t.delays.IntN(10) == 0 {
			pause += time.Duration(t.delays.Int64N(int64(longest)))
		}
	}
	if pause > 0 {
		t.Comm.Sleep(pause)
	}
}

// Charge tells a simulated clock of some passes over a block.
func (t *Task) Charge(block kernels.Products, passes int) {
	if rows, cols := block.Dims(); block.Stored() == rows*cols {
		t.Comm.Charge(mpi.Work{Dense: passes * block.Stored()})
	} else {
		t.Comm.Charge(mpi.Work{Sparse: passes * block.Stored(), Dense: passes * (rows + cols)})
	}
}

// CountGradients records that the loss was differentiated on some rows.
func (t *Task) CountGradients(rows int) {
	t.Monitor.gradients += int64(rows)
	t.Comm.Charge(mpi.Work{Rows: rows})
}

// WithCoordinator lets an algorithm for the layout RowsOnWorkers run on a lone rank too, by
// playing a coordinator and a worker inside it. There, build is called anew for each solve.
func WithCoordinator(build func(*Task) Solve) func(*Task) Solve {
	return func(t *Task) Solve {
		if t.Comm.Size() > 1 {
			return build(t)
		}
		return func(start problem.Point) (result Result) {
			workerMonitor := &Monitor{Tol: t.Monitor.Tol}
			t.Comm.Nested(2, func(c *mpi.Comm) {
				part := &Task{Comm: c, Problem: t.Problem, Rows: t.Rows, Features: t.Features, Options: t.Options}
				if part.Root() {
					part.Matrix, part.Monitor = &kernels.CSR{Cols: t.Features, Start: []int{0}}, t.Monitor
					result = build(part)(start)
				} else {
					part.Team, part.Data, part.Monitor = t.Team, t.Data, workerMonitor
					build(part)(start)
				}
			})
			t.Monitor.gradients += workerMonitor.gradients
			return result
		}
	}
}
