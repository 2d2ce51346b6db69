// Package dave implements DAve-RPG, from Mishchenko, Iutzeler, Malick and Amini, "A Delay-tolerant
// Proximal-Gradient Algorithm for Distributed Learning", and that paper's two baselines.
//
// reference.go is the paper's algorithm. The default's steps are those of package paramserver, and
// tuned.go has its one change to the loop.
package dave

import (
	"math"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/solver/paramserver"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// Params are the parameters of dave, pg and piag.
type Params struct {
	paramserver.Params
	Repeats int `setting:"dave"` // the paper's p: local steps between two exchanges; 0 is 1
}

// Methods are the algorithms of this package.
var Methods = []optim.Method{
	define("dave", "asynchronous averaged proximal gradient; never waits for a slow worker", paramserver.Defaults, newMaster),
	define("pg", "baseline: synchronous proximal gradient", pgDefaults(), func(m *master) paramserver.Role { return pg{m} }),
	define("piag", "baseline: proximal incremental aggregated gradient", piagDefaults(), func(m *master) paramserver.Role { return piag{m} }),
}

func define(name, summary string, defaults paramserver.Params, role func(*master) paramserver.Role) optim.Method {
	return optim.Define(optim.Method{
		Name: name, Summary: summary, Layout: optim.RowsOnWorkers, Vectors: 20,
		Penalties: []string{"l1", "group", "none"}, NeedsSmoothness: true,
	}, Params{Params: defaults}, func(p *optim.Problem, params *Params) (optim.Solve, error) {
		return p.WithCoordinator(func(p *optim.Problem) optim.Solve {
			steps := paramserver.NewSteps(p, &params.Params)
			return func(start objective.Point) optim.Result { return solve(steps, max(1, params.Repeats), role, start) }
		}), nil
	})
}

func solve(steps *paramserver.Steps, repeats int, role func(*master) paramserver.Role, start objective.Point) optim.Result {
	stop := steps.NewCriterion()
	checker := paramserver.NewChecker(steps.Problem, stop)
	vector := func() []float64 { return make([]float64, steps.Features+1) }
	end := endpoint{link: newLink(steps.Comm), prox: newProx(steps), p: repeats}
	switch first := checker(start, trace.Progress{}); {
	case first.Final:
	case steps.Root():
		frame := paramserver.NewCoordinator(steps, stop, paramserver.NewCounts(steps.Comm.Size()))
		paramserver.Iterate(steps, stop, checker, role(&master{frame, end, vector(), vector()}), first)
	default:
		me := &slave{paramserver.Worker{Steps: steps}, end, vector(), vector(), vector(), vector(), vector()}
		me.Answer = me.answer
		paramserver.Iterate(steps, stop, checker, me, first)
	}
	return stop.Best()
}

// endpoint is what the master and a slave both have.
type endpoint struct {
	link *link
	prox *prox
	p    int
}

// checkDue reports whether to stop for a check, which replaces the paper's test of convergence.
func (m *master) checkDue(epochEnded bool) bool {
	if !epochEnded {
		return m.Limited()
	}
	squares := 0.0
	for j, v := range m.xHat {
		squares += (v - m.previous[j]) * (v - m.previous[j]) / m.Scale(int32(j))
	}
	copy(m.previous, m.xHat)
	return m.Scheduled(math.Sqrt(squares), true) || m.Limited()
}

// Halt takes in the adjustments that are in flight, since each is encoded against the one before.
func (m *master) Halt() {
	m.Drain(func(delta mpi.Message) { m.link.add(m.XBar, delta) })
}

// Poll is an iteration of Advance that does not wait.
func (m *master) Poll() bool {
	if len(m.Idle) > 0 {
		m.answer()
	}
	delta, came := m.TryChange()
	if came {
		m.add(delta)
		m.prox.apply(m.xHat, m.XBar, m.Gamma)
	}
	return came
}
