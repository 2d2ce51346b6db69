package glm

import (
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/kernels"
)

// checkStart is called once the classes are known.
func (r *run) checkStart() error {
	vectors := r.log.vectors
	if r.joint != nil {
		vectors = r.joint.classes
	}
	if r.Start != nil && len(r.Start) != vectors {
		return fault.Inputf("`Start` has %d vectors, but the model has %d", len(r.Start), vectors)
	}
	for _, v := range r.Start {
		finite := objective.Finite(v.Intercept) && !slices.ContainsFunc(v.Value, func(x float64) bool { return !objective.Finite(x) })
		row := kernels.PackedCSR{Rows: 1, Cols: r.schema.Features, Start: []int{0, len(v.Index)}, Index: v.Index}
		if !finite || len(v.Index) != len(v.Value) || row.FirstUnsorted(nil) == 0 {
			return fault.Inputf("`Start` needs a finite value for each of its indices, which must ascend strictly from 0 to %d", r.schema.Features-1)
		}
	}
	return nil
}

// takeStart is collective, and replaces the solvers' starts by the caller's, if there are any.
func (r *run) takeStart(starts []objective.Point) {
	points := make([]objective.Point, len(r.Start))
	for k, v := range r.Start {
		points[k] = objective.Point{Index: v.Index, Value: v.Value, Intercept: v.Intercept}
	}
	if r.joint != nil && r.Start != nil {
		points = []objective.Point{r.joinPoints(points)}
	}
	for k, point := range points {
		starts[k] = r.toSolver(r.layout.toGlobal(r.layout.toLocal(point))) // this rank's part
		if r.NoIntercept {
			starts[k].Intercept = 0
		}
	}
}

// joinPoints is the inverse of splitClasses.
func (r *run) joinPoints(points []objective.Point) (joined objective.Point) {
	b, values := r.joint, []float64(nil)
	for class, p := range points {
		if intercept, _ := r.shiftIntercept(p, -1); b.intercepts > 0 && intercept != 0 {
			joined.Index, values = append(joined.Index, int32(class)), append(values, intercept)
		}
		for k, j := range p.Index {
			joined.Index, values = append(joined.Index, int32(b.intercepts+int(j)*b.classes+class)), append(values, p.Value[k])
		}
	}
	joined.Value = objective.Pick(values, sortWithPlaces(joined.Index))
	return joined
}
