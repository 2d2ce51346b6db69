package mspg

import "math"

// A guard sets the default's parameters from how each round went. All ranks run it alike.
//
// A worker steps as if it alone changed the margins, at the loss's present curvature. Two things
// make that too bold, and each has a parameter that leads to a safe step.
type guard struct {
	// damping divides the steps. It allows for other workers that correct the same error meanwhile.
	damping, safeDamping float64
	// floor is the least curvature of a row. It allows for a loss that bends more further on.
	floor, safeFloor float64

	objective float64 // of the point kept
	streak    int     // rounds since the momentum was last dropped
}

// A review is what a round did, summed over the ranks.
type review struct {
	before, after float64 // the objective
	promised      float64 // its fall, had the slopes that each step saw been true and constant
	agreement     float64 // the round's move times the move since the point kept
	bend          float64 // the loss's curvature along the round's move, over that assumed
}

// rounding is the share of the objective below which a difference means nothing.
const rounding = 1e-13

// newGuard starts boldly, given the loss's greatest curvature and a typical one.
func newGuard(smoothness, curvature float64) *guard {
	return &guard{damping: 1, floor: curvature / 64, safeFloor: smoothness}
}

// engage follows a check. The safe damping is the published step's allowance for staleness.
func (g *guard) engage(objective float64, workers, staleness int) {
	g.objective, g.safeDamping = objective, 1
	if workers > 1 {
		g.safeDamping = float64(workers) * (1 + 2*float64(staleness))
	}
	g.damping = min(g.damping, g.safeDamping)
}

// exceeds reports whether an objective is worse than that of the point kept.
func (g *guard) exceeds(objective float64) bool { return !(objective <= g.objective*(1+rounding)) }

// judge reports whether to keep the round's end, and the share of its move to add to it:
// Nesterov's momentum, dropped whenever the round has turned against it.
func (g *guard) judge(r review) (keep bool, momentum float64) {
	g.adapt(r)
	if keep = !g.exceeds(r.after); keep {
		g.objective = r.after
	}
	if g.streak++; !keep || r.agreement < 0 {
		g.streak = 1
	}
	return keep, float64(g.streak-1) / float64(g.streak+2)
}

// adapt works like a trust region. An exact step on a quadratic delivers half of what its slope
// promises, and steps that swing to and fro deliver nothing.
func (g *guard) adapt(r review) {
	const poor, good, lengthen, trueToModel, leastFloor = 0.25, 0.5, 1.15, 1.2, 1e-9
	delivered := r.before - r.after
	switch measurable := r.promised > rounding*r.before; {
	case !(delivered >= -rounding*r.before):
		g.shorten(r.bend, sharply)
	case measurable && delivered < poor*r.promised:
		g.shorten(r.bend, gently)
	case measurable && delivered > good*r.promised:
		g.damping = max(1, g.damping/lengthen)
	}
	if r.bend < trueToModel && delivered > 0 {
		g.floor = max(g.floor/4, leastFloor)
	}
}

// The factors by which steps are shortened.
const gently, sharply = 1.4, 2

// shorten changes the parameter that the bend blames. The floor has many more octaves to cross.
func (g *guard) shorten(bend, factor float64) {
	const blamed = 1.5
	if g.floor < g.safeFloor && (!(bend < blamed) || g.damping >= g.safeDamping) {
		g.floor = min(g.floor*math.Pow(factor, 5), g.safeFloor)
	} else {
		g.damping = min(g.damping*factor, g.safeDamping)
	}
}
