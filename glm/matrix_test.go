package glm_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/glm"
	"proxfit/internal/solver/solvertest"
	"proxfit/kernels"
)

// otherLayouts returns a sparse matrix as views in both orders, and with each row reversed and each entry in two halves.
func otherLayouts(a *glm.CSR) []kernels.RowBlock {
	byRows := &kernels.DenseView{Rows: a.Rows, Cols: a.Cols, Value: kernels.NewPacked(kernels.Float64, a.Rows*a.Cols)}
	byColumns := &kernels.DenseView{Rows: a.Rows, Cols: a.Cols, Value: kernels.NewPacked(kernels.Float64, a.Rows*a.Cols), ByColumns: true}
	unsorted := &glm.CSR{Rows: a.Rows, Cols: a.Cols, Start: []int{0}}
	for i := range a.Rows {
		for k := a.Start[i+1] - 1; k >= a.Start[i]; k-- {
			j, v := a.Index[k], a.Value[k]
			byRows.Value.Store(i*a.Cols+int(j), []float64{v})
			byColumns.Value.Store(int(j)*a.Rows+i, []float64{v})
			unsorted.Index, unsorted.Value = append(unsorted.Index, j, j), append(unsorted.Value, v/2, v/2)
		}
		unsorted.Start = append(unsorted.Start, len(unsorted.Index))
	}
	return []kernels.RowBlock{byRows, byColumns, unsorted.Packed()}
}

func mustFit(t *testing.T, data glm.Dataset, o glm.Objective, options glm.Options) glm.Model {
	t.Helper()
	result, err := glm.Fit(t.Context(), data, o, options)
	if err != nil {
		t.Error(err)
	}
	return result.Model
}

func TestOtherLayoutsAndAStartGiveTheSameModel(t *testing.T) {
	c := solvertest.Random(6, "logistic", 80, 11, 0.6)
	o := glm.Objective{L1: new(0.01), L2: new(0.05), Standardize: true}
	for _, algorithm := range []string{"newton", "mspg", "dvr"} {
		onRanks(t, c, 3, func(data glm.Dataset, options glm.Options) {
			options.Algorithm = algorithm
			if algorithm == "dvr" {
				options.Tol = 1e-6
			}
			want := mustFit(t, data, o, options)
			for _, data.X = range otherLayouts(data.X.(*glm.CSR)) {
				if got := mustFit(t, data, o, options); math.Abs(got.Objective-want.Objective) > 2*options.Tol {
					t.Errorf("%s on %T: the objective is %g, and not %g", algorithm, data.X, got.Objective, want.Objective)
				}
			}
			options.Start, options.Tol = want.Vectors, 1e-4
			if got := mustFit(t, data, o, options); got.Updates > 0 && algorithm == "newton" || math.Abs(got.Objective-want.Objective) > 1e-6 {
				t.Errorf("%s from its optimum: %d updates to %g, and not %g", algorithm, got.Updates, got.Objective, want.Objective)
			}
		})
	}
}

// The first gradient stands in for a look at the values, but it skips a row without weight.
func TestAValueThatIsNotFiniteIsFoundOnAnyRank(t *testing.T) {
	c := solvertest.Random(7, "squared", 12, 3, 1)
	for _, o := range []glm.Objective{{}, {L1: new(0.1)}, {Standardize: true}} {
		for _, weight := range []float64{0, 1} {
			onRanks(t, c, 3, func(_ glm.Dataset, options glm.Options) {
				data := rowsOf(c, 0, 6)
				if options.Comm.Rank() == 2 {
					data.X.(*glm.CSR).Value[5], data.Weights[1] = math.Inf(1), weight
				}
				for _, data.X = range otherLayouts(data.X.(*glm.CSR)) {
					if _, err := glm.Fit(t.Context(), data, o, options); !errors.Is(err, glm.ErrInput) || !strings.Contains(err.Error(), "+Inf in row 1, column 2") {
						t.Errorf("%T: got %v", data.X, err)
					}
				}
			})
		}
	}
}

func TestARidgePathTakesItsValuesOfL2(t *testing.T) {
	data := rowsOf(solvertest.Random(8, "squared", 40, 5, 1), 0, 40)
	sequence := glm.Sequence{L2: []float64{0.1, 2}}
	path, err := glm.Path(t.Context(), data, glm.Objective{L1Ratio: new(0.0)}, sequence, glm.Options{Tol: 1e-12})
	if err != nil {
		t.Fatal(err)
	}
	for k, l2 := range slices.Backward(sequence.L2) {
		want := mustFit(t, data, glm.Objective{L2: &l2}, glm.Options{Tol: 1e-12})
		if got := path.Models[1-k]; got.L1 != 0 || !floats.EqualApprox(got.Vectors[0].Dense(5), want.Vectors[0].Dense(5), 1e-5) {
			t.Errorf("at l2 = %g: got %+v, want %+v", l2, got, want)
		}
	}
	if _, err := glm.Path(t.Context(), data, glm.Objective{}, sequence, glm.Options{}); !errors.Is(err, glm.ErrInput) {
		t.Errorf("without the ratio 0: got %v", err)
	}
}

func TestABadStartIsRefused(t *testing.T) {
	data := rowsOf(solvertest.Random(8, "squared", 40, 5, 1), 0, 40)
	for _, start := range [][]glm.Vector{{{}, {}}, {{Index: []int32{5}, Value: []float64{1}}}, {{Index: []int32{1}}}, {{Intercept: math.NaN()}}} {
		if _, err := glm.Fit(t.Context(), data, glm.Objective{}, glm.Options{Start: start}); !errors.Is(err, glm.ErrInput) {
			t.Errorf("%v: got %v", start, err)
		}
	}
}
