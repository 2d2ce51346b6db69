package glm_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"proxfit/glm"
)

// confine bounds some features, at 0 or in proportion to their weights without bounds.
func (p *awkward) confine(t *testing.T) {
	var w []float64
	onRanks(t, p.asCase(true), 0, func(data glm.Dataset, options glm.Options) {
		free, _ := glm.Fit(t.Context(), data, p.Objective, options)
		w = free.Model.Vectors[0].Dense(len(p.factors))
	})
	for j, v := range w {
		size, inf := math.Abs(v), math.Inf(1)
		ends := oneOf(p.random, [2]float64{0, inf}, [2]float64{-inf, 0}, [2]float64{-size / 2, size / 3}, [2]float64{0, size / 2}, [2]float64{-1e6 * size, 9 * size})
		if ends[0] < ends[1] && p.factors[j] > 0 && p.random.IntN(4) > 0 {
			p.bounds = append(p.bounds, glm.Bound{Feature: j, Lower: ends[0], Upper: ends[1]})
		}
	}
	p.Bounds = p.bounds
}

func TestBoundsHoldOnAwkwardProblems(t *testing.T) {
	t.Parallel()
	var tally tally
	for seed := *awkwardFirst; seed < *awkwardFirst+*awkwardCount; seed++ {
		if p := newAwkward(seed); p.Penalty == "" {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				p.confine(t)
				tally.add(p.judge(t, "", 3*(seed%2), 0))
			})
		}
	}
	tally.check(t)
}

func TestBadBoundsAreRefused(t *testing.T) {
	data := glm.Dataset{X: &glm.Dense{Rows: 3, Cols: 1, Value: []float64{1, 2, 4}}, Y: []float64{1, 2, 3}}
	for want, o := range map[string]glm.Objective{
		"crossed":             {Bounds: []glm.Bound{{Lower: 1, Upper: -1}}},
		"leave out 0":         {Bounds: []glm.Bound{{Lower: 1, Upper: 2}}},
		"NaN and 0":           {Bounds: []glm.Bound{{Lower: math.NaN()}}},
		"features are 0 to 0": {Bounds: []glm.Bound{{Feature: 1}}},
		"not mcp":             {NonNegative: true, Penalty: "mcp"},
		"a small factor":      {NonNegative: true, PenaltyWeights: glm.ListOf(0.0)},
	} {
		if _, err := glm.Fit(t.Context(), data, o, glm.Options{}); !errors.Is(err, glm.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
