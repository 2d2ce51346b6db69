package fit

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"proxfit/internal/model"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/mspg"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// byColumns is the layout in which each worker has some columns, and its own part of every point.
type byColumns struct {
	comm      *mpi.Comm
	objective *Objective
	data      *partition.Columns
	features  int
}

// divideColumns turns the rows into columns for the workers, if the method's vectors fit beside them.
func divideColumns(c *mpi.Comm, _ *kernels.Team, cfg *Config, method solver.Method, rows *partition.Rows) (_ *share, err error) {
	b := &byColumns{comm: c, objective: &cfg.Objective, features: rows.Schema.Features}
	options := partition.ColumnOptions{MemoryLimit: cfg.MemoryLimit, Vectors: method.Vectors}
	switch {
	case !cfg.Grouped():
	case cfg.GroupSize > 0:
		options.GroupSize = cfg.GroupSize
	case cfg.GroupFile != "":
		options.GroupNames = b.namesInFile
	default:
		groups := rows.Schema.Groups()
		if groups == nil {
			return nil, cfg.lacksGroups()
		}
		options.GroupNames = func(each func(int, []byte)) error {
			for j, group := range groups {
				each(j, strconv.AppendInt(nil, int64(group), 10))
			}
			return nil
		}
	}
	if b.data, err = partition.ToColumns(c, rows, options); err != nil {
		return nil, err
	}
	return &share{
		layout: b, comm: c, matrix: b.data.Matrix, labels: b.data.Labels, weights: b.data.Weights, allRows: true,
		rows: rows.Total, nonzeros: rows.NonZeros, schema: rows.Schema, fingerprint: rows.Fingerprint, notes: rows.Notes,
	}, nil
}

func (b *byColumns) namesInFile(each func(feature int, name []byte)) error {
	return relay(b.comm, func(emit func(int, []byte)) error {
		return scanGroups(b.objective.GroupFile, b.features, func(j int, name string) { emit(j, []byte(name)) })
	}, each)
}

func (b *byColumns) units() (groups *problem.Groups, weights []float64, err error) {
	own, total, unit := b.data.Features, b.features, "feature"
	if b.objective.Grouped() {
		own, total, unit = nil, b.data.TotalGroups, "group"
		groups = problem.NewGroups(b.data.GroupOf)
		// A group's size counts its empty features too, which the penalty cannot see.
		for _, group := range b.data.Groups {
			own, weights = append(own, group.Number), append(weights, math.Sqrt(float64(group.Size)))
		}
	}
	if b.objective.PenaltyWeights == "" {
		return groups, weights, nil
	}
	weights = make([]float64, len(own))
	err = b.deal(own, func(emit func(int, float64)) error {
		return scanPenaltyWeights(b.objective.PenaltyWeights, total, unit, emit)
	}, func(k int, weight float64) { weights[k] = weight })
	return groups, weights, err
}

// deal streams values under ascending keys from rank 0. Each rank takes those of its own keys, by their places.
func (b *byColumns) deal(own []int32, produce func(emit func(key int, value float64)) error, take func(place int, value float64)) error {
	place := 0
	return relay(b.comm, func(emit func(int, []byte)) error {
		var word [8]byte
		return produce(func(key int, value float64) {
			emit(key, binary.LittleEndian.AppendUint64(word[:0], math.Float64bits(value)))
		})
	}, func(key int, word []byte) {
		for place < len(own) && int(own[place]) < key {
			place++
		}
		if place < len(own) && int(own[place]) == key {
			take(place, math.Float64frombits(binary.LittleEndian.Uint64(word)))
		}
	})
}

func (b *byColumns) null(t *solver.Task) (problem.Point, float64) { return mspg.Null(t) }

func (b *byColumns) margins(dst []float64, rows []int, point problem.Point) {
	all, entries := make([]float64, len(b.data.Labels)), 0
	if b.comm.Rank() == 0 {
		all = slices.Repeat([]float64{point.Intercept}, len(all))
	}
	for k, j := range point.Index {
		b.data.Matrix.ColumnAxpy(all, point.Value[k], int(j))
		entries += b.data.Matrix.ColumnStored(int(j))
	}
	b.comm.Charge(mpi.Work{Sparse: entries})
	for k, row := range rows {
		dst[k] = all[row]
	}
	b.comm.Allreduce(mpi.Sum, dst[:len(rows)])
}

// scatter drops the weights of features that are always zero, which change no margin.
func (b *byColumns) scatter(whole model.Vector) problem.Point {
	intercept := []float64{whole.Intercept}
	b.comm.BcastSparse(0, intercept)
	point := problem.Point{Intercept: intercept[0]}
	_ = b.deal(b.data.Features, func(emit func(int, float64)) error { // it fails only if this does
		for j, value := range whole.Weights {
			emit(int(j), value)
		}
		return nil
	}, func(column int, value float64) {
		point.Index, point.Value = append(point.Index, int32(column)), append(point.Value, value)
	})
	return point
}
