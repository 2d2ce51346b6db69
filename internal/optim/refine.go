package optim

import (
	"math"
	"slices"

	"proxfit/internal/objective"
	"proxfit/internal/trace"
)

// An algorithm's own test takes one coordinate at a time, and misses a direction along which collinear columns cancel.
// So where no gap exists, Newton's method on the support confirms the result, or finds the better point from which the
// algorithm starts again. The same is tried where an algorithm has stalled.
const (
	confirmShare     = 0.01 // of the tolerance: a result stands if Newton's method lowers F by less
	maxRestarts      = 20
	refineIterations = 2000
	// RoundingError is the error below which a stall is put down to rounding.
	RoundingError = 1e-10
)

// solveAndRefine is collective.
func (s *Solver) solveAndRefine(start objective.Point) Result {
	p, monitor := s.Problem, s.Problem.Monitor
	var spent trace.Progress
	observe, maxUpdates := monitor.Observe, monitor.MaxUpdates
	defer func() { monitor.Observe, monitor.MaxUpdates = observe, maxUpdates }()
	for restarts, rescued := 0, false; ; restarts++ {
		result := s.solve(start)
		if restarts == 0 {
			spent = result.Progress
		} else {
			spent.Add(result.Progress)
		}
		result.Progress = spent
		unconfirmed := result.Status == Converged && !result.HasGap && !result.Separated
		rescue := result.Status.Stalled() && result.Error() > RoundingError && objective.Finite(result.Objective) && !p.Owned
		if !unconfirmed && !rescue {
			return result
		}
		b := p.support(result.Point)
		refined, gain := b.refine(result)
		switch least := confirmShare * monitor.Tol; {
		case b.halted != Running:
			result.Halt = b.halted
			return p.stop(result, b.halted)
		case b.unseen:
			return p.stop(result, StepsStalled)
		case rescue && !result.HasGap && p.Penalty.L1 == 0 && max(gain, b.remaining) <= least: // only rounding is left of the residual
			result.Status, result.Residual = Converged, max(gain, b.remaining)
			return result
		case !(gain > least) && (unconfirmed || rescued):
			return result
		case restarts == maxRestarts:
			return p.stop(result, Crawling)
		}
		start, rescued = refined, rescue
		if maxUpdates > 0 {
			monitor.MaxUpdates = max(1, maxUpdates-spent.Updates)
		}
		if observe != nil {
			monitor.Observe = func(check trace.Record, point objective.Point) {
				total := spent
				total.Add(check.Progress)
				check.Progress = total
				observe(check, point)
			}
		}
	}
}

// stop changes a result's status to an early stop, which saves as a check's would.
func (p *Problem) stop(result Result, status Status) Result {
	if p.Monitor.Save != nil {
		p.Monitor.Save(result.Point, result.Certificate)
	}
	result.Status = status
	return result
}

// refine returns the optimum on a result's support, and the share by which that lowers F.
func (b *subspace) refine(result Result) (_ objective.Point, gain float64) {
	b.iterations, b.timed = refineIterations, true
	x, z := b.variables(result.Point), make([]float64, b.LocalRows())
	before, F := b.minimise(x, z, confirmShare*b.Monitor.Tol*Indicator(result.Status == Converged))
	if result.HasGap && b.halted == Running {
		b.iterations = refineIterations
		b.prove(b.lowerBound(x, z))
	}
	return b.point(x), 1 - F/before
}

// lowerBound returns D at the dual side of a Newton step from x, whose margins it overwrites. Where a column is so large that the
// rounding of its gradient rivals its threshold, no dual point can be shown to be feasible. So an excess within that rounding
// is let pass, as for an unpenalised column, and the bound is lowered by its product with the weight.
func (b *subspace) lowerBound(x, z []float64) float64 {
	const margin = 16 // conjugate gradients may stop a little short, and the projection rounds too
	c := *b.Certifier()
	c.derivative, c.gradient = make([]float64, len(z)), slices.Clone(c.gradient)
	b.Eval(c.derivative, z)
	b.dualSlack(c.slack, c.derivative)
	b.solve(x, c.derivative, c.slack, z)
	if !c.unpenalised.project(c.derivative, c.slack, c.shift) {
		return 0
	}
	c.multiply()
	b.ReduceFeatures(c.gradient)
	noise, point, allowed := margin*gradientNoise*b.dualNorm(c.derivative), b.point(x), 0.0
	for j, norm := range b.columnNorms(b.Matrix) {
		if g, block := c.gradient[j], b.Penalty.BlockOf(j); b.Penalty.Threshold(block) > 0 || b.Penalty.L2 > 0 {
			cut := min(noise*norm, math.Abs(g), max(0, b.Penalty.DualNorm(c.gradient, block)-b.Penalty.Threshold(block)))
			c.gradient[j], allowed = g-math.Copysign(cut, g), allowed+cut*math.Abs(point.At(int32(j)))
		}
	}
	return c.dual() - b.total(0, allowed)
}
