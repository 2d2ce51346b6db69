package glm_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"proxfit/glm"
	"proxfit/internal/objective"
	"proxfit/internal/solver"
	"proxfit/internal/solver/solvertest"
	"proxfit/kernels"
	"proxfit/mpi"
)

// rowsOf copies some rows of a case.
func rowsOf(c solvertest.Case, lo, hi int) glm.Dataset {
	sparse, dense := &glm.CSR{Rows: hi - lo, Cols: c.Matrix.Cols, Start: []int{0}}, &glm.Dense{Rows: hi - lo, Cols: c.Matrix.Cols}
	for i := lo; i < hi; i++ {
		first, last := c.Matrix.Start[i], c.Matrix.Start[i+1]
		sparse.Index, sparse.Value = append(sparse.Index, c.Matrix.Index[first:last]...), append(sparse.Value, c.Matrix.Value[first:last]...)
		sparse.Start = append(sparse.Start, len(sparse.Index))
		if c.Dense {
			dense.Value = append(dense.Value, make([]float64, dense.Cols)...)
			c.Matrix.RowAxpy(dense.Value[(i-lo)*dense.Cols:], 1, i)
		}
	}
	data := glm.Dataset{X: sparse, Y: slices.Clone(c.Target[lo:hi]), Weights: slices.Clone(c.Weight[lo:hi])}
	if c.Dense {
		data.X = dense
	}
	return data
}

// onRanks calls body alone if ranks is 0. Otherwise rank 0 has no rows, so that every algorithm can run.
// It fails the test if body changes the data.
func onRanks(t *testing.T, c solvertest.Case, ranks int, body func(glm.Dataset, glm.Options)) {
	t.Helper()
	call := func(lo, hi int, comm *mpi.Comm) {
		data := rowsOf(c, lo, hi)
		body(data, glm.Options{Comm: comm, Tol: 1e-8})
		if diff := cmp.Diff(rowsOf(c, lo, hi), data, cmpopts.IgnoreUnexported(data)); diff != "" {
			t.Errorf("the caller's data has changed:\n%.500s", diff)
		}
	}
	if ranks == 0 {
		call(0, c.Matrix.Rows, nil)
		return
	}
	err := mpi.Run(mpi.Config{Ranks: ranks}, func(comm *mpi.Comm) error {
		lo, hi := 0, 0
		if comm.Rank() > 0 {
			lo, hi = kernels.Span(c.Matrix.Rows, ranks-1, comm.Rank()-1)
		}
		call(lo, hi, comm)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func objectiveOf(c solvertest.Case) glm.Objective {
	o := glm.Objective{Loss: c.Loss, L1: &c.Penalty.L1, L2: &c.Penalty.L2, NoIntercept: !c.Intercept}
	if c.Penalty.Weights != nil {
		o.PenaltyWeights = glm.ListOf(c.Penalty.Weights...)
	}
	if c.Penalty.Groups != nil {
		var names []string
		for j := range c.Matrix.Cols {
			names = append(names, fmt.Sprint("group ", c.Penalty.BlockOf(j)))
		}
		o.Groups = glm.ListOf(names...)
	}
	return o
}

func expectOptimal(t *testing.T, c solvertest.Case, m glm.Model, optimum float64) {
	t.Helper()
	v := m.Vectors[0]
	F := c.Objective(objective.Point{Index: v.Index, Value: v.Value, Intercept: v.Intercept})
	if m.Status != glm.Converged || math.Abs(F-m.Objective) > 1e-10*F || math.Abs(F-optimum) > 2e-8*F || m.Gap != nil && *m.Gap < F-optimum-1e-11*F {
		t.Errorf("%s at %.12g by its own account, %.12g in fact, with gap %v; the optimum is %.12g", m.Status, m.Objective, F, m.Gap, optimum)
	}
}

func TestEveryRankGetsTheOptimum(t *testing.T) {
	for _, loss := range objective.Losses {
		for _, v := range solvertest.Variants(loss.Name) {
			t.Run(v.Name, func(t *testing.T) {
				optimum := v.Objective(v.Minimise())
				for _, algorithm := range []string{"", "mspg"} {
					for _, ranks := range []int{0, 3} {
						onRanks(t, v.Case, ranks, func(data glm.Dataset, options glm.Options) {
							options.Algorithm = algorithm
							if result, err := glm.Fit(t.Context(), data, objectiveOf(v.Case), options); err != nil {
								t.Error(err)
							} else {
								expectOptimal(t, v.Case, result.Model, optimum)
							}
						})
					}
				}
			})
		}
	}
}

// The matrix is large enough for the exchange of rows for columns to give pages back to the system.
func TestEveryAlgorithmStandardizesWithoutTouchingTheData(t *testing.T) {
	c := solvertest.Random(1, "squared", 1500, 8, 0.9)
	c.Penalty.L1, c.Penalty.Weights = 0.05, make([]float64, c.Matrix.Cols)
	for j := range c.Penalty.Weights { // standardising is a penalty on σ_j·w_j
		column := make([]float64, c.Matrix.Rows)
		c.Matrix.Columns([]int32{int32(j)}, nil).ColumnAxpy(column, 1, 0)
		c.Penalty.Weights[j] = stat.PopStdDev(column, nil)
	}
	optimum := c.Objective(c.Minimise())
	for k, method := range solver.Methods {
		if method.RidgeOnly {
			continue
		}
		c.Dense = k%2 == 0
		for _, ranks := range []int{0, 3} {
			onRanks(t, c, ranks, func(data glm.Dataset, options glm.Options) {
				options.Algorithm = method.Name
				if result, err := glm.Fit(t.Context(), data, glm.Objective{L1: new(0.05), Standardize: true}, options); err != nil {
					t.Errorf("%s: %v", method.Name, err)
				} else {
					expectOptimal(t, c, result.Model, optimum)
				}
			})
		}
	}
}

func TestCrossValidationDoesNotDependOnRanksOrLayout(t *testing.T) {
	c := solvertest.Random(2, "logistic", 90, 10, 0.7)
	for i := range c.Target {
		c.Target[i] = max(c.Target[i], 0) * float64(1+i%2)
	}
	var first *glm.CVResult
	var lock sync.Mutex
	for ranks, algorithm := range map[int]string{0: "newton", 3: "newton", 4: "mspg"} {
		onRanks(t, c, ranks, func(data glm.Dataset, options glm.Options) {
			data.ClassNames, options.Algorithm, options.Tol = []string{"a", "b", "c"}, algorithm, 1e-11
			options.PlainDual = true // so that the weights are as accurate as the objective
			cv, err := glm.CrossValidate(t.Context(), data, glm.Objective{Balanced: true}, glm.Sequence{Count: 4, MinFrac: 0.1}, glm.Folding{}, options)
			if err != nil || cv.FoldsDone != 5 || len(cv.Curve) != 4 || len(cv.Model.Vectors) != 3 || cv.Model.Vectors[2].Class != "c" {
				t.Errorf("%v: %+v", err, cv)
			}
			lock.Lock()
			defer lock.Unlock()
			if first == nil {
				first = &cv
			}
			ignored := cmp.Options{cmpopts.IgnoreFields(glm.Summary{}, "Algorithm"), cmpopts.IgnoreFields(glm.Model{}, "Updates")}
			if diff := cmp.Diff(*first, cv, cmpopts.EquateApprox(0, 1e-7), cmpopts.EquateEmpty(), ignored); diff != "" {
				t.Errorf("%s on %d ranks:\n%s", algorithm, ranks, diff)
			}
		})
	}
}

func TestAnEarlyStopIsAnErrorWithAModel(t *testing.T) {
	c := solvertest.Random(3, "logistic", 100, 30, 0.5)
	onRanks(t, c, 3, func(data glm.Dataset, options glm.Options) {
		options.MaxUpdates = 1
		result, err := glm.Fit(t.Context(), data, glm.Objective{}, options)
		if !errors.Is(err, glm.ErrNotConverged) || result.Status != "limit" || !strings.Contains(result.Cause, "MaxUpdates") || result.Model.Nonzeros == 0 {
			t.Errorf("%v, with %+v", err, result)
		}

		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		cancelled := options.Comm.Rank() == 2
		if cancelled {
			cancel()
		}
		options.MaxUpdates = 0
		path, err := glm.Path(ctx, data, glm.Objective{}, glm.Sequence{L1Frac: []float64{0.5, 0.1}}, options)
		if !errors.Is(err, glm.ErrNotConverged) || errors.Is(err, context.Canceled) != cancelled || path.Status != "interrupted" || len(path.Models) != 1 {
			t.Errorf("%v, with %+v", err, path)
		}
	})
}

func TestBadInputOnOneRankIsRefusedOnAll(t *testing.T) {
	c := solvertest.Random(4, "squared", 12, 3, 1)
	sparse := func(d *glm.Dataset) *glm.CSR { return d.X.(*glm.CSR) }
	for _, test := range []struct {
		phrase string
		change func(*glm.Dataset, *glm.Objective, *glm.Options)
	}{
		{"must be a *Dense", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { d.X = nil }},
		{"must be a *Dense", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { d.X = (*glm.CSR)(nil) }},
		{"but 1 values", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) {
			d.X = &glm.Dense{Rows: 6, Cols: 3, Value: []float64{1}}
		}},
		{"index 3 in row 0", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { sparse(d).Index[2] = 3 }},
		{"index 0 in row 1", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { sparse(d).Index[4] = 0 }},
		{"starts", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { sparse(d).Start[2] = 1 << 40 }},
		{"NaN in row 1, column 2", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { sparse(d).Value[5] = math.NaN() }},
		{"from 3 to 4 columns", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { sparse(d).Cols++ }},
		{"`Y` has 5", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { d.Y = d.Y[1:] }},
		{"`Y` is +Inf", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { d.Y[0] = math.Inf(1) }},
		{"different arguments", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { d.ClassNames = []string{"a"} }},
		{"`Weights` is -1", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { d.Weights[3] = -1 }},
		{"others not", func(d *glm.Dataset, _ *glm.Objective, _ *glm.Options) { d.Weights = nil }},
		{"no loss", func(_ *glm.Dataset, o *glm.Objective, _ *glm.Options) { o.Loss = "cubic" }},
		{"not negative", func(_ *glm.Dataset, o *glm.Objective, _ *glm.Options) { o.L1 = new(math.NaN()) }},
		{"needs `GroupSize`", func(_ *glm.Dataset, o *glm.Objective, _ *glm.Options) { o.Penalty = "group" }},
		{"different arguments", func(_ *glm.Dataset, o *glm.Objective, _ *glm.Options) { o.L1 = new(0.5) }},
		{"different arguments", func(_ *glm.Dataset, _ *glm.Objective, s *glm.Options) { s.Algorithm = "dvr" }},
		{"below 1", func(_ *glm.Dataset, _ *glm.Objective, s *glm.Options) { s.Tol = 1 }},
		{"does not read `Repeats`", func(_ *glm.Dataset, _ *glm.Objective, s *glm.Options) { s.Settings = map[string]string{"Repeats": "2"} }},
	} {
		onRanks(t, c, 3, func(_ glm.Dataset, options glm.Options) {
			data, o := rowsOf(c, 0, 6), glm.Objective{}
			if options.Comm.Rank() == 1 {
				test.change(&data, &o, &options)
			}
			if _, err := glm.Fit(t.Context(), data, o, options); !errors.Is(err, glm.ErrInput) || !strings.Contains(err.Error(), test.phrase) {
				t.Errorf("rank %d: got %v, want %q", options.Comm.Rank(), err, test.phrase)
			}
		})
	}
}

func TestBadListsAndCoordinatorsWithRowsAreRefused(t *testing.T) {
	c := solvertest.Random(5, "squared", 12, 3, 1)
	for _, test := range []struct {
		phrase, algorithm string
		objective         glm.Objective
	}{
		{"has 2 entries, but needs 3", "newton", glm.Objective{Groups: glm.ListOf("a", "b")}},
		{"has 4 entries, but needs 3", "mspg", glm.Objective{Groups: glm.ListOf("a", "b", "c", "d")}},
		{"entry 1 of `PenaltyWeights`", "newton", glm.Objective{PenaltyWeights: glm.ListOf(1, -1.0, 1)}},
		{"has 3 entries, but needs 2", "mspg", glm.Objective{GroupSize: 2, PenaltyWeights: glm.ListOf(1, 1.0, 1)}},
		{"rank 0 coordinates", "dave", glm.Objective{}},
	} {
		onRanks(t, c, 3, func(_ glm.Dataset, options glm.Options) {
			options.Algorithm = test.algorithm
			if _, err := glm.Fit(t.Context(), rowsOf(c, 0, 12), test.objective, options); !errors.Is(err, glm.ErrInput) || !strings.Contains(err.Error(), test.phrase) {
				t.Errorf("got %v, want %q", err, test.phrase)
			}
		})
	}
}

// Any arrays give an input error or a model whose objective is its own; none reaches past a slice.
func FuzzSparseArrays(f *testing.F) {
	f.Add(2, 3, []byte{0, 2, 3}, []byte{0, 2, 1})
	f.Add(2, 2, []byte{0, 2, 3}, []byte{0, 2, 1})
	f.Add(3, 1, []byte{0, 9, 1, 1}, []byte{0})
	f.Add(-1, 0, []byte{}, []byte{})
	f.Fuzz(func(t *testing.T, rows, cols int, starts, indices []byte) {
		a := &glm.CSR{Rows: rows, Cols: cols % 300}
		for _, start := range starts {
			a.Start = append(a.Start, int(int8(start)))
		}
		for k, j := range indices {
			a.Index, a.Value = append(a.Index, int32(int8(j))), append(a.Value, float64(k%3)+1)
		}
		y := floats.Span(make([]float64, len(starts)+2), 1, 2)[:max(0, len(starts)-1)]
		result, err := glm.Fit(t.Context(), glm.Dataset{X: a, Y: y}, glm.Objective{Loss: "squared", L1: new(0.01), L2: new(0.1)}, glm.Options{Threads: 1})
		if errors.Is(err, glm.ErrInput) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		c := solvertest.Case{Loss: "squared", Matrix: a, Target: y, Weight: slices.Repeat([]float64{1 / float64(rows)}, rows)}
		c.Penalty = &objective.Penalty{Scalar: objective.L1{}, L1: 0.01, L2: 0.1}
		v := result.Model.Vectors[0]
		if F := c.Objective(objective.Point{Index: v.Index, Value: v.Value, Intercept: v.Intercept}); math.Abs(F-result.Model.Objective) > 1e-12 {
			t.Errorf("the objective is %g, and %g by the model's account", F, result.Model.Objective)
		}
	})
}
