package mspg

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/solver"
	"proxfit/mpi"
)

// Under a nonconvex penalty a unit enters or leaves the model by a leap. Two workers that leapt at
// once might undo each other for ever, so after a check they take turns.

// near is the share of the greatest score that a unit needs to enter.
const near = 0.5

// chooseLeaps returns this rank's leaps, the longest first, and the greatest score of any unit that
// wants one. A feature that enters too early may stay for good. So only the best are let in, as in
// a stagewise selection, and the rest are looked at again once the model has been refitted.
func (g *guarded) chooseLeaps() (leaps []move, greatest float64) {
	for _, m := range g.certifier.moves {
		if m.kind != adjusts {
			greatest = max(greatest, m.score)
		}
		if m.kind == leaves || m.kind == enters && m.score >= near*g.certifier.longest {
			leaps = append(leaps, m)
		}
	}
	slices.SortStableFunc(leaps, func(a, b move) int { return cmp.Compare(b.score, a.score) })
	return leaps, g.largest(greatest)
}

// turnOrder returns the ranks with leaps to make, by the length of their longest.
func (g *guarded) turnOrder(leaps []move) []int {
	longest := 0.0
	if len(leaps) > 0 {
		longest = leaps[0].score
	}
	scores := g.fromEach(longest)
	order := ranksWith(scores)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return order
}

// takeTurn waits for the change that earlier workers made, leaps, and passes the sum on.
func (g *guarded) takeTurn(order []int, leaps []move) {
	e, turn := g.exchange, slices.Index(order, g.Comm.Rank())
	if turn < 0 {
		return
	}
	if clear(e.sum); turn > 0 {
		e.reader.Reset(g.Comm.Recv(order[turn-1], tagTurn).Data)
		e.reader.Dense(e.sum)
		solver.MustDecode(e.reader)
	}
	g.leap(leaps, e.sum)
	if turn+1 < len(order) {
		e.writer.Reset()
		e.writer.Dense(e.sum)
		g.Comm.Charge(mpi.Work{Dense: len(e.sum)})
		g.Comm.Send(order[turn+1], tagTurn, e.writer.Bytes())
	}
}

// leap takes proximal steps after the others' change, and adds its own to that. Each step
// sees all earlier ones and assumes the loss's greatest curvature, so none can raise the objective.
func (g *guarded) leap(leaps []move, others change) {
	ids := make([]int32, len(leaps))
	for k, m := range leaps {
		ids[k] = m.unit
	}
	g.choose(ids)
	g.measure(floats.ScaleTo(g.rowCurvature, g.scales.bound, g.Weight))
	copy(g.rowSlope, g.margins)
	others.addTo(g.rowSlope)
	g.damping, g.loss = 1, g.evaluate(g.rowSlope, g.rowSlope)
	delta := newChange(len(g.margins))
	g.begin(delta, g.rowSlope)
	for k, u := range g.units {
		// A like feature may have entered meanwhile, and left this one little to add.
		left := g.differentiate(u) / g.Penalty.Size(g.certifier.gradient, int(u.id))
		if m := leaps[k]; m.kind == leaves || m.score*left*left >= near*g.certifier.longest {
			g.stepUnit(u, true)
		}
	}
	g.end()
	floats.Add(others, delta)
}
