package optim

import (
	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Method is a line of the table of algorithms. [Define] completes it.
type Method struct {
	Name      string
	Summary   string
	Layout    Layout
	Penalties []string // names from objective.Penalties
	// NeedsSmoothness rules out the losses whose curvature has no bound.
	NeedsSmoothness bool
	// Coupled says that it takes a loss that is not a sum over margins, since all ranks evaluate the loss together.
	Coupled bool
	// Bounded says that it keeps to the penalty's Bounds.
	Bounded bool
	// RidgeOnly says that it needs a smooth and strongly convex objective: l2, but no l1 and no intercept.
	RidgeOnly bool
	// Vectors is about how many float64 vectors as long as its matrix's width a rank needs.
	Vectors int
	// RidgeVectors replaces Vectors, if larger, where no l1 keeps the model sparse.
	RidgeVectors int
	// OwnedVectors, if not 0, says that it can solve a problem whose features are Owned, with so many vectors of those.
	OwnedVectors int
	// Packed says that it takes any kernels.RowBlock, and so one whose values are packed.
	Packed bool
	// Null is [Problem.Null], unless a method whose columns are spread sets its own.
	Null func(*Problem) (objective.Point, float64)

	// Settings names the fields of its Params that a user may set.
	Settings []string
	// Check refuses a setting's value.
	Check func(Settings) error
	build func(*Problem, Settings) (Solve, error)
}

// Solve is collective, and minimises the problem's objective from a start that may be zero. It may be
// called again after a change to the penalty's L1. With rows spread, every rank passes and gets the
// whole point, unless the features are owned; then, as with columns, its own part, indexed within its matrix.
type Solve func(start objective.Point) Result

// Define ties a method to its parameters. build is collective, and refuses a problem on all ranks or on none.
func Define[Params any](m Method, defaults Params, build func(*Problem, *Params) (Solve, error)) Method {
	if m.Null == nil {
		m.Null = (*Problem).Null
	}
	m.Settings = settingsOf[Params](m.Name)
	m.Check = func(s Settings) error {
		_, err := Apply(s, defaults)
		return err
	}
	m.build = func(p *Problem, s Settings) (Solve, error) {
		params, err := Apply(s, defaults)
		if err != nil {
			return nil, err
		}
		return build(p, params)
	}
	return m
}

// Solver is a method at work on a problem. It keeps what it has learnt from one solve of a path to the next.
type Solver struct {
	Method   Method
	Problem  *Problem
	Settings Settings

	solve Solve
}

// Solve is collective, and minimises the objective at the given strengths.
func (s *Solver) Solve(start objective.Point, l1, l2 float64) (result Result, err error) {
	p := s.Problem
	if l2 != p.Penalty.L2 { // steps, Hessians and the dual projection depend on it
		s.solve, p.certifier, p.free, p.proved.bound = nil, nil, nil, 0
	}
	p.Penalty.L1, p.Penalty.L2 = l1, l2
	if s.Method.RidgeOnly && (l1 > 0 || l2 == 0 || p.Intercept) {
		return result, fault.Inputf("%s needs a smooth and strongly convex objective: set `L2` above 0, `L1` to 0 and `NoIntercept`, or use `Algorithm` catalyst-dvr", s.Method.Name)
	}
	if s.solve == nil {
		if s.solve, err = s.Method.build(p, s.Settings); err != nil {
			return result, err
		}
	}
	return s.solveAndRefine(start), nil
}

// WithCoordinator lets an algorithm for the layout RowsOnWorkers run on a lone rank too, by
// running a coordinator and a worker inside it. There, build is called anew for each solve.
func (p *Problem) WithCoordinator(build func(*Problem) Solve) Solve {
	if p.Comm.Size() > 1 {
		return build(p)
	}
	return func(start objective.Point) (result Result) {
		workerMonitor := &Monitor{Tol: p.Monitor.Tol, PlainDual: p.Monitor.PlainDual}
		p.Comm.Nested(2, func(c *mpi.Comm) {
			part := p.on(p.Share)
			part.Comm = c
			if part.Root() {
				part.Matrix, part.Team = &kernels.CSR{Cols: p.Features, Start: []int{0}}, nil
				result = build(part)(start)
			} else {
				part.Monitor = workerMonitor
				build(part)(start)
			}
		})
		p.Monitor.gradients += workerMonitor.gradients
		return result
	}
}
