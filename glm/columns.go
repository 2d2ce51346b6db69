package glm

import (
	"math"
	"slices"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// byColumns is the layout in which each worker has a copy of some columns, and its own part of every point.
type byColumns struct {
	inParts
	data *partition.Columns
}

// divideColumns uses up the rows.
func divideColumns(share *optim.Share, rows *partition.Rows, o *Objective, options partition.ColumnOptions) (_ *byColumns, err error) {
	b := &byColumns{inParts: inParts{Share: share}}
	options.GroupSize = o.GroupSize
	rows.Matrix = unpacked(rows.Matrix)
	if o.Groups != nil {
		options.GroupNames = func(each func(feature int, name []byte)) error {
			return relay(b.Comm, func(emit func(int, []byte)) error {
				return o.Groups.read("Groups", b.Features, nil, func(j int, name string) { emit(j, []byte(name)) })
			}, each)
		}
	}
	if b.data, err = partition.ToColumns(b.Comm, rows, options); err == nil {
		b.features = b.data.Features
	}
	return b, err
}

// bytes is about the memory of the columns and of a solver that keeps so many vectors by column.
func (b *byColumns) bytes(vectors int) int64 {
	const byRow = 24 // vectors
	rows, cols := b.data.Matrix.Dims()
	entry := 12
	if _, dense := b.data.Matrix.(*kernels.DenseColumns); dense {
		entry = 8
	}
	return int64(entry*b.data.Matrix.Stored() + 8*(byRow*rows+(vectors+2)*cols))
}

func (b *byColumns) blocks(o *Objective) (groups *objective.Groups, weights []float64, err error) {
	own, total := b.features, b.Features
	if o.penaltyKind().Grouped {
		own, total, groups, weights = nil, b.data.TotalGroups, objective.NewGroups(b.data.GroupOf), []float64{}
		// A group's size counts its empty features too, which the penalty cannot see.
		for _, group := range b.data.Groups {
			own, weights = append(own, group.Number), append(weights, math.Sqrt(float64(group.Size)))
		}
	}
	if o.PenaltyWeights == nil {
		return groups, weights, nil
	}
	weights = make([]float64, len(own))
	err = b.distribute(own, func(emit func(int, float64)) error {
		return o.PenaltyWeights.read("PenaltyWeights", total, nonNegative, emit)
	}, func(k int, weight float64) { weights[k] = weight })
	return groups, weights, err
}

func (b *byColumns) scaled(scale []float64) kernels.Block {
	b.data.Matrix.ScaleColumns(scale, b.Team)
	return b.data.Matrix
}

func (b *byColumns) rescaled(scale []float64) kernels.Block { return b.scaled(scale) }

func (b *byColumns) margins(dst []float64, rows []int, point objective.Point) {
	all, entries := make([]float64, b.LocalRows()), 0
	if b.Root() {
		all = slices.Repeat([]float64{point.Intercept}, len(all))
	}
	for k, j := range point.Index {
		b.data.Matrix.ColumnAxpy(all, point.Value[k], int(j))
		entries += b.data.Matrix.ColumnStored(int(j))
	}
	b.Comm.Charge(mpi.Work{Sparse: entries})
	for k, row := range rows {
		dst[k] = all[row]
	}
	b.Comm.Allreduce(mpi.Sum, dst[:len(rows)])
}

func (b *byColumns) toLocal(p objective.Point) objective.Point { return p.Restrict(b.features) }

func (b *byColumns) toGlobal(p objective.Point) objective.Point { return p.Renumber(b.features) }
