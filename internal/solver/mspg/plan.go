package mspg

import (
	"math"
	"slices"

	"proxfit/internal/solver"
)

func (g *guarded) convex() bool { return g.Penalty.Convex() || g.Penalty.L1 == 0 }

// plan chooses the working set: the model's own units, and the zero ones that most want to enter.
func (g *guarded) plan(cert solver.Certificate, setback bool) (workers []int, enough float64) {
	var admitted, leaps []move
	var order []int
	var waiting float64 // the score of the units that are left out
	if g.convex() {
		admitted, waiting = g.admitViolators(cert.Nonzeros)
	} else {
		leaps, waiting = g.chooseLeaps()
		order = g.turnOrder(leaps)
	}
	if g.leapt = len(order) > 0; g.leapt {
		g.momentum, g.guard.streak = 0, 0
	}
	g.extrapolate()
	g.takeTurn(order, leaps)
	if g.choose(g.listUnits(admitted)); g.momentum != 0 || g.leapt {
		g.refreshFrom(g.columns)
	}
	g.planned, g.measured = true, false

	workers = g.workersWith(len(g.units))
	if g.guard.engage(cert.Objective, len(workers), g.exchange.staleness); setback {
		g.guard.shorten(1, gently)
	}
	const share = 0.3 // it is no use to refit much more closely than the next newcomers will disturb
	return workers, share * math.Sqrt(waiting)
}

// listUnits returns the units that are admitted, not penalised, or not zero, now or in the point kept.
func (g *guarded) listUnits(admitted []move) (ids []int32) {
	p := g.Penalty
	for id := range p.Units(len(g.x)) {
		listed := p.Size(g.x, id) != 0 || p.Size(g.kept, id) != 0 || p.Weights != nil && p.Weights[id] == 0
		if len(admitted) > 0 && int(admitted[0].unit) == id {
			listed, admitted = true, admitted[1:]
		}
		if listed {
			ids = append(ids, int32(id))
		}
	}
	return ids
}

// admitViolators returns the zero units with the greatest scores, about as many in all as the model
// has, and the sum of the others' scores.
func (g *guarded) admitViolators(support int) (admitted []move, leftOut float64) {
	// Sweeps over a small share of the columns cost less than the checks that slow growth would take.
	const fewest, cheapShare = 32, 500
	// Ranks agree on a threshold from a histogram of the scores' leading bits: four bins to an octave.
	const shift, bins = 50, 1 << 13
	bin := func(m move) int { return int(math.Float64bits(m.score) >> shift) }
	violators := slices.DeleteFunc(g.certifier.moves, func(m move) bool { return m.kind != enters })
	if g.Penalty.L1 == 0 {
		return violators, 0
	}
	var members []int32
	counts := make([]float64, bins)
	for _, m := range violators {
		members = g.Penalty.AppendMembers(members[:0], int(m.unit))
		counts[bin(m)] += float64(len(members))
	}
	g.Comm.ReduceSparse(0, counts)
	lowest := 0
	if g.Root() {
		for room := float64(max(fewest, support, min(g.Features/cheapShare, len(g.margins)))); lowest < bins && room > 0; lowest++ {
			room -= counts[bins-1-lowest]
		}
		lowest = bins - lowest
	}
	lowest = int(g.Sum(float64(lowest)))
	admitted = slices.DeleteFunc(violators, func(m move) bool {
		if bin(m) >= lowest {
			return false
		}
		leftOut += m.score
		return true
	})
	return admitted, g.Sum(leftOut)
}
