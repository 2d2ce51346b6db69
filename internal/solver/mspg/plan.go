package mspg

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/solver"
	"proxfit/mpi"
)

func (g *guarded) convex() bool { return g.Penalty.Convex() || g.Penalty.L1 == 0 }

// plan chooses the working set: the model's own units, and the zero ones that most want to enter.
func (g *guarded) plan(cert solver.Certificate, setback bool) (workers []int, enough float64) {
	var admitted []move
	if g.convex() {
		admitted, enough = g.admitViolators(cert.Nonzeros)
	} else {
		admitted, enough = g.admitLongest()
		g.momentum, g.guard.streak = 0, 0
	}
	g.ids = g.ids[:0]
	for id, rest := 0, admitted; id < g.Penalty.Units(len(g.x)); id++ {
		isAdmitted := len(rest) > 0 && int(rest[0].unit) == id
		if isAdmitted {
			rest = rest[1:]
		}
		if isAdmitted || g.Penalty.Size(g.x, id) != 0 || g.Penalty.Weights != nil && g.Penalty.Weights[id] == 0 {
			g.ids = append(g.ids, int32(id))
		}
	}
	g.extrapolate()
	if !g.convex() {
		g.takeTurns(admitted)
	}
	g.choose(g.ids)
	if g.momentum != 0 || !g.convex() {
		g.refreshFrom(g.columns)
	}
	g.planned, g.measured = true, false

	workers = g.workersWith(len(g.ids) > 0)
	if g.guard.engage(cert.Objective, len(workers), g.exchange.staleness); setback {
		g.guard.shorten(1, 1.4)
	}
	return workers, enough
}

// admitViolators lets the working set about double. It asks for a new plan once those left out
// want to move much more than those within.
func (g *guarded) admitViolators(support int) (admitted []move, enough float64) {
	const fewest, share = 32, 0.3
	// Ranks agree on a threshold from a histogram of the scores' leading bits: four bins to an octave.
	const shift, bins = 50, 1 << 13
	bin := func(m move) int { return int(math.Float64bits(m.score) >> shift) }
	violators := slices.DeleteFunc(g.certifier.moves, func(m move) bool { return g.Penalty.Size(g.x, int(m.unit)) != 0 })
	if g.Penalty.L1 == 0 {
		return violators, 0
	}
	counts := make([]float64, bins)
	for _, m := range violators {
		g.certifier.members = g.Penalty.AppendMembers(g.certifier.members[:0], int(m.unit))
		counts[bin(m)] += float64(len(g.certifier.members))
	}
	g.Comm.ReduceSparse(0, counts)
	lowest := 0
	if g.Root() {
		for room := float64(max(fewest, support)); lowest < bins && room > 0; lowest++ {
			room -= counts[bins-1-lowest]
		}
		lowest = bins - lowest
	}
	lowest = int(g.Sum(float64(lowest)))
	leftOut := 0.0
	admitted = slices.DeleteFunc(violators, func(m move) bool {
		if bin(m) >= lowest {
			return false
		}
		leftOut += m.score
		return true
	})
	return admitted, share * math.Sqrt(g.Sum(leftOut))
}

// admitLongest is for a nonconvex penalty, under which a feature that enters too early may stay for
// good. So only the longest moves are made, as in a stagewise selection, and the rest are looked at
// again once the model has been refitted.
func (g *guarded) admitLongest() (admitted []move, enough float64) {
	const near, share = 0.5, 0.3
	longest := g.certifier.longest
	admitted = slices.DeleteFunc(g.certifier.moves, func(m move) bool { return m.score < near*longest && !m.leaves })
	return admitted, share * math.Sqrt(longest)
}

// takeTurns makes moves by the exact prox, one worker after another and the longest first. Each sees
// all earlier ones and assumes the loss's greatest curvature, so none can raise the objective.
func (g *guarded) takeTurns(moves []move) {
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(b.score, a.score) })
	best := make([]float64, g.Comm.Size())
	if len(moves) > 0 {
		best[g.Comm.Rank()] = moves[0].score
	}
	g.Comm.ReduceSparse(0, best)
	if g.Comm.BcastSparse(0, best); len(moves) == 0 {
		return
	}
	var order []int
	for rank, score := range best {
		if score > 0 {
			order = append(order, rank)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(best[b], best[a]) })

	e, turn := g.exchange, slices.Index(order, g.Comm.Rank())
	if clear(e.sum); turn > 0 {
		e.reader.Reset(g.Comm.Recv(order[turn-1], tagTurn).Data)
		e.reader.Dense(e.sum)
		solver.MustDecode(e.reader)
	}
	g.leap(moves, e.sum)
	if turn+1 < len(order) {
		e.writer.Reset()
		e.writer.Dense(e.sum)
		g.Comm.Charge(mpi.Work{Dense: len(e.sum)})
		g.Comm.Send(order[turn+1], tagTurn, e.writer.Bytes())
	}
}

// leap makes this worker's moves after the others' change, and adds its own to that.
func (g *guarded) leap(moves []move, others change) {
	ids := make([]int32, len(moves))
	for k, m := range moves {
		ids[k] = m.unit
	}
	g.choose(ids)
	g.measure(floats.ScaleTo(g.rowCurve, g.scales.bound, g.Weight))
	copy(g.rowSlope, g.margins)
	others.addTo(g.rowSlope)
	g.damping, g.noise = 1, noise*g.Eval(g.rowSlope, g.rowSlope)
	g.begin(g.rowSlope)
	for _, u := range g.units {
		g.stepGroup(u, true)
	}
	g.end(g.product, g.rowSlope)
	floats.Add(others, g.product)
}
