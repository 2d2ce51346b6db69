package dvr

import (
	"cmp"

	"proxfit/kernels"
)

// constants are the smoothness constants of the nodes' losses, in the metric and per unit of share.
type constants struct {
	rows       float64   // m: the most that a node has
	rowNorms   []float64 // by row: its squared length
	stochastic float64   // L_s: the largest sum of a node's rows' constants
	own, batch float64   // the constant of this node's whole gradient, and the largest of all nodes'
}

// measure is collective.
func measure(s *site) *constants {
	c := &constants{rows: s.most(float64(len(s.live))), rowNorms: make([]float64, len(s.Target))}
	s.design.squaredNorms(c.rowNorms, s.unitSteps())
	s.Charge(s.Matrix, 1)
	// Where all rows are empty the loss is constant, and any constant will do.
	c.stochastic = cmp.Or(s.most(s.Loss.Smoothness()*kernels.Dot(c.rowNorms, s.Weight)/s.share), 1)
	if !s.net.alone() || s.Options.Beta == "communication" {
		c.own = s.lipschitz()
	}
	c.batch = s.most(c.own)
	return c
}

// stiffness returns Catalyst's σ + β per unit of share. The paper takes L_s/m for the fewest gradients
// and L_comm for the fewest gossips. Its bound (37) on the total time is least at a weighted mean of the two.
func (c *constants) stiffness(s *site, choice string) float64 {
	mixing := s.tau * s.net.polynomial.mixingRounds() * 1
	switch {
	case choice == "communication":
		return max(c.batch, c.stochastic/c.rows)
	case choice == "computation" || s.net.alone():
		mixing = 0
	}
	return (c.stochastic + mixing*c.batch) / (c.rows + mixing)
}
