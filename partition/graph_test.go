package partition

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"proxfit/internal/fault"
	"proxfit/internal/testkit"
	"proxfit/mpi"
)

// graphOnRanks returns the graph that all ranks load.
func graphOnRanks(t *testing.T, source string, ranks int) (*Graph, error) {
	t.Helper()
	graphs := make([]*Graph, ranks)
	err := mpi.Run(mpi.Config{Ranks: ranks}, func(c *mpi.Comm) (err error) {
		graphs[c.Rank()], err = LoadGraph(c, source, 1)
		return err
	})
	for rank := 1; err == nil && rank < ranks; rank++ {
		if diff := cmp.Diff(graphs[0].neighbours, graphs[rank].neighbours); diff != "" {
			t.Errorf("rank %d has another graph:\n%s", rank, diff)
		}
	}
	return graphs[0], err
}

func expectSound(t *testing.T, g *Graph) {
	t.Helper()
	for u, neighbours := range g.neighbours {
		for k, v := range neighbours {
			if v == u || k > 0 && v <= neighbours[k-1] || !slices.Contains(g.Neighbours(v), u) {
				t.Fatalf("rank %d has neighbours %v, and rank %d has %v", u, neighbours, v, g.Neighbours(v))
			}
		}
	}
	if lowest, _ := g.Spectrum(slices.Repeat([]float64{1}, len(g.neighbours))); !(lowest > 1e-6) {
		t.Fatalf("%v is disconnected: its second eigenvalue is %g", g.neighbours, lowest)
	}
}

func TestNamedGraphsSuitAnyNumberOfRanks(t *testing.T) {
	for _, linked := range topologies {
		for ranks := 1; ranks <= 30; ranks++ {
			expectSound(t, drawGraph(linked, ranks, uint64(ranks)))
		}
	}
}

func TestGraphSpectraMatchTheirFormulas(t *testing.T) {
	chord := func(angle float64) float64 { return 2 - 2*math.Cos(angle) }
	for _, c := range []struct {
		name            string
		ranks, reach    int
		lowest, highest float64
	}{
		{"ring", 10, 5, chord(2 * math.Pi / 10), 4},
		{"ring", 2, 1, 2, 2},
		{"line", 7, 6, chord(math.Pi / 7), chord(6 * math.Pi / 7)},
		{"complete", 6, 1, 6, 6},
		{"grid", 81, 16, chord(math.Pi / 9), 2 * chord(8*math.Pi/9)},
	} {
		g := drawGraph(topologies[c.name], c.ranks, 0)
		lowest, highest := g.Spectrum(slices.Repeat([]float64{0.5}, c.ranks))
		if math.Abs(lowest-2*c.lowest)+math.Abs(highest-2*c.highest) > 1e-10 || g.Reach() != c.reach {
			t.Errorf("%+v: at half mass, eigenvalues %g and %g, and reach %d", c, lowest, highest, g.Reach())
		}
	}
}

func TestAPrimeGridHasAShortLastRow(t *testing.T) {
	g, err := graphOnRanks(t, "grid", 7)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([][]int{{1, 3}, {0, 2, 4}, {1, 5}, {0, 4, 6}, {1, 3, 5}, {2, 4}, {3}}, g.neighbours); diff != "" {
		t.Error(diff)
	}
}

func TestARandomGraphFollowsItsSeed(t *testing.T) {
	g, err := graphOnRanks(t, "erdos-renyi", 20)
	if err != nil {
		t.Fatal(err)
	}
	if cmp.Equal(g.neighbours, drawGraph(topologies["erdos-renyi"], 20, 2).neighbours) {
		t.Error("two seeds gave one graph")
	}
}

const untidyStar = "\ufeff# a star\r\n2 0\r\n\r\n 1,2 # again below\n2\t1\n3 2"

func TestGraphFile(t *testing.T) {
	g, err := graphOnRanks(t, testkit.WriteFile(t, "star", untidyStar), 4)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([][]int{{2}, {2}, {0, 1, 3}, {2}}, g.neighbours); diff != "" {
		t.Error(diff)
	}
}

func TestBadGraphsAreRefused(t *testing.T) {
	file := func(text string) string { return testkit.WriteFile(t, "edges", text) }
	for source, want := range map[string]string{
		file("0 1\n2 3\n"):                  "edges: the graph is disconnected: no path leads from rank 0 to rank 2",
		file(""):                            "to rank 1, of 4 ranks",
		file("0 1\n1 2\n3 4\n"):             `edges:3: "4" is not a rank: this run has ranks 0 to 3`,
		file("0 -1\n"):                      `edges:1: "-1" is not a rank`,
		file("from to\n"):                   `edges:1: "from" is not a rank`,
		file("0 1\n\n1 2 0.5\n"):            "edges:3: an edge is two ranks",
		file("0 1\n2 2\n"):                  "edges:2: the edge links rank 2 to itself",
		t.TempDir():                         "not a regular file",
		filepath.Join(t.TempDir(), "torus"): "no such file, and not one of complete, erdos-renyi, grid, line, ring",
	} {
		if _, err := graphOnRanks(t, source, 4); fault.ExitCode(err) != 2 || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input with %q", err, want)
		}
	}
}

func FuzzGraphFile(f *testing.F) {
	f.Add(untidyStar)
	f.Add("0 1\n1 99999999999999999999\n")
	f.Fuzz(func(t *testing.T, text string) {
		if g, err := parseGraph("edges", text, 4); err == nil {
			expectSound(t, g)
		} else if fault.ExitCode(err) != 2 {
			t.Errorf("%v is not marked as bad input", err)
		}
	})
}
