package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/kernels"
	"proxfit/mpi"
)

func (o *Objective) multinomial() bool { return o.lossKind().Labels == objective.Categories }

// byClasses is the layout byRows for one solve of all classes. A point has the classes' intercepts, if any, and then
// their weights for one feature after another, like the columns of kernels.Kronecker.
type byClasses struct {
	*byRows
	classes, intercepts int
	scale               scaling // for a point
}

// joinClasses is called once the classes are known, and widens all that is by feature.
func (r *run) joinClasses() error {
	b := &byClasses{byRows: r.layout.(*byRows), classes: len(r.response.classes)}
	if !r.NoIntercept {
		b.intercepts = b.classes
	}
	if b.width() > math.MaxInt32 {
		return fault.Inputf("%d classes and %d features are too many weights for one model; `Loss` logistic fits a class at a time", b.classes, b.declared)
	}
	const byRow = 2 * rowVectors
	if !r.response.Fits(8 * float64(b.classes) * float64(r.method.Vectors*b.Features+byRow*int(b.Rows)/r.Comm.Size())) {
		return fault.Inputf("not enough memory for %d classes at once; give the job more, or use `Loss` logistic, which fits one at a time", b.classes)
	}
	p := r.penalty
	weights := make([]float64, p.Blocks(b.Features))
	for block := range weights {
		weights[block] = p.Weight(block)
	}
	if p.Groups == nil {
		p.Weights = widen(b, 0, weights)
	} else {
		of := make([]int32, b.Features)
		for j := range of {
			of[j] = int32(b.intercepts + p.Groups.Of(j))
		}
		of = widen(b, 0, of)
		for c := range b.intercepts {
			of[c] = int32(c)
		}
		p.Groups, p.Weights = objective.NewGroups(of), append(make([]float64, b.intercepts), weights...)
	}
	if r.bounds != nil {
		r.bounds = widen(b, objective.Free, r.bounds)
	}
	r.layout, r.joint, p.Bounds, p.Intercepts = b, b, r.bounds, b.intercepts
	return nil
}

// widen turns a vector by column into one like a point.
func widen[T float64 | int32 | objective.Interval](b *byClasses, intercept T, byColumn []T) []T {
	wide := append(make([]T, 0, b.intercepts+b.classes*len(byColumn)), slices.Repeat([]T{intercept}, b.intercepts)...)
	for _, v := range byColumn {
		for range b.classes {
			wide = append(wide, v)
		}
	}
	return wide
}

// width is the length of a point by the data's features.
func (b *byClasses) width() int { return b.intercepts + b.classes*b.declared }

// place returns the feature and the class of a point's entry. The feature is −1 for an intercept.
func (b *byClasses) place(index int32) (feature, class int) {
	return (int(index)+b.classes-b.intercepts)/b.classes - 1, int(index) % b.classes
}

// share returns the solver's matrix.
func (b *byClasses) share() optim.Share {
	share, view := *b.Share, kernels.NewKronecker(b.matrix, b.classes, b.intercepts > 0)
	share.Matrix, share.Rows, share.Features = view, share.Rows*int64(b.classes), b.intercepts+b.classes*b.Features
	if b.scale != nil {
		share.Matrix = optim.ScaledSelector(view, b.scale)
	}
	return share
}

// renumber maps each entry's feature, and drops those that have no image.
func (b *byClasses) renumber(p objective.Point, image func(feature int) (int, bool)) (q objective.Point) {
	for k, index := range p.Index {
		if feature, class := b.place(index); feature >= 0 {
			j, exists := image(feature)
			if !exists {
				continue
			}
			index = int32(b.intercepts + j*b.classes + class)
		}
		q.Index, q.Value = append(q.Index, index), append(q.Value, p.Value[k])
	}
	return q
}

func (b *byClasses) toLocal(p objective.Point) objective.Point { return b.renumber(p, b.column) }

func (b *byClasses) toGlobal(p objective.Point) objective.Point {
	return b.renumber(p, func(column int) (int, bool) { return b.feature(column), true })
}

func (b *byClasses) scatter(whole runstate.Stream) (point objective.Point) {
	if b.Root() {
		point = collect(whole)
	}
	return (&optim.Share{Comm: b.Comm, Features: b.width()}).BcastPoint(point)
}

// splitClasses returns a vector for each class. The intercepts sum to 0, as in glmnet, since only their differences matter.
func (r *run) splitClasses(point objective.Point) []objective.Point {
	points, intercepts := make([]objective.Point, r.joint.classes), make([]float64, r.joint.classes)
	for k, index := range point.Index {
		if feature, class := r.joint.place(index); feature < 0 {
			points[class].Intercept = point.Value[k]
		} else {
			points[class].Index, points[class].Value = append(points[class].Index, int32(feature)), append(points[class].Value, point.Value[k])
		}
	}
	for c, p := range points {
		intercepts[c], _ = r.shiftIntercept(p, 1)
	}
	mean := floats.Sum(intercepts) / float64(len(points))
	for c := range points {
		points[c].Intercept = intercepts[c] - mean
	}
	return points
}

// multinomialTester is tester for all classes at once.
func (r *run) multinomialTester(held []int) func(objective.Point) runstate.HeldOut {
	response, classes, share := &r.response, r.joint.classes, r.joint.share()
	y, v := objective.Pick(response.targets(0), held), objective.Pick(response.weights, held)
	w, all, z, loss := make([]float64, share.Features), make([]float64, share.LocalRows()), make([]float64, classes*len(held)), r.bind(y, v, nil)
	return func(point objective.Point) runstate.HeldOut {
		point.Scatter(w)
		share.Matrix.MulVec(all, w, share.Team)
		share.Charge(share.Matrix, 1)
		wrong, area := 0.0, 0.0
		for k, i := range held {
			scores := z[k*classes:][:classes]
			copy(scores, all[i*classes:])
			floats.AddConst(-floats.LogSumExp(scores), scores)
			wrong += v[k] * optim.Indicator(floats.MaxIdx(scores) != int(y[k]))
		}
		for c := 0; c < classes && r.metric.name == aucMetric; c++ {
			scores, own := make([]float64, len(held)), make([]float64, len(held))
			for k := range held {
				scores[k], own[k] = z[k*classes+c], optim.Indicator(int(y[k]) == c)
			}
			area += response.area(scores, own, v) / float64(classes)
		}
		sums := []float64{floats.Sum(v), loss.Eval(z, z, 0), wrong}
		response.ReduceRows(mpi.Sum, sums)
		return runstate.HeldOut{Weight: sums[0], Loss: sums[1] / sums[0], Errors: sums[2] / sums[0], Metric: area}
	}
}
