package glm

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/internal/halo"
	"proxfit/internal/memory"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/partition"
)

// layout is what depends on how the data is divided. Its methods are collective, and fail alike on all ranks.
// A local point is indexed within this rank's matrix; any other by the data's features.
type layout interface {
	// blocks returns the groups and the penalty's weights for this rank's columns. Either may be nil, on all ranks alike.
	blocks(o *Objective) (*objective.Groups, []float64, error)
	// scaled returns the matrix with each column multiplied by a factor. The caller's data stays as it is.
	scaled(scale []float64) kernels.Block
	// rescaled is scaled where a view will not do. It may be followed by scaled.
	rescaled(scale []float64) kernels.Block
	// margins sets dst[k] = a·w + b for the local row rows[k], from a local point of the scaled problem.
	margins(dst []float64, rows []int, point objective.Point)
	// toLocal and toGlobal convert this rank's part of a point.
	toLocal(objective.Point) objective.Point
	toGlobal(objective.Point) objective.Point
	// scatter returns this rank's part of a point that rank 0 has, and whole joins the ranks' parts.
	scatter(runstate.Stream) objective.Point
	whole(part objective.Point) objective.Point
}

// scaling holds the factor by which each local column is multiplied. Nil changes nothing.
type scaling []float64

// toData returns a local point of the scaled problem in the data's own units.
func (s scaling) toData(p objective.Point) objective.Point {
	return s.convert(p, func(value, factor float64) float64 { return value * factor })
}

// fromData is the inverse of toData.
func (s scaling) fromData(p objective.Point) objective.Point {
	return s.convert(p, func(value, factor float64) float64 { return value / factor })
}

func (s scaling) convert(p objective.Point, apply func(value, factor float64) float64) objective.Point {
	if s == nil {
		return p
	}
	converted := objective.Point{Intercept: p.Intercept}
	for k, j := range p.Index {
		if s[j] != 0 {
			converted.Index, converted.Value = append(converted.Index, j), append(converted.Value, apply(p.Value[k], s[j]))
		}
	}
	return converted
}

const (
	// rowVectors is about how many vectors an algorithm keeps by row: labels, weights, margins, derivatives and their like.
	rowVectors = 10
	// manyFeatures is where a vector of them outgrows a core's cache. Up to here it does not pay to find out which occur.
	manyFeatures = 1 << 17
	// Nor does it if a rank has entriesPerFeature for each index, so that a vector costs little beside a pass,
	// and l1 is at least strongL1 of its maximum, so that the passes are few.
	entriesPerFeature, strongL1 = 8, 0.0099
)

// layOut keeps the rows as they are, without the features that never occur, or with an owner for each feature.
// If the algorithm or the memory calls for it, it divides the columns.
func (r *run) layOut(rows *partition.Rows, adopted bool) error {
	share := r.response.Share
	if r.method.Layout == optim.RowsOnWorkers && r.Comm.Size() > 1 && !adopted && share.FromRoot(float64(len(rows.Labels))) > 0 {
		return fault.Inputf("in %s rank 0 coordinates, so it must have no rows", r.method.Name)
	}
	if r.method.Layout != optim.ColumnsOnWorkers {
		if err := r.layOutRows(rows, adopted); err != nil || r.layout != nil {
			return err
		}
	}
	if !adopted {
		rows.Matrix = cloneMatrix(rows.Matrix)
	}
	share.Matrix = nil // so that the rows can be collected
	columns, err := divideColumns(share, rows, &r.Objective, partition.ColumnOptions{
		MemoryLimit: r.Memory, Vectors: r.method.Vectors, Annotated: r.response.shifted || r.response.grouped,
	})
	if err == nil {
		r.layout, share.Matrix, share.ByColumns = columns, columns.data.Matrix, true
		r.response.labels, r.response.given = columns.data.Labels, columns.data.Weights
		r.response.offsets, r.response.groups = columns.data.Offsets, columns.data.Folds
		r.setSpare(partition.Need{Divisible: columns.bytes(r.method.Vectors)})
	}
	return err
}

// layOutRows sets the layout, or else the method to one that divides the columns.
func (r *run) layOutRows(rows *partition.Rows, adopted bool) error {
	share, vectors := r.response.Share, int64(r.method.Vectors)
	ridge := slices.Contains(r.strengths.L1, 0)
	if ridge || slices.Contains(r.ratios(), 0) {
		vectors = max(vectors, int64(r.method.RidgeVectors))
	}
	census, sparse := r.takeCensus(rows.Matrix, adopted)
	features := int64(share.Features)
	if census != nil {
		features = int64(census.Occurring)
	}
	need := partition.Need{
		What:      fmt.Sprintf("%s on %s features", r.method.Name, humanize.Comma(features)),
		Divisible: bytesOf(*rows) + 8*rowVectors*int64(len(rows.Labels)),
	}
	hasGap := valueOf(r.L2) > 0 || !ridge && !slices.Contains(r.strengths.L1Frac, 0)
	plain := !r.penaltyKind().Grouped && r.PenaltyWeights == nil && !r.bounded() && !r.lossKind().Coupled()
	if census != nil && features > manyFeatures && r.method.OwnedVectors > 0 && hasGap && plain {
		need.Divisible += 8 * int64(r.method.OwnedVectors) * features / int64(r.Comm.Size())
		owners := spreadFeatures(inParts{Share: share}, census, adopted)
		r.layout, share.Matrix, share.Owned = owners, owners.matrix, true
		runtime.GC() // the solver's vectors can then have the census's memory
		r.setSpare(need)
		return partition.CheckMemory(r.Comm, r.Memory, need)
	}
	need.Fixed = 8 * vectors * features
	err := partition.CheckMemory(r.Comm, r.Memory, need)
	byColumns := solver.Names(func(m optim.Method) bool { return m.Layout == optim.ColumnsOnWorkers && r.obstacle(m) == "" })
	switch wide := vectors*features > rowVectors*rows.Total/int64(r.Comm.Size()); {
	case err == nil || byColumns == nil || !wide:
		layout := &byRows{Share: share, matrix: rows.Matrix, declared: share.Features}
		if census != nil {
			layout.features, layout.matrix = census.Compact(), sparse
			if sparse.Value.Form == kernels.Float64 {
				layout.matrix = sparse.Unpacked()
			}
		}
		r.layout, share.Matrix, share.Features = layout, layout.matrix, int(features)
		r.setSpare(need)
		return err
	case !r.automatic():
		return fault.Inputf("%w; or use `Algorithm` %s, which divides the features", err, byColumns[0])
	case census != nil:
		census.Restore()
	}
	r.method, r.reason = solver.Named(byColumns[0]), "the model is too wide for one rank"
	return nil
}

// setSpare is collective, and tells the solvers how much memory is left once a need is met.
func (r *run) setSpare(need partition.Need) {
	const leastDivisor = 32 // a share of the limit that is always granted
	limit := partition.Limit(r.Comm, r.Memory)
	r.response.Spare = -r.response.Max(-float64(max(limit-need.Divisible-need.Fixed-memory.Program, limit/leastDivisor, 1)))
}

// checkModelMemory refuses to go on once the models that are kept have filled their part of the spare memory.
func (r *run) checkModelMemory() error {
	const perWeight = 12 // bytes
	bytes := perWeight * float64(r.log.kept)
	if r.response.InParts() {
		bytes /= float64(r.Comm.Size())
	}
	if r.response.Fits(bytes) {
		return nil
	}
	return fault.Inputf("not enough memory for the models: %d of %d fits have %s weights already, and a rank has %s for them; give the job more memory, or use a larger `L1`",
		len(r.log.Solves), r.log.vectors*len(r.log.L1), humanize.Comma(r.log.kept), humanize.IBytes(uint64(r.response.Budget())))
}

// takeCensus returns nil unless a census pays and every rank's rows are sparse. The census renumbers the
// matrix that is returned with it, whose indices are a copy unless the rows were adopted.
func (r *run) takeCensus(a kernels.RowBlock, adopted bool) (*halo.Census, *kernels.PackedCSR) {
	sparse, _ := a.(*kernels.PackedCSR)
	if csr, ok := a.(*CSR); ok {
		sparse = csr.Packed()
	}
	share := r.response.Share
	if share.Features <= manyFeatures || share.Max(optim.Indicator(sparse == nil)) > 0 {
		return nil, nil
	}
	strong := r.strengths.L1Frac != nil && !slices.Contains(r.ratios(), 0) && slices.Min(r.strengths.L1Frac) >= strongL1
	if strong && share.Sum(float64(a.Stored())) >= float64(entriesPerFeature*share.Features*r.Comm.Size()) {
		return nil, nil
	}
	if !adopted {
		sparse.Index = slices.Clone(sparse.Index)
	}
	return halo.NewCensus(r.Comm, share.Team, sparse), sparse
}
