package problem

import "math"

// Groups is a partition of the features. A group's members need not be adjacent.
type Groups struct {
	of      []int32
	start   []int32
	members []int32
}

// NewGroups takes each feature's group, numbered from 0. It keeps the slice.
func NewGroups(of []int32) *Groups {
	count := int32(0)
	for _, g := range of {
		count = max(count, g+1)
	}
	// Counted two places up, so that filling moves each start into its own place.
	start := make([]int32, count+2)
	for _, g := range of {
		start[g+2]++
	}
	for g := 1; g < len(start); g++ {
		start[g] += start[g-1]
	}
	members := make([]int32, len(of))
	for j, g := range of {
		members[start[g+1]] = int32(j)
		start[g+1]++
	}
	return &Groups{of: of, start: start[:count+1], members: members}
}

// Len returns the number of groups.
func (g *Groups) Len() int { return len(g.start) - 1 }

// Of returns the group that holds a feature.
func (g *Groups) Of(feature int) int { return int(g.of[feature]) }

// Members returns a group's features, ascending.
func (g *Groups) Members(group int) []int32 { return g.members[g.start[group]:g.start[group+1]] }

// ShrunkSize returns the size t of the x that minimises hold·‖x‖ + ½ Σ D_k·(x_k − v_k)², for hold > 0.
// Then x_k = v_k·D_k·t/(D_k·t + hold). Newton's method climbs to t from below.
func ShrunkSize(members int, hold float64, member func(k int) (v, stiffness float64)) float64 {
	const iterations, settled = 50, 1e-14
	t := 0.0
	for range iterations {
		squares, slope := 0.0, 0.0
		for k := range members {
			v, stiffness := member(k)
			share := stiffness / (stiffness*t + hold)
			squares, slope = squares+share*share*v*v, slope+share*share*share*v*v
		}
		if !(squares > 1+settled) {
			break
		}
		t += squares * (math.Sqrt(squares) - 1) / slope
	}
	return t
}
