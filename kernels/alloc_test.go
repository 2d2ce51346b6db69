//go:build !race

package kernels

import (
	"slices"
	"testing"
)

// steadyAllocations tries again after a count above 0, since that takes in the whole process and any refill of a pool.
// A call that does allocate does so each time.
func steadyAllocations(call func()) (allocations float64) {
	const tries, runs = 10, 3
	for range tries {
		allocations = testing.AllocsPerRun(runs, call)
		if allocations == 0 {
			break
		}
	}
	return allocations
}

// The race detector empties pools at random, so this test cannot run under it.
func TestSteadyStateAllocatesNothing(t *testing.T) {
	m := randomMatrix(seeded(), 403, 301, 0.9)
	x, r, g := normals(seeded(), m.cols), normals(seeded(), m.rows), make([]float64, m.cols)
	z := make([]float64, m.rows)
	link := func(_, first int, z []float64) { LogisticSlopes(z, z, r[first:][:len(z)], r[first:][:len(z)]) }
	teams := testTeams(t)
	eachISA(t, func(t *testing.T) {
		for _, a := range m.layouts(t) {
			for _, team := range teams {
				allocations := steadyAllocations(func() {
					a.MulVec(z, x, team)
					a.MulTransVec(g, r, team)
					a.Gradient(g, x, link, team)
					switch a := a.(type) {
					case RowBlock:
						a.RowAxpy(g, a.RowDot(0, x), 1)
					case ColumnBlock:
						a.ColumnAxpy(z, a.ColumnDot(0, r), 1)
					}
					var onStack [9]float64
					SoftThreshold(onStack[:], x[:9], r[:9])
				})
				if allocations != 0 {
					t.Errorf("%T on %d threads: %v allocations", a, team.Size(), allocations)
				}
			}
		}
	})
}

func TestAllocGivesZerosOfAnySize(t *testing.T) {
	for _, n := range []int{0, 3, hugePage + 1} {
		s := Alloc[int32](n)
		if len(s) != n {
			t.Fatalf("length %d, want %d", len(s), n)
		}
		for i, v := range s {
			if v != 0 {
				t.Fatalf("element %d of %d is %d", i, n, v)
			}
		}
	}
}

func TestResizeReleasesOnlyItsOwnMemory(t *testing.T) {
	whole := slices.Repeat([]float64{1}, hugePage/8+2000)
	buffer := whole[1001 : len(whole)-999]
	if got := resize(&buffer, len(whole)); len(got) != len(whole) {
		t.Errorf("length %d, want %d", len(got), len(whole))
	}
	if slices.Contains(whole[:1001], 0) || slices.Contains(whole[len(whole)-999:], 0) {
		t.Error("the old buffer's neighbours were cleared")
	}
}

func TestSelectionsAllocateNothing(t *testing.T) {
	cols, link := shuffledColumns(301, 280), func(int, int, []float64) {}
	x, g, gram := normals(seeded(), len(cols)), make([]float64, len(cols)), make([]float64, len(cols)*len(cols))
	for _, density := range []float64{0.2, 0.9} {
		a := randomMatrix(seeded(), 803, 301, density).csr()
		for _, team := range testTeams(t) {
			b := a.Select(cols, new(Arena), team)
			allocations := steadyAllocations(func() {
				b.Gradient(g, x, link, team)
				b.Gram(gram, nil, 0, team)
			})
			if allocations != 0 {
				t.Errorf("%T on %d threads: %v allocations", b, team.Size(), allocations)
			}
		}
	}
}
