package halo

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"proxfit/kernels"
	"proxfit/mpi"
)

// rows returns seeded rows of three fields of ones, far apart among 2³⁰ features. The second field is the first in fours.
func rows(n int) (all [][]int32) {
	random := rand.New(rand.NewPCG(1, 2))
	for range n {
		child := random.Int32N(40)
		all = append(all, []int32{child << 10, 1<<20 + child/4, 1<<29 + random.Int32N(6000)<<8})
	}
	return all
}

// onRanks calls body with each rank's rows, of which rank 1 has none.
func onRanks(t *testing.T, all [][]int32, body func(c *mpi.Comm, own [][]int32, a *kernels.PackedCSR)) {
	t.Helper()
	for _, ranks := range []int{1, 4} {
		err := mpi.Run(mpi.Config{Ranks: ranks}, func(c *mpi.Comm) error {
			lo, hi := kernels.Span(len(all), max(ranks-1, 1), max(c.Rank()-1, 0))
			if c.Rank() == 1 {
				hi = lo
			}
			a := &kernels.PackedCSR{Rows: hi - lo, Cols: 1 << 30, Index: slices.Concat(all[lo:hi]...)}
			for i := range a.Rows + 1 {
				a.Start = append(a.Start, 3*i)
			}
			body(c, all[lo:hi], a)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func weightOf(feature int32) float64 { return float64(feature % 1009) }

// expectProducts compares with sums of whole numbers, which are exact in any order. counts is by feature, over all ranks.
func expectProducts(t *testing.T, a kernels.Products, features []int32, own [][]int32, counts map[int32]float64) {
	t.Helper()
	x, z := make([]float64, len(features)), make([]float64, len(own))
	for j, feature := range features {
		x[j] = weightOf(feature)
	}
	a.MulVec(z, x, nil)
	for i, row := range own {
		for _, feature := range row {
			if counts[feature] > 0 {
				z[i] -= weightOf(feature)
			}
		}
		if z[i] != 0 {
			t.Errorf("row %v is off by %g", row, z[i])
		}
	}
	a.MulTransVec(x, slices.Repeat([]float64{1}, len(own)), nil)
	for j, feature := range features {
		if x[j] != counts[feature] {
			t.Errorf("feature %d has %g rows, not %g", feature, counts[feature], x[j])
		}
	}
}

func countsOf(all [][]int32, keep func(feature int32) bool) map[int32]float64 {
	counts := map[int32]float64{}
	for _, feature := range slices.Concat(all...) {
		if keep(feature) {
			counts[feature]++
		}
	}
	return counts
}

func everything(int32) bool { return true }

func TestEachFeatureHasOneOwnerThatHoldsIt(t *testing.T) {
	all := rows(9000)
	some := func(feature int32) bool { return feature%3 == 0 }
	counts, someCounts := countsOf(all, everything), countsOf(all, some)
	onRanks(t, all, func(c *mpi.Comm, own [][]int32, a *kernels.PackedCSR) {
		census, held := NewCensus(c, nil, a), countsOf(own, everything)
		m, features := census.Spread()
		if owned := mpi.AllreduceOne(c, mpi.Sum, len(features)); owned != len(counts) || census.Occurring != owned || a.Cols != len(held) {
			t.Errorf("%d of %d features are owned, %d counted; a rank has %d columns for %d", owned, len(counts), census.Occurring, a.Cols, len(held))
		}
		if slices.ContainsFunc(features, func(feature int32) bool { return held[feature] == 0 }) {
			t.Error("an owner does not hold its feature")
		}
		expectProducts(t, m, features, own, counts)

		var part Part
		var cols, kept []int32
		for j, feature := range features {
			if some(feature) {
				cols, kept = append(cols, int32(j)), append(kept, feature)
			}
		}
		m.Restrict(&part, cols, nil)
		expectProducts(t, &part, kept, own, someCounts)
	})
}

func TestSelectByGlobalNumbers(t *testing.T) {
	all := rows(500)
	onRanks(t, all, func(c *mpi.Comm, own [][]int32, a *kernels.PackedCSR) {
		m, features := NewCensus(c, nil, a).Spread()
		numbers, named := []int32{3, 17, 150, 151, 400}, make([]float64, 5)
		lo, cols := m.Own(numbers)
		if !slices.Equal(m.Global(cols), numbers[lo:lo+len(cols)]) {
			t.Errorf("columns %v have the numbers %v", cols, m.Global(cols))
		}
		for k, j := range cols {
			named[lo+k] = float64(features[j])
		}
		c.Allreduce(mpi.Sum, named)
		got, counts := make([]float64, len(numbers)), countsOf(own, everything)
		m.Select(numbers, new(kernels.Arena), nil).MulTransVec(got, slices.Repeat([]float64{1}, len(own)), nil)
		for k, feature := range named {
			if got[k] != counts[int32(feature)] {
				t.Errorf("feature %.0f has %g rows here, not %g", feature, counts[int32(feature)], got[k])
			}
		}
	})
}

func TestCompactAndRestore(t *testing.T) {
	all := rows(300)
	want := slices.Compact(slices.Sorted(slices.Values(slices.Concat(all...))))
	onRanks(t, all, func(c *mpi.Comm, own [][]int32, a *kernels.PackedCSR) {
		if NewCensus(c, nil, a).Restore(); !slices.Equal(a.Index, slices.Concat(own...)) {
			t.Error("the indices were not restored")
		}
		features := NewCensus(c, nil, a).Compact()
		for k, feature := range slices.Concat(own...) {
			if features[a.Index[k]] != feature {
				t.Errorf("feature %d became %d", feature, features[a.Index[k]])
			}
		}
		if !slices.Equal(features, want) || a.Cols != len(want) {
			t.Errorf("%d features in %d columns, want %d", len(features), a.Cols, len(want))
		}
	})
}

func TestNestingFindsEachChildsParent(t *testing.T) {
	onRanks(t, rows(3000), func(c *mpi.Comm, _ [][]int32, a *kernels.PackedCSR) {
		m, features := NewCensus(c, nil, a).Spread()
		all := make([]int32, len(features))
		for j := range all {
			all[j] = int32(j)
		}
		n := m.FindNesting(all, NestingLimits{MinRows: 8, MaxRatio: 16}, nil)
		var parents []float64
		for _, j := range n.Parents {
			parents = append(parents, float64(features[j]))
		}
		parents = n.Scatter(parents)
		for _, child := range n.Children {
			if feature := features[child.Column]; parents[child.Parent] != float64(1<<20+feature>>10/4) || math.Abs(child.Share-1) > 1e-12 {
				t.Errorf("feature %d has the parent %.0f in a share %g of its rows", feature, parents[child.Parent], child.Share)
			}
		}
		if children := mpi.AllreduceOne(c, mpi.Sum, len(n.Children)); children != 40 {
			t.Errorf("%d children, want 40", children)
		}
	})
}
