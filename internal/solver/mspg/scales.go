package mspg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
)

// scales says how strongly each column acts on the margins.
type scales struct {
	variance []float64 // by column; without an intercept, its mean square
	// spread is, by group, the most by which a step's curvature has been seen to exceed what it would
	// be if the group's columns were uncorrelated.
	spread []float64
	// bound is the loss's greatest curvature. Where there is none, it is a guess that grows when it fails.
	bound float64
}

func newScales(m *model) *scales {
	s := &scales{variance: make([]float64, len(m.x)), bound: m.Loss.Smoothness()}
	if m.Penalty.Groups != nil {
		s.spread = slices.Repeat([]float64{1}, m.Penalty.Groups.Len())
	}
	if math.IsInf(s.bound, 1) {
		s.bound = max(kernels.Dot(m.Weight, m.Target), math.SmallestNonzeroFloat32) // poisson's, at the mean
	}
	total := m.centringTotal(m.Weight)
	for j := range m.x {
		_, s.variance[j] = m.a.moments(j, m.Weight, total)
	}
	m.Charge(m.Matrix, 2)
	return s
}

func (s *scales) spreadOf(unit int) float64 {
	if s.spread == nil {
		return 1
	}
	return s.spread[unit]
}

// centringTotal returns the total that columns.moments needs.
func (m *model) centringTotal(weight []float64) float64 {
	if !m.Intercept {
		return 0
	}
	return floats.Sum(weight)
}
