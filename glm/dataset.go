package glm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

type (
	// Dense is a row-major matrix: entry (i, j) is Value[i·Cols + j].
	Dense = kernels.Dense
	// CSR is a sparse matrix: row i has Value[k] in column Index[k], for k from Start[i] to Start[i+1].
	// A row's indices ascend strictly.
	CSR = kernels.CSR
)

// Dataset is this rank's rows. Ranks hold consecutive rows, in the order of their numbers. One may have no rows,
// but its matrix has as many columns as the others'. All numbers must be finite.
type Dataset struct {
	X       kernels.RowBlock // a *Dense or a *CSR
	Y       []float64
	Weights []float64 // not negative, and only their ratios matter; nil is even
	Offsets []float64 // each is added to its row's score a·w + b; nil is 0
	Events  []float64 // for the cox loss, where Y has the times: 1 for an event, and 0 for a censored row
	// Folds is for CrossValidate, which holds out together the rows that have the same value here. Each value is a fold,
	// unless there are more than Folding.Folds, or by default than 100: then they are dealt out to the folds.
	Folds []float64
	// ClassNames, if set, says that the labels are classes, and that each is an index into it.
	ClassNames []string

	rows *partition.Rows
}

// Adopt returns the rows that [partition.LoadRows] has just read, for one fit. They are not checked again,
// and an algorithm that divides the columns frees them as it goes.
func Adopt(rows *partition.Rows) Dataset {
	return Dataset{rows: rows}
}

// describe is collective. It checks the arrays, and adds what is known of all ranks' rows.
func (d Dataset) describe(c *mpi.Comm) (*partition.Rows, error) {
	if d.rows != nil {
		return d.rows, nil
	}
	if err := c.Agree(d.check()); err != nil {
		return nil, err
	}
	n, features := d.X.Dims()
	rows, all := &partition.Rows{Matrix: d.X, Labels: d.Y, Weights: d.Weights, Offsets: d.Offsets, Folds: d.Folds, Events: d.Events}, optim.Share{Comm: c}
	counts := all.Allgather(float64(n))
	rows.First, rows.Total = int64(floats.Sum(counts[:c.Rank()])), int64(floats.Sum(counts))
	rows.NonZeros, rows.Schema.Features, rows.Schema.Classes = int64(all.Sum(float64(d.X.Stored()))), features, d.ClassNames
	lengths := []float64{float64(len(d.Weights)), float64(len(d.Offsets)), float64(len(d.Folds)), float64(len(d.Events))}
	c.Allreduce(mpi.Sum, lengths)
	partial := slices.IndexFunc(lengths, func(length float64) bool { return length != 0 && length != float64(rows.Total) })
	switch most, least := all.Max(float64(features)), -all.Max(-float64(features)); {
	case most != least:
		return nil, fault.Inputf("the ranks' matrices have from %.0f to %.0f columns", least, most)
	case rows.Total == 0:
		return nil, fault.Inputf("there are no rows")
	case partial >= 0:
		return nil, fault.Inputf("some ranks have `%s`, and others not", []string{"Weights", "Offsets", "Folds", "Events"}[partial])
	case lengths[0] != 0 && all.Max(floats.Norm(d.Weights, math.Inf(1))) == 0:
		return nil, fault.Inputf("all `Weights` are 0")
	}
	return rows, nil
}

// check refuses all that the kernels assume and do not test.
func (d Dataset) check() error {
	n, err := checkMatrix(d.X)
	if err != nil {
		return err
	}
	if len(d.Y) != n || d.Weights != nil && len(d.Weights) != n {
		return fault.Inputf("`X` has %d rows, but `Y` has %d entries and `Weights` %d", n, len(d.Y), len(d.Weights))
	}
	if err := cmp.Or(checkByRow("Offsets", d.Offsets, n), checkByRow("Folds", d.Folds, n), checkByRow("Events", d.Events, n)); err != nil {
		return err
	}
	for i, y := range d.Y {
		switch {
		case !objective.Finite(y):
			return fault.Inputf("`Y` is %g in row %d", y, i)
		case d.ClassNames != nil && (y < 0 || y >= float64(len(d.ClassNames)) || y != math.Trunc(y)):
			return fault.Inputf("`Y` is %g in row %d, which is no index into `ClassNames`", y, i)
		case d.Events != nil && d.Events[i] != 0 && d.Events[i] != 1:
			return fault.Inputf("`Events` is %g in row %d, and not 0 or 1", d.Events[i], i)
		case d.Weights != nil && !nonNegative(d.Weights[i]):
			return fault.Inputf("`Weights` is %g in row %d", d.Weights[i], i)
		}
	}
	return nil
}

func checkByRow(field string, values []float64, rows int) error {
	if values != nil && len(values) != rows {
		return fault.Inputf("`X` has %d rows, but `%s` has %d entries", rows, field, len(values))
	}
	if i := slices.IndexFunc(values, func(v float64) bool { return !objective.Finite(v) }); i >= 0 {
		return fault.Inputf("`%s` is %g in row %d", field, values[i], i)
	}
	return nil
}

func checkMatrix(x kernels.RowBlock) (rows int, err error) {
	dense, _ := x.(*Dense)
	sparse, _ := x.(*CSR)
	if dense == nil && sparse == nil {
		return 0, fault.Inputf("`X` must be a *Dense or a *CSR")
	}
	rows, cols := x.Dims()
	switch {
	case rows < 0 || cols < 0 || cols > math.MaxInt32:
		return 0, fault.Inputf("`X` cannot have %d rows and %d columns", rows, cols)
	case sparse != nil:
		return rows, checkSparse(sparse)
	case float64(len(dense.Value)) != float64(rows)*float64(cols): // the product of integers may overflow
		return 0, fault.Inputf("`X` has %d rows and %d columns, but %d values", rows, cols, len(dense.Value))
	}
	if k := slices.IndexFunc(dense.Value, func(v float64) bool { return !objective.Finite(v) }); k >= 0 {
		return 0, fault.Inputf("`X` is %g in row %d, column %d", dense.Value[k], k/cols, k%cols)
	}
	return rows, nil
}

func checkSparse(a *CSR) error {
	if len(a.Start)-1 != a.Rows || a.Start[0] != 0 || !slices.IsSorted(a.Start) || a.Start[a.Rows] != len(a.Index) || len(a.Index) != len(a.Value) {
		return fault.Inputf("`X` needs %d starts that rise from 0 to the length of its indices and of its values", a.Rows+1)
	}
	for i := range a.Rows {
		for k, previous := a.Start[i], int32(-1); k < a.Start[i+1]; k, previous = k+1, a.Index[k] {
			if j := a.Index[k]; j <= previous || int(j) >= a.Cols {
				return fault.Inputf("`X` has the index %d in row %d, where indices must ascend strictly from 0 to %d", j, i, a.Cols-1)
			} else if !objective.Finite(a.Value[k]) {
				return fault.Inputf("`X` is %g in row %d, column %d", a.Value[k], i, j)
			}
		}
	}
	return nil
}

func nonNegative(x float64) bool { return x >= 0 && objective.Finite(x) }
