package halo

import (
	"math"
	"slices"

	"proxfit/kernels"
	"proxfit/mpi"
)

// Nesting says which columns of ones lie within others, as a campaign's rows lie within its advertiser's.
// A child has one parent, which is commoner, and a parent's children have almost no row in common.
type Nesting struct {
	Exchange         // for the parents
	Parents  []int32 // the owned ones, ascending
	Children []Child // likewise
}

// A Child is a column with its parent.
type Child struct {
	Column int32
	Parent int32   // its place in the Exchange's local vectors
	Share  float64 // of its rows that have the parent, and no other child of it
}

// NestingLimits say which pairs are worth finding.
type NestingLimits struct {
	MinRows  float64 // of a child
	MaxRatio float64 // of a parent's rows to its child's: a far commoner feature shares rows by chance
}

// leastShare is under 1 because hash collisions give a child some foreign rows.
const leastShare = 0.8

// FindNesting is collective. It looks among some ascending owned columns, and finds nothing unless every value is 1.
// Each owner guesses a column's parent from two of its own rows, and one pass over all rows tests the guesses.
func (m *Matrix) FindNesting(among []int32, limits NestingLimits, t *kernels.Team) *Nesting {
	n := &Nesting{}
	if mpi.AllreduceOne(m.comm, mpi.Max, int(m.Rows.Value.Form)) != int(kernels.Ones) {
		m.Subset(&n.Exchange, nil)
		return n
	}
	keys := make([]float64, m.owned) // the rows of a column, and a fraction that orders equal ones and names it
	m.MulTransVec(keys, slices.Repeat([]float64{1}, m.Rows.Rows), t)
	var frequent []int32
	for _, j := range among {
		if rows := keys[j]; rows >= limits.MinRows {
			frequent = append(frequent, j)
			keys[len(frequent)-1] = rows + math.Ldexp(float64(mix(j, uint32(m.comm.Rank()))), -32)
		}
	}
	part := newMatrix(&kernels.PackedCSR{})
	slots := m.Subset(&part.Exchange, frequent)
	m.Rows.Restrict(part.Rows, slots, part.held, t)
	keys = slices.Clone(part.Scatter(keys[:len(frequent)]))
	guesses := part.guessParents(keys, limits.MaxRatio, t)
	shares, hasChild := part.countShared(keys, guesses, t), make([]float64, len(frequent))
	part.Sum(hasChild, func(local []float64) {
		clear(local)
		for j, parent := range guesses {
			if share := shares[j] / math.Floor(keys[j]); share >= leastShare {
				local[parent], n.Children = 1, append(n.Children, Child{frequent[j], parent, share})
			}
		}
	})
	var parents []int32
	for j, children := range hasChild {
		if children > 0 {
			parents, n.Parents = append(parents, int32(j)), append(n.Parents, frequent[j])
		}
	}
	places := part.Subset(&n.Exchange, parents)
	for k := range n.Children {
		n.Children[k].Parent = places[n.Children[k].Parent]
	}
	m.comm.Charge(mpi.Work{Sparse: 3*m.Stored() + 5*part.Stored()})
	return n
}

func (m *Matrix) row(i int) []int32 { return m.Rows.Index[m.Rows.Start[i]:m.Rows.Start[i+1]] }

// guessParents returns for each owned column the rarest commoner one in both its first and its last row here, or −1.
func (m *Matrix) guessParents(keys []float64, maxRatio float64, t *kernels.Team) []int32 {
	ends := make([][2]int32, m.held) // rows, from 1
	for i := range m.Rows.Rows {
		for _, j := range m.row(i) {
			ends[j][1] = int32(i + 1)
			if ends[j][0] == 0 {
				ends[j][0] = int32(i + 1)
			}
		}
	}
	guesses := make([]int32, m.owned)
	t.Run(func(thread int) {
		for j, hi := kernels.Span(m.owned, t.Size(), thread); j < hi; j++ {
			best, least := int32(-1), maxRatio*keys[j]
			for _, other := range m.row(int(ends[j][0] - 1)) {
				if key := keys[other]; key > keys[j] && key < least && slices.Contains(m.row(int(ends[j][1]-1)), other) {
					best, least = other, key
				}
			}
			guesses[j] = best
		}
	})
	return guesses
}

// countShared returns for each owned column the rows, on all ranks, in which it is its guessed parent's first child.
func (m *Matrix) countShared(keys []float64, guesses []int32, t *kernels.Team) []float64 {
	shared := make([]float64, m.owned)
	for j, parent := range guesses {
		if parent >= 0 {
			shared[j] = keys[parent]
		}
	}
	// Another holder knows the parent by its key.
	parents, byKey := slices.Grow(slices.Clone(guesses), m.held), map[float64]int32{}
	for j := 0; j < m.held && m.held > m.owned; j++ {
		byKey[keys[j]] = int32(j + 1)
	}
	for _, key := range m.Scatter(shared)[m.owned:] {
		parents = append(parents, byKey[key]-1)
	}
	counts := make([][]int32, t.Size())
	t.Run(func(thread int) {
		count, unclaimed := make([]int32, m.held), make([]int32, m.held+1) // by column + 1: the last row, from 1
		for i, hi := kernels.Span(m.Rows.Rows, t.Size(), thread); i < hi; i++ {
			for _, j := range m.row(i) {
				unclaimed[j+1] = int32(i + 1)
			}
			for _, j := range m.row(i) {
				if last := &unclaimed[parents[j]+1]; *last == int32(i+1) {
					*last, count[j] = 0, count[j]+1
				}
			}
		}
		counts[thread] = count
	})
	m.Sum(shared, func(local []float64) {
		clear(local)
		for _, count := range counts {
			for j, rows := range count {
				local[j] += float64(rows)
			}
		}
	})
	return shared
}
