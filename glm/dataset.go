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
	// X is a *Dense or a *CSR; or for other orders and narrower values, a *kernels.DenseView or a *kernels.PackedCSR.
	// The last may have a row's indices in any order, and the values of a repeated one add up.
	X       kernels.RowBlock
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
func (d Dataset) describe(c *mpi.Comm, team *kernels.Team) (_ *partition.Rows, err error) {
	if d.rows != nil {
		return d.rows, nil
	}
	if d.X, err = checkMatrix(d.X, team); err == nil {
		err = d.checkRows()
	}
	if err := c.Agree(err); err != nil {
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

func (d Dataset) checkRows() error {
	n, _ := d.X.Dims()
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

func nonNegative(x float64) bool { return x >= 0 && objective.Finite(x) }
