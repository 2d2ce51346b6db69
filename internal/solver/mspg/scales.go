package mspg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
)

// scales says how strongly each unit acts on the margins.
type scales struct {
	largest []float64 // by unit: the greatest variance of its columns, or mean square without an intercept
	// spread is, by group, the most by which a step's curvature has been seen to exceed that of one column.
	spread []float64
	// bound is the loss's greatest curvature. Where there is none, it is a guess that grows when it fails.
	bound float64
}

func newScales(m *model) *scales {
	units := m.Penalty.Units(len(m.x))
	s := &scales{largest: make([]float64, units), bound: m.Loss.Smoothness()}
	if m.Penalty.Groups != nil {
		s.spread = slices.Repeat([]float64{1}, units)
	}
	if math.IsInf(s.bound, 1) {
		s.bound = max(kernels.Dot(m.Weight, m.Target), math.SmallestNonzeroFloat32) // poisson's, at the mean
	}
	total := m.centringTotal(m.Weight)
	for j := range m.x {
		_, variance := m.a.moments(j, m.Weight, total)
		unit := m.Penalty.UnitOf(j)
		s.largest[unit] = max(s.largest[unit], variance)
	}
	m.Charge(m.Matrix, 2)
	return s
}

// variance estimates the greatest variance of the margins along any direction within a unit.
func (s *scales) variance(unit int) float64 {
	if s.spread == nil {
		return s.largest[unit]
	}
	return s.largest[unit] * s.spread[unit]
}

// centringTotal returns the total that columns.moments needs.
func (m *model) centringTotal(weight []float64) float64 {
	if !m.Intercept {
		return 0
	}
	return floats.Sum(weight)
}
