package paramserver

import (
	"math"
	"slices"
	"testing"

	"proxfit/internal/solver/solvertest"
)

func TestTreesSpanTheWorkers(t *testing.T) {
	for _, test := range []struct {
		rows, ranks int
		params      Params
		trees       int
	}{
		{200, 33, Defaults, 32}, {200, 34, Defaults, Defaults.MinTrees}, {200, 101, Defaults, Defaults.MinTrees},
		{40, 101, Defaults, Defaults.MinTrees}, {200, 101, published(), 100},
		{20_000, 41, Defaults, 40}, // a step takes longer than the coordinator needs for all changes
	} {
		all := make([]*Steps, test.ranks)
		onRanks(t, solvertest.Random(1, "squared", test.rows, 5, 1), test.ranks, test.params, func(s *Steps) { all[s.Comm.Rank()] = s })
		root, shares := all[0], make([]float64, test.ranks)
		if len(root.Working) != test.trees {
			t.Errorf("%d rows on %d ranks: %d trees, want %d", test.rows, test.ranks, len(root.Working), test.trees)
		}
		children := len(root.Children)
		for rank, s := range all[1:] {
			rank++
			parent := all[s.Parent]
			if !slices.Contains(parent.Children, rank) || s.Parent >= rank || s.Parent == 0 != (s.Top == rank) || s.Parent > 0 && parent.Top != s.Top {
				t.Errorf("rank %d has %+v, and its parent %+v", rank, s.Place, parent.Place)
			}
			children, shares[s.Top] = children+len(s.Children), shares[s.Top]+s.Pi
		}
		for top, share := range shares {
			if share > 0 != slices.Contains(root.Working, top) || share > 0 && math.Abs(root.Pis[top]-share) > 1e-15 || children != test.ranks-1 {
				t.Errorf("the tree of rank %d has the share %g, but the coordinator has %g; there are %d children", top, share, root.Pis[top], children)
			}
		}
	}
}
