package spy

import (
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
)

// descent is the factor by which l1 is stepped down in an epoch.
const descent = 0.7

// firstL1 returns, on rank 0, the l1 to begin with. Where many more features would enter at once
// than are in the model, most would only leave again, after being sent for a long time.
func firstL1(t *solver.Task, start hub.Check) float64 {
	const few = 16
	p, gradient := t.Penalty, t.Certifier().Gradient()
	if !t.Root() || t.Options.AsPublished || p.L1 == 0 {
		return p.L1
	}
	entering := t.FeaturesOf(func(u int) bool { return p.Size(gradient, u) > 2*p.L1*p.Weight(u) })
	if len(entering) <= few+start.Nonzeros {
		return p.L1
	}
	return max(p.L1, descent*p.MaxL1(gradient))
}

// descend steps l1 down, and reports whether it was still above the task's.
func (c *coordinator) descend() bool {
	if c.penalty.L1 == c.Penalty.L1 {
		return false
	}
	c.penalty.L1 = max(c.Penalty.L1, descent*c.penalty.L1)
	c.prox(c.all)
	return true
}
