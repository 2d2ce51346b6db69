package mspg

import (
	"math"

	"proxfit/internal/optim"
)

// A checker certifies the model, and finds the blocks that are not stationary.
type checker struct {
	*model
	scales    *scales
	fixedStep float64 // if not 0, the step at which the residual is taken

	gradient   []float64
	step       blockStep
	violations []violation
	greatest   float64 // score on any rank
}

// A violation is the proximal-gradient step that a block would take by itself. Its score is the square
// of that step's length, as a gradient in units of the margins.
type violation struct {
	optim.Candidate
	kind stepKind
}

type stepKind int8

const (
	adjusts stepKind = iota
	enters
	leaves
)

func newChecker(m *model) *checker {
	return &checker{
		model: m, scales: newScales(m), gradient: m.Certifier().Gradient(),
		violations: make([]violation, 0, m.Penalty.Blocks(len(m.x))), // growing it would leave several times as much garbage
	}
}

// check is collective.
func (c *checker) check() optim.Certificate {
	c.refresh()
	cert, intercept := c.Certifier().CertifyColumns(c.x, c.margins)
	c.violations, c.greatest = c.violations[:0], intercept*intercept
	for b := range c.Penalty.Blocks(len(c.x)) {
		if c.stationaryAtZero(b) {
			continue
		}
		if v := c.violationOf(b); v.Score > 0 {
			c.violations, c.greatest = append(c.violations, v), max(c.greatest, v.Score)
		}
	}
	c.charge(0, 4*len(c.x))
	c.greatest = c.Max(c.greatest)
	if !cert.HasGap {
		cert.Residual = math.Sqrt(c.greatest) / c.ResidualScale(cert.Objective)
	}
	return cert
}

// stationaryAtZero reports whether a block is zero, with its gradient within the penalty's derivative there.
// The prox of mcp and scad might still find a lower minimum far from zero, but following those gives models that
// hold nearly every rare feature. Under l0 that derivative is infinite, and only the prox lets a block in.
func (c *checker) stationaryAtZero(b int) bool {
	p := c.Penalty
	threshold := p.Scalar.Derivative(0, p.Threshold(b))
	return p.DualNorm(c.gradient, b) <= threshold && !math.IsInf(threshold, 1) && p.Norm(c.x, b) == 0
}

func (c *checker) violationOf(b int) violation {
	s, l2, inflation := &c.step, c.Penalty.L2, c.scales.inflationOf(b)
	s.reset(c.model, b)
	for k, j := range s.members {
		s.gradient[k], s.curvature[k] = c.gradient[j], c.scales.bound*inflation*c.scales.variance[j]
		if c.fixedStep != 0 && s.curvature[k] > 0 {
			s.curvature[k] = 1 / c.fixedStep
		}
	}
	v, convex := violation{Candidate: optim.Candidate{Block: int32(b)}}, c.Penalty.Convex()
	switch zero := s.solve(c.model, !convex); {
	case c.Penalty.Norm(c.x, b) == 0:
		v.kind = enters
	case zero:
		v.kind = leaves
	case !convex: // a critical point need not be a fixed point of the exact prox
		s.solve(c.model, false)
	}
	for k, j := range s.members {
		if variance := inflation * c.scales.variance[j]; variance > 0 {
			mapping := s.update[k] * (s.curvature[k] + l2) // the gradient mapping
			v.Score += mapping * mapping / (variance + l2)
		}
	}
	if v.kind == leaves && v.Score == 0 { // its columns are constant, so it adds only to the penalty
		v.Score = c.blockPenalty(b)
	}
	return v
}
