package glm_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"proxfit/glm"
	"proxfit/internal/objective"
	"proxfit/internal/solver"
	"proxfit/internal/solver/solvertest"
	"proxfit/kernels"
)

// Vectors as long as the index range would take 16 GB each.
func TestEveryAlgorithmPaysOnlyForTheFeaturesThatOccur(t *testing.T) {
	const apart = 200_000_000
	narrow, wide := solvertest.Random(1, "squared", 60, 10, 0.5), solvertest.Random(1, "squared", 60, 10, 0.5)
	narrow.Penalty.L1, narrow.Penalty.L2, wide.Matrix.Cols = 0.05, 0.1, 10*apart
	for k := range wide.Matrix.Index {
		wide.Matrix.Index[k] *= apart
	}
	optimum := narrow.Objective(narrow.Minimise())
	for _, method := range solver.Methods {
		if method.RidgeOnly {
			continue
		}
		onRanks(t, wide, 3, func(data glm.Dataset, options glm.Options) {
			options.Algorithm, options.Memory = method.Name, 1<<26
			result, err := glm.Fit(t.Context(), data, objectiveOf(narrow), options)
			if err != nil {
				t.Errorf("%s: %v", method.Name, err)
				return
			}
			for k := range result.Model.Vectors[0].Index {
				result.Model.Vectors[0].Index[k] /= apart
			}
			expectOptimal(t, narrow, result.Model, optimum)
		})
	}
}

// manyFeatures returns a one-hot problem with enough further features for them to get owners.
func manyFeatures() solvertest.Case {
	const rows, extra = 2000, 70
	c := solvertest.OneHot(1, "logistic", rows, 50)
	a := &kernels.CSR{Rows: rows, Cols: c.Matrix.Cols + rows*extra, Start: []int{0}}
	for i := range rows {
		a.Index = append(a.Index, c.Matrix.Index[4*i:][:4]...)
		for k := range extra {
			a.Index = append(a.Index, int32(c.Matrix.Cols+k*rows+i))
		}
		a.Start = append(a.Start, len(a.Index))
	}
	a.Value = slices.Repeat([]float64{1}, len(a.Index))
	c.Matrix = a
	return c
}

// Penalty weights keep a problem on the layout without owners, even where they are all 1.
func TestOwnersChangeNoResult(t *testing.T) {
	c := manyFeatures()
	for name, o := range map[string]glm.Objective{
		"l1": {}, "standardised elastic net": {Standardize: true, L2: new(0.5)}, "balanced": {Balanced: true, NoIntercept: true},
	} {
		t.Run(name, func(t *testing.T) {
			validate := func(ranks int, o glm.Objective) (result glm.CVResult) {
				onRanks(t, c, ranks, func(data glm.Dataset, options glm.Options) {
					own, err := glm.CrossValidate(t.Context(), data, o, glm.Sequence{L1Frac: []float64{0.5, 0.05}}, glm.Folding{Folds: 2}, options)
					if err != nil || own.Status != glm.Converged {
						t.Errorf("%s: %v", own.Status, err)
					}
					if ranks == 0 || options.Comm.Rank() == 2 {
						result = own
					}
				})
				return result
			}
			got := validate(3, o)
			o.PenaltyWeights = glm.ListOf(slices.Repeat([]float64{1}, c.Matrix.Cols)...)
			want := validate(0, o)
			if len(got.Curve) != 2 || len(want.Curve) != 2 {
				t.Fatalf("curves %v and %v", got.Curve, want.Curve)
			}
			lossAt := func(m glm.Model) float64 {
				v := m.Vectors[0]
				return c.Objective(objective.Point{Index: v.Index, Value: v.Value, Intercept: v.Intercept})
			}
			for k, m := range got.Models {
				if other := want.Models[k]; math.Abs(m.Objective/other.Objective-1) > 2e-8 || math.Abs(lossAt(m)/lossAt(other)-1) > 1e-4 ||
					math.Abs(got.Curve[k].Loss/want.Curve[k].Loss-1) > 1e-3 {
					t.Errorf("objective, loss and held-out loss: %g, %g, %g; want %g, %g, %g",
						m.Objective, lossAt(m), got.Curve[k].Loss, other.Objective, lossAt(other), want.Curve[k].Loss)
				}
			}
		})
	}
}

func TestTheGapFollowsTheErrorWithoutL2(t *testing.T) {
	for _, groups := range []*objective.Groups{nil, objective.NewGroups([]int32{0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5})} {
		c := solvertest.Random(4, "logistic", 400, 12, 1)
		for k := range c.Matrix.Value { // correlated columns, so that no method ends at once
			c.Matrix.Value[k] += 0.9 * c.Matrix.Value[k/12*12+11]
		}
		c.Penalty.L1, c.Penalty.Groups = 0.01, groups
		optimum := c.Objective(c.Minimise())
		for _, algorithm := range []string{"newton", "dave", "catalyst-spy", "mspg", "catalyst-dvr"} {
			if groups != nil && algorithm == "catalyst-dvr" {
				continue
			}
			stopAfter := func(updates int64, plain bool) (excess, gap float64) {
				options := glm.Options{Algorithm: algorithm, MaxUpdates: updates, PlainDual: plain, Tol: 1e-13}
				result, err := glm.Fit(t.Context(), rowsOf(c, 0, c.Matrix.Rows), objectiveOf(c), options)
				if !errors.Is(err, glm.ErrNotConverged) {
					t.Fatal(algorithm, updates, plain, err)
				}
				return result.Model.Objective - optimum, *result.Model.Gap
			}
			updates := int64(1)
			excess, plain := stopAfter(updates, true)
			for excess > 5e-4 {
				updates += 1 + updates/16
				excess, plain = stopAfter(updates, true)
			}
			most := 1.2
			if groups != nil { // a step along a group's tangent leaves its threshold, to second order
				most = 10
			}
			if _, gap := stopAfter(updates, false); !(plain > 10*excess && gap > excess-1e-14 && gap < most*excess) {
				t.Errorf("%s: the error is %.3g and the gap %.3g, or %.3g without the correction", algorithm, excess, gap, plain)
			}
		}
	}
}
