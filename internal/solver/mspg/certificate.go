package mspg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A certifier checks the model. A check costs each worker a pass over its columns, and only
// vectors with an entry for each row travel. It also finds the units that want to move.
type certifier struct {
	*model
	scales    *scales
	free      *freeColumns
	baseline  float64
	fixedStep float64 // if not 0, the step at which the residual is taken

	slope, gradient []float64
	proposal        proposal
	moves           []move
	longest         float64 // the greatest score on any rank
}

// A move is the proximal-gradient step that a unit would take by itself.
type move struct {
	unit  int32
	kind  moveKind
	score float64 // the square of its length, as a gradient in units of the margins
}

type moveKind int8

const (
	adjusts moveKind = iota
	enters
	leaves
)

func newCertifier(m *model) *certifier {
	c := &certifier{model: m, scales: newScales(m), slope: make([]float64, len(m.margins)), gradient: make([]float64, len(m.x))}
	c.moves = make([]move, 0, m.Penalty.Units(len(m.x))) // growing it would leave several times as much garbage
	var unpenalised []int32
	if m.Penalty.Convex() && m.Penalty.L2 == 0 {
		unpenalised = m.Penalty.Unweighted(len(m.x))
	}
	c.free = gatherFree(m, unpenalised)
	c.baseline = m.Loss.Eval(c.slope, c.slope, m.Target, m.Weight)
	return c
}

// check is collective. Besides the certificate, it reports whether scaling the model up would
// lower the objective for ever.
func (c *certifier) check() (cert solver.Certificate, separated bool) {
	c.refresh()
	loss := c.Eval(c.slope, c.margins)
	if !c.Root() {
		loss = 0
	}
	sums := []float64{loss + c.Penalty.Value(c.x), float64(floats.Count(func(v float64) bool { return v != 0 }, c.x))}
	c.Comm.Allreduce(mpi.Sum, sums)
	cert = solver.Certificate{Objective: sums[0], Nonzeros: int(sums[1]), Baseline: c.baseline}

	unpenalised := c.Penalty.L1 == 0 && c.Penalty.L2 == 0
	if cert.HasGap = c.Penalty.Convex() && !unpenalised && c.free != nil; cert.HasGap {
		cert.Gap = c.gap(cert.Objective)
		c.findMoves(0)
		return cert, false
	}
	c.findMoves(c.centredGradient())
	cert.Residual = math.Sqrt(c.longest / cert.Objective)
	separated = c.separated()
	// With a nonconvex penalty the run goes on, since features may still leave the model.
	cert.Separated = separated && unpenalised
	return cert, separated
}

func (c *certifier) differentiate() {
	c.a.MulTransVec(c.gradient, c.slope, c.Team)
	c.Charge(c.Matrix, 1)
}

// centredGradient differentiates as if the columns were centred, and returns the intercept's gradient.
func (c *certifier) centredGradient() (intercept float64) {
	if c.Intercept {
		intercept = floats.Sum(c.slope)
		kernels.Axpy(c.slope, -intercept, c.Weight)
	}
	c.differentiate()
	return intercept
}

func (c *certifier) gap(objective float64) float64 {
	if !c.free.balance(c.slope) {
		c.centredGradient()
		return objective
	}
	c.differentiate()
	scale := -c.largest(-c.Penalty.DualScale(c.gradient))
	conjugates := c.Penalty.Conjugate(c.gradient)
	if c.Root() {
		conjugates += c.Loss.Conjugate(scale, c.slope, c.Target, c.Weight)
		c.Comm.Charge(mpi.Work{Rows: len(c.slope)})
	}
	return problem.Gap(objective, c.Sum(conjugates))
}

func (c *certifier) findMoves(interceptGradient float64) {
	c.moves = c.moves[:0]
	longest := interceptGradient * interceptGradient
	for unit := range c.Penalty.Units(len(c.x)) {
		if c.resting(unit) {
			continue
		}
		if m := c.moveOf(unit); m.score > 0 {
			c.moves, longest = append(c.moves, m), max(longest, m.score)
		}
	}
	c.charge(0, 4*len(c.x))
	c.longest = c.largest(longest)
}

// resting reports whether a unit is zero, and held there by the penalty's slope. The prox of mcp
// and scad might still leap to a far minimum, but that way lie models that hold nearly every rare
// feature. Under l0 every zero is so held, and only a leap lets a unit in.
func (c *certifier) resting(unit int) bool {
	p := c.Penalty
	hold := p.Shape.Slope(0, p.L1*p.Weight(unit))
	return p.Size(c.gradient, unit) <= hold && !math.IsInf(hold, 1) && p.Size(c.x, unit) == 0
}

func (c *certifier) moveOf(unit int) move {
	p, l2, spread := &c.proposal, c.Penalty.L2, c.scales.spreadOf(unit)
	p.reset(c.model, unit)
	for k, j := range p.members {
		p.gradient[k], p.curvature[k] = c.gradient[j], c.scales.bound*spread*c.scales.variance[j]
		if c.fixedStep != 0 && p.curvature[k] > 0 {
			p.curvature[k] = 1 / c.fixedStep
		}
	}
	m, convex := move{unit: int32(unit)}, c.Penalty.Convex()
	switch zero := p.solve(c.model, !convex); {
	case c.Penalty.Size(c.x, unit) == 0:
		m.kind = enters
	case zero:
		m.kind = leaves
	case !convex: // a critical point need not be the best that the prox could leap to
		p.solve(c.model, false)
	}
	for k, j := range p.members {
		if variance := spread * c.scales.variance[j]; variance > 0 {
			pull := p.update[k] * (p.curvature[k] + l2)
			m.score += pull * pull / (variance + l2)
		}
	}
	if m.kind == leaves && m.score == 0 { // its columns are constant, so all that it has is a cost
		m.score = c.unitPenalty(unit)
	}
	return m
}

// separated reports whether a logistic model gets every row right, and could grow at no cost.
func (c *certifier) separated() bool {
	if _, logistic := c.Loss.(problem.Logistic); !logistic || c.Penalty.L2 > 0 || !c.Separates(c.margins) {
		return false
	}
	cost := 0.0
	for unit := range c.Penalty.Units(len(c.x)) {
		if size := c.Penalty.Size(c.x, unit); size != 0 {
			cost += c.Penalty.Shape.Slope(size, c.Penalty.L1*c.Penalty.Weight(unit))
		}
	}
	return c.Sum(cost) == 0
}
