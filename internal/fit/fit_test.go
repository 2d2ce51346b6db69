package fit

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"proxfit/internal/solver"
	"proxfit/internal/testkit"
	"proxfit/kernels"
	"proxfit/mpi"
)

func dealFolds(t *rapid.T, labels []float64, folds, ranks int, seed uint64) []int32 {
	dealt := make([]int32, len(labels))
	err := mpi.Run(mpi.Config{Ranks: ranks}, func(c *mpi.Comm) error {
		lo, hi := kernels.Span(len(labels), ranks, c.Rank())
		r := &run{
			cfg: &Config{Options: solver.Options{Seed: seed}}, plan: plan{folds: folds}, classes: []float64{0, 1, 2},
			data: &share{comm: c, labels: labels[lo:hi]}, weight: slices.Repeat([]float64{1}, hi-lo),
		}
		own, err := r.assignFolds()
		copy(dealt[lo:hi], own)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return dealt
}

func TestFoldsAreEvenInEachClassOnAnyRanks(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		labels := append(rapid.SliceOf(rapid.SampledFrom([]float64{0, 1, 2})).Draw(t, "labels"), 0, 0, 1, 1, 2, 2)
		folds, seed := rapid.IntRange(2, len(labels)).Draw(t, "folds"), rapid.Uint64().Draw(t, "seed")
		dealt := dealFolds(t, labels, folds, 1, seed)
		if spread := dealFolds(t, labels, folds, rapid.IntRange(2, 9).Draw(t, "ranks"), seed); !slices.Equal(dealt, spread) {
			t.Fatalf("one rank deals %v, several %v", dealt, spread)
		}
		for class := -1.0; class < 3; class++ { // −1 is all of them
			sizes := make([]int, folds)
			for i, fold := range dealt {
				if class < 0 || labels[i] == class {
					sizes[fold-1]++
				}
			}
			if slices.Max(sizes)-slices.Min(sizes) > 1 {
				t.Fatalf("class %v has folds of %v", class, sizes)
			}
		}
	})
}

func TestShuffleIsAPermutationThatForgetsNeighbours(t *testing.T) {
	const n, folds = 5000, 5
	s, seen := newShuffle(n, rand.NewPCG(1, 2)), map[uint64]bool{}
	var pairs [folds * folds]float64
	for i := range uint64(n) {
		seen[s.at(i)%n] = true
		pairs[s.at(i)%folds*folds+s.at((i+1)%n)%folds]++
	}
	chiSquared, expected := 0.0, float64(n/len(pairs))
	for _, count := range pairs {
		chiSquared += (count - expected) * (count - expected) / expected
	}
	if len(seen) != n || chiSquared > 45 { // 16 degrees of freedom
		t.Errorf("%d distinct values; χ² = %.0f for the folds of neighbouring rows", len(seen), chiSquared)
	}
}

func TestStandardizeTellsConstantColumnsFromDistantOnes(t *testing.T) {
	const rows = 100000
	matrix := &kernels.Dense{Rows: rows, Cols: 4}
	for i := range rows {
		sign := float64(i%2*2 - 1)
		matrix.Value = append(matrix.Value, 0.1, 0, 1.7e9+4*sign, 1e-20*sign)
	}
	var scale scaling
	err := mpi.Run(mpi.Config{}, func(c *mpi.Comm) error {
		scale = (&share{comm: c, matrix: matrix}).standardize(slices.Repeat([]float64{1.0 / rows}, rows), nil)
		return nil
	})
	if err != nil || scale[0] != 0 || scale[1] != 0 || math.Abs(scale[2]*4-1) > 1e-9 || math.Abs(scale[3]/1e20-1) > 1e-9 {
		t.Errorf("scales %v, error %v", scale, err)
	}
}

func TestListsMayComeFromAnyEditor(t *testing.T) {
	for name, text := range map[string]string{
		"no last newline": "a b\nc", "CRLF": "a b\r\nc\r\n\r\n", "padded, with a mark": "\xef\xbb\xbf a b \n\tc\n",
		"UTF-16": "\xff\xfea\x00 \x00b\x00\n\x00c\x00",
	} {
		var got []string
		err := scanGroups(testkit.WriteFile(t, "groups", text), 2, func(_ int, group string) { got = append(got, group) })
		if err != nil || strings.Join(got, "|") != "a b|c" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestEveryTuningFlagIsReadByAnAlgorithmAndKnown(t *testing.T) {
	flags := TuningFlags(solver.Options{})
	for _, m := range Methods {
		for _, flag := range m.Flags {
			if _, known := flags[flag]; !known {
				t.Errorf("%s reads --%s, which would not be refused for the others", m.Name, flag)
			}
			flags[flag] = true
		}
	}
	for flag, read := range flags {
		if !read {
			t.Errorf("no algorithm reads --%s", flag)
		}
	}
}
