package dave

import (
	"proxfit/internal/objective"
	"proxfit/internal/solver/paramserver"
	"proxfit/internal/trace"
)

func newMaster(m *master) paramserver.Role {
	if m.Params.AsPublished {
		return m
	}
	return batching{m}
}

// batching is the default master. It adds all adjustments that have arrived before it answers,
// so that a queue of them costs one prox.
type batching struct{ *master }

func (m batching) Advance() (objective.Point, trace.Progress) {
	for due := false; !due; {
		m.answer()
		epochEnded := m.add(m.NextChange())
		for m.Busy() > 0 && !epochEnded && !m.Limited() {
			delta, arrived := m.TryChange()
			if !arrived {
				break
			}
			epochEnded = m.add(delta)
		}
		m.prox.apply(m.xHat, m.XBar, m.Gamma)
		due = m.checkDue(epochEnded)
	}
	return m.output()
}
