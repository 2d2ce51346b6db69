package mspg

import (
	"math"

	"proxfit/internal/optim"
)

// plan chooses the working set: the model's own blocks, and the zero ones with the greatest violations.
func (t *tuned) plan(cert optim.Certificate, stalled bool) (workers []int, enough float64) {
	var jumps []violation
	var order []int
	var leftOut float64 // the score of the violators that are not admitted
	clear(t.set.Chosen)
	if t.Penalty.Convex() || t.Penalty.L1 == 0 {
		leftOut = t.admitViolators(cert.Nonzeros)
	} else {
		jumps, leftOut = t.chooseJumps()
		order = t.turnOrder(jumps)
	}
	t.jumped = len(order) > 0
	if t.jumped {
		t.momentum, t.guard.streak = 0, 0
	}
	t.extrapolate()
	t.takeTurn(order, jumps)
	t.choose(t.listBlocks())
	if t.momentum != 0 || t.jumped {
		t.refreshFrom(t.columns)
	}
	t.planned, t.measured = true, false

	workers = t.workersWith(len(t.blocks))
	t.planPace(len(workers))
	t.guard.engage(cert.Objective, len(workers))
	if stalled {
		t.guard.shorten(1, t.params.Shorten)
	}
	return workers, t.params.Accuracy * math.Sqrt(leftOut)
}

// listBlocks returns the blocks that are admitted, unpenalised, or not zero, now or in the point kept.
func (t *tuned) listBlocks() (ids []int32) {
	p := t.Penalty
	for b, admitted := range t.set.Chosen {
		if admitted || p.Norm(t.x, b) != 0 || p.Norm(t.kept, b) != 0 || p.Weights != nil && p.Weights[b] == 0 {
			ids = append(ids, int32(b))
		}
	}
	return ids
}

// admitViolators admits about as many features in all as the model has, and returns the sum of the others' scores.
func (t *tuned) admitViolators(support int) (leftOut float64) {
	t.set.Candidates = t.set.Candidates[:0]
	for _, v := range t.checker.violations {
		if v.kind == enters {
			t.set.Candidates = append(t.set.Candidates, v.Candidate)
		}
	}
	if t.Penalty.L1 == 0 {
		return t.set.Admit(0)
	}
	features := max(t.params.MinCandidates, support, min(t.Features/t.params.CheapDivisor, len(t.margins)))
	return t.Sum(t.set.Admit(t.set.CutoffAcrossRanks(&t.Share, features)))
}
