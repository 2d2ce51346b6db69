package fit

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/internal/model"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// byRows is the layout in which each rank has some rows, and the whole of every point.
type byRows struct {
	comm      *mpi.Comm
	team      *kernels.Team
	objective *Objective
	data      *partition.Rows
	dense     []float64 // scratch for margins
}

func loadRows(c *mpi.Comm, team *kernels.Team, cfg *Config, method solver.Method) (*byRows, error) {
	shares, err := rowShares(cfg.Shares, method, c.Size())
	if err != nil {
		return nil, err
	}
	options := partition.Options{
		Format: cfg.Input, Shares: shares, MemoryLimit: cfg.MemoryLimit, Sparse: method.Layout == solver.ColumnsOnWorkers,
	}
	data, err := partition.LoadRows(c, team, cfg.Data, options)
	return &byRows{comm: c, team: team, objective: &cfg.Objective, data: data}, err
}

// rowShares returns every rank's share, given those of the ranks that hold rows.
func rowShares(given []float64, method solver.Method, ranks int) ([]float64, error) {
	holders, who := ranks, "one for each rank"
	if method.Layout != solver.RowsEverywhere && ranks > 1 {
		holders, who = ranks-1, "one for each rank but the coordinator, rank 0"
	}
	if given == nil {
		given = slices.Repeat([]float64{1}, holders)
	}
	if len(given) != holders {
		return nil, fault.Inputf("--shares has %d numbers, but %s takes %d here: %s", len(given), method.Name, holders, who)
	}
	return append(make([]float64, ranks-holders, ranks), given...), nil
}

func (b *byRows) share() *share {
	d := b.data
	return &share{
		layout: b, comm: b.comm, matrix: d.Matrix, labels: d.Labels, weights: d.Weights,
		rows: d.Total, nonzeros: d.NonZeros, schema: d.Schema, fingerprint: d.Fingerprint, notes: d.Notes,
	}
}

// rowVectors is about how many vectors an algorithm keeps by row: targets, weights, margins, slopes and their like.
const rowVectors = 10

// wide reports whether a rank's vectors by feature outweigh those by row, so that dividing the columns could save memory.
func (b *byRows) wide(method solver.Method) bool {
	return int64(method.Vectors)*int64(b.data.Schema.Features) > rowVectors*b.data.Total/int64(b.comm.Size())
}

// checkMemory refuses a model whose vectors would not fit beside the rows.
func (b *byRows) checkMemory(limit int64, method solver.Method) error {
	features := int64(b.data.Schema.Features)
	return partition.CheckMemory(b.comm, limit, partition.Need{
		What:      fmt.Sprintf("%s on %s features", method.Name, humanize.Comma(features)),
		Divisible: b.data.Bytes() + 8*rowVectors*int64(len(b.data.Labels)),
		Fixed:     8 * int64(method.Vectors) * features,
	})
}

// units has rank 0 read the files, so that they may be pipes, or lie on its node alone.
func (b *byRows) units() (groups *problem.Groups, weights []float64, err error) {
	units, unit := b.data.Schema.Features, "feature"
	if b.objective.Grouped() {
		if groups, err = b.groups(); err != nil {
			return nil, nil, err
		}
		units, unit = groups.Len(), "group"
	}
	if b.objective.PenaltyWeights == "" {
		return groups, nil, nil
	}
	weights, err = fromRoot(b.comm, units, func(dst []float64) error {
		return scanPenaltyWeights(b.objective.PenaltyWeights, units, unit, func(u int, weight float64) { dst[u] = weight })
	})
	return groups, weights, err
}

func (b *byRows) groups() (*problem.Groups, error) {
	of := make([]int32, b.data.Schema.Features)
	switch o := b.objective; {
	case o.GroupSize > 0:
		for j := range of {
			of[j] = int32(j / o.GroupSize)
		}
	case o.GroupFile != "":
		numbers, err := fromRoot(b.comm, len(of), func(dst []float64) error {
			numbered := map[string]int{}
			return scanGroups(o.GroupFile, len(of), func(j int, name string) {
				if _, seen := numbered[name]; !seen {
					numbered[name] = len(numbered)
				}
				dst[j] = float64(numbered[name])
			})
		})
		if err != nil {
			return nil, err
		}
		for j, number := range numbers {
			of[j] = int32(number)
		}
	default:
		if of = b.data.Schema.Groups(); of == nil {
			return nil, o.lacksGroups()
		}
	}
	return problem.NewGroups(of), nil
}

// fromRoot returns on every rank the n numbers that rank 0 reads.
func fromRoot(c *mpi.Comm, n int, read func(dst []float64) error) ([]float64, error) {
	x := make([]float64, n)
	if err := c.OnRoot(func() error { return read(x) }); err != nil {
		return nil, err
	}
	c.BcastSparse(0, x)
	return x, nil
}

func (b *byRows) null(t *solver.Task) (problem.Point, float64) { return t.Null() }

func (b *byRows) margins(dst []float64, rows []int, point problem.Point) {
	if b.dense == nil {
		b.dense = make([]float64, b.data.Schema.Features)
	}
	point.Scatter(b.dense)
	b.team.Run(func(thread int) {
		lo, hi := kernels.Span(len(rows), b.team.Size(), thread)
		for k := lo; k < hi; k++ {
			dst[k] = b.data.Matrix.RowDot(rows[k], b.dense) + point.Intercept
		}
	})
	b.comm.Charge(mpi.Work{Sparse: b.data.Matrix.Stored() / max(1, len(b.data.Labels)) * len(rows)})
}

func (b *byRows) gather(points []problem.Point, use func([]model.Vector) error) error {
	return b.comm.OnRoot(func() error {
		vectors := make([]model.Vector, len(points))
		for k, p := range points {
			vectors[k] = model.Vector{Intercept: p.Intercept, Weights: model.SparseWeights(p.Index, p.Value)}
		}
		return use(vectors)
	})
}

func (b *byRows) scatter(whole model.Vector) problem.Point {
	task := solver.Task{Comm: b.comm, Features: b.data.Schema.Features}
	point := problem.Point{Intercept: whole.Intercept}
	if task.Root() {
		for j, value := range whole.Weights {
			point.Index, point.Value = append(point.Index, j), append(point.Value, value)
		}
	}
	return task.Share(point)
}
