package glm

import (
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
)

// checkValuesUnlessDeferred is collective. Looking for values that are not finite costs a pass over the data, of which
// a quick solve makes only five or six. So if nothing computes with them earlier, the null model's gradient stands in for it.
func (r *run) checkValuesUnlessDeferred(team *kernels.Team) error {
	if r.unchecked == nil {
		return nil
	}
	_, features := r.unchecked.Dims()
	plain := !r.Standardize && r.PenaltyWeights == nil && r.Penalty != "none" && r.Start == nil && !r.lossKind().Coupled()
	if r.method.Name == "newton" && features <= manyFeatures && plain {
		return nil
	}
	return r.checkValues(team)
}

// null is collective. It is Method.Null, and then settles a check that was deferred.
func (r *run) null(p *optim.Problem) (start objective.Point, maxL1 float64, err error) {
	start, maxL1 = r.method.Null(p)
	if r.unchecked != nil && p.Max(optim.Indicator(!p.Certifier().SawFiniteValues())) > 0 {
		err = r.checkValues(p.Team)
	}
	r.unchecked = nil
	return start, maxL1, err
}

// checkValues is collective.
func (r *run) checkValues(team *kernels.Team) error {
	var err error
	x := r.unchecked
	r.unchecked = nil
	values, _ := storedValues(x)
	if k := values.FirstNotFinite(team); k >= 0 {
		row, column := placeOf(x, k)
		err = fault.Inputf("`X` is %g in row %d, column %d", values.At(k), row, column)
	}
	return r.Comm.Agree(err)
}

// placeOf returns where a stored value stands.
func placeOf(x kernels.RowBlock, k int) (row, column int) {
	rows, cols := x.Dims()
	switch a := x.(type) {
	case *CSR:
		return placeOf(a.Packed(), k)
	case *kernels.PackedCSR:
		next, _ := slices.BinarySearch(a.Start, k+1)
		return next - 1, int(a.Index[k])
	case *kernels.DenseView:
		if a.ByColumns {
			return k % rows, k / rows
		}
	}
	return k / cols, k % cols
}
