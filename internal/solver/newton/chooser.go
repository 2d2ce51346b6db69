package newton

import (
	"cmp"
	"slices"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/mpi"
)

// outlook is how likely a working set is to hold the whole support of the optimum.
type outlook int

const (
	growing  outlook = iota // violators were left out
	settling                // many violators came in, and will bring others
	complete
)

// choice is a change of working set.
type choice struct {
	changed bool
	kept    []int32 // ascending positions in the old set
	added   []int32 // ascending features
	outlook outlook
}

// candidate is a unit outside the support. Its score is its gradient over its threshold, so above 1 it is a violator.
type candidate struct {
	unit  int32
	score float64
}

// chooser picks working sets: the support, and the units nearest to entering it.
type chooser struct {
	*solver.Task
	held, wanted []bool // by unit
	candidates   []candidate
	leastRoom    float64
	spare        int  // how many units beyond the support the last set held
	support      int  // and how many in it
	crowded      bool // it had no room for some violators
}

const (
	// hopeless is the score below which a unit is not worth its column.
	hopeless = 0.8
	// imminent is the score above which a unit is expected to enter, just after l1 has changed.
	imminent = 0.97
	// So many candidates cost hardly more than one, since a copy reads all the rows anyway.
	denseRoom, sparseRoom = 64, 256
)

func newChooser(t *solver.Task) *chooser {
	units := t.Penalty.Units(t.Features)
	c := &chooser{Task: t, held: make([]bool, units), wanted: make([]bool, units), leastRoom: denseRoom}
	if rows, cols := t.Matrix.Dims(); 20*t.Matrix.Stored() < rows*cols {
		c.leastRoom = sparseRoom
	}
	return c
}

// choose revises the current set, given the gradient at a point. fresh marks a solve's first round.
func (c *chooser) choose(current []int32, point problem.Point, gradient []float64, fresh bool) choice {
	c.Comm.Charge(mpi.Work{Dense: 2 * c.Features})
	support := c.survey(point, gradient)
	entering := 1.0
	if fresh {
		entering = imminent
	}
	violators, missing, needed := 0, 0, false
	for _, candidate := range c.candidates {
		needed = needed || candidate.score > entering && !c.held[candidate.unit]
		if candidate.score > 1 {
			if violators++; !c.held[candidate.unit] {
				missing++
			}
		}
	}
	for u, wanted := range c.wanted {
		needed = needed || wanted && !c.held[u]
	}
	if !needed && current != nil {
		return choice{outlook: complete}
	}

	c.spare, c.support = c.room(support), support
	c.crowded = violators > c.spare
	if len(c.candidates) > c.spare {
		c.candidates = best(c.candidates, c.spare)
	}
	for _, candidate := range c.candidates {
		c.wanted[candidate.unit] = true
	}
	next := c.revise(current)
	switch {
	case len(next.kept)+len(next.added) == c.Features:
		next.outlook = complete
	case c.crowded:
		next.outlook = growing
	case 5*missing > support:
		next.outlook = settling
	default:
		next.outlook = complete
	}
	return next
}

// survey marks as wanted the support and the unpenalised units, counts them, and lists the candidates.
func (c *chooser) survey(point problem.Point, gradient []float64) (support int) {
	penalty := c.Penalty
	clear(c.wanted)
	for _, j := range point.Index {
		c.wanted[penalty.UnitOf(int(j))] = true
	}
	c.candidates = c.candidates[:0]
	for u := range c.wanted {
		threshold := penalty.L1 * penalty.Weight(u)
		if c.wanted[u] = c.wanted[u] || threshold == 0; c.wanted[u] {
			support++
		} else if size := penalty.Size(gradient, u); size > hopeless*threshold {
			c.candidates = append(c.candidates, candidate{int32(u), size / threshold})
		}
	}
	return support
}

// room returns how many candidates to take. It grows fast while most of those taken enter the
// support, as with weakly correlated features, and otherwise stays below the support's size.
func (c *chooser) room(support int) int {
	const slowest, fastest = 0.7, 10
	room := max(c.leastRoom, slowest*float64(support))
	if c.crowded && support <= c.support {
		room = max(room, 2*float64(c.spare)) // or the same violators could take turns for ever
	}
	if c.spare > 0 {
		taken := min(float64(support-c.support)/float64(c.spare), 1)
		room = max(room, fastest*taken*taken*taken*float64(support))
	}
	return int(room)
}

// best returns the n candidates with the highest scores.
func best(candidates []candidate, n int) []candidate {
	// Thousands may qualify, so a sample's quantile thins them before the sort.
	const stride = 16
	descending := func(a, b candidate) int { return cmp.Or(cmp.Compare(b.score, a.score), cmp.Compare(a.unit, b.unit)) }
	if enough := 2*n/stride + 8; enough < len(candidates)/stride/2 {
		var sample []candidate
		for i := 0; i < len(candidates); i += stride {
			sample = append(sample, candidates[i])
		}
		slices.SortFunc(sample, descending)
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return c.score < sample[enough].score })
	}
	slices.SortFunc(candidates, descending)
	return candidates[:min(n, len(candidates))]
}

// revise makes the wanted units the held ones, and returns the difference.
func (c *chooser) revise(current []int32) choice {
	next := choice{changed: true}
	for position, j := range current {
		if c.wanted[c.Penalty.UnitOf(int(j))] {
			next.kept = append(next.kept, int32(position))
		}
	}
	for u, wanted := range c.wanted {
		if wanted && !c.held[u] {
			next.added = c.Penalty.AppendMembers(next.added, u)
		}
	}
	slices.Sort(next.added)
	copy(c.held, c.wanted)
	if size := len(next.kept) + len(next.added); 10*size >= 9*c.Features {
		// A copy would save too little, so the block is the data itself, in its own order.
		next.kept, next.added = nil, make([]int32, c.Features)
		for j := range next.added {
			next.added[j] = int32(j)
			c.held[c.Penalty.UnitOf(j)] = true
		}
	}
	return next
}
