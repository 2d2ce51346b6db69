package dave

import (
	"proxfit/internal/objective"
	"proxfit/internal/solver/paramserver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// This file is DAve-RPG of the paper's Section 3.3, in its symbols. The paper does not number its lines:
// M1 to M10 count those of the master's listing, and S1 to S14 the slave's. The step γ is Steps.SafeGamma.
//
// One economy: with p = 1 a slave needs only prox(x̄), so the master sends that, which is sparse.

type master struct {
	*paramserver.Coordinator
	endpoint
	xHat     []float64
	previous []float64 // x̂ an epoch ago
}

func (m *master) Begin(start objective.Point) {
	m.initialise(start)
	m.prox.apply(m.xHat, m.XBar, m.Gamma)
}

func (m *master) initialise(start objective.Point) {
	m.Collect() // M1: x̄ = x̄⁰
	m.prox.invalidate()
	m.Scaling.Variables(m.xHat, start)
	copy(m.previous, m.xHat)
}

func (m *master) Advance() (objective.Point, trace.Progress) {
	for due := false; !due; { // M2
		m.answer()                            // M6, for the last iteration
		epochEnded := m.add(m.NextChange())   // M3 to M5, M7
		m.prox.apply(m.xHat, m.XBar, m.Gamma) // M10: x̂ = prox_γr(x̄)
		due = m.checkDue(epochEnded)
	}
	return m.output()
}

// add is M5 and M7: x̄ ← x̄ + Δ and k ← k + 1. It reports whether that ended an epoch.
func (m *master) add(delta mpi.Message) bool {
	m.Counts.PairsUp += m.link.add(m.XBar, delta)
	return m.Record(delta)
}

// answer is M6: send x̄ to the slaves that wait for it.
func (m *master) answer() {
	if m.p > 1 {
		m.link.load(m.XBar)
	} else {
		m.link.load(m.xHat)
	}
	for _, i := range m.Idle {
		m.Counts.PairsDown += m.link.send(i, m.Tag(i))
	}
	m.Idle = m.Idle[:0]
}

// output is M9 and M10: interrupt all slaves, and output x̂.
func (m *master) output() (objective.Point, trace.Progress) {
	m.Interrupt(paramserver.TagCheck)
	m.Counts.Step = m.prox.gamma
	return m.Scaling.Point(m.xHat), m.Counts.Progress
}

type slave struct {
	paramserver.Worker
	endpoint
	xBar, z, delta []float64
	x, xPlus       []float64 // both times π_i
}

func (s *slave) Begin(start objective.Point) {
	s.prox.invalidate()
	s.Scaling.Variables(s.z, start)
	s.Contribute(s.x, s.xPlus, s.z) // S1: x = x_i⁰
}

func (s *slave) Advance() (objective.Point, trace.Progress) {
	for message := s.Receive(); message.Tag != paramserver.TagCheck; message = s.Receive() { // S2
		s.answer(message)
	}
	return objective.Point{}, trace.Progress{}
}

func (s *slave) answer(message mpi.Message) {
	s.link.read(s.xBar, message) // S3
	clear(s.delta)               // S6: Δ = 0
	for range s.p {              // S7
		z := s.xBar
		if s.p > 1 { // S8: z ← prox_γr(x̄ + Δ)
			z = s.z
			copy(z, s.xBar)
			kernels.Axpy(z, 1, s.delta)
			s.prox.apply(z, z, s.Gamma)
		}
		s.GradientStep(s.xPlus, z) // S9: x⁺ ← z − γ·∇f_i(z)
		for j, v := range s.xPlus {
			s.delta[j] += v - s.x[j] // S10: Δ ← Δ + π_i·(x⁺ − x)
		}
		s.x, s.xPlus = s.xPlus, s.x // S11: x ← x⁺
		s.Pause()
	}
	s.Merge(func(child mpi.Message) { s.link.add(s.delta, child) })
	s.link.load(s.delta)
	s.link.send(s.Parent, paramserver.TagChange) // S13
}
