package glm

import (
	"math"
	"slices"

	"proxfit/internal/memory"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/kernels"
	"proxfit/mpi"
)

// byRows is the layout in which each rank has some rows, and the whole of every point.
type byRows struct {
	*optim.Share
	matrix   kernels.RowBlock // without scale
	features []int32          // in the columns, ascending; nil if every feature has one
	declared int              // features, counting those that never occur
	scale    scaling
	dense    []float64 // scratch for margins
}

// feature returns the feature in a column.
func (b *byRows) feature(column int) int {
	if b.features == nil {
		return column
	}
	return int(b.features[column])
}

// column is the inverse of feature.
func (b *byRows) column(feature int) (_ int, occurs bool) {
	if b.features == nil {
		return feature, true
	}
	return slices.BinarySearch(b.features, int32(feature))
}

func (b *byRows) blocks(o *Objective) (groups *objective.Groups, weights []float64, err error) {
	blocks, total, blockAt := b.Features, b.declared, b.feature
	if o.penaltyKind().Grouped {
		numbers, sizes, err := b.groups(o)
		if err != nil {
			return nil, nil, err
		}
		// Groups without a column are left out. A group's size counts its empty features too, which the penalty cannot see.
		present, of := slices.Compact(slices.Sorted(slices.Values(numbers))), make([]int32, len(numbers))
		for j, number := range numbers {
			place, _ := slices.BinarySearch(present, number)
			of[j] = int32(place)
		}
		groups, blocks, blockAt = objective.NewGroups(of), len(present), func(k int) int { return int(present[k]) }
		total = sizes.groups
		for k := 0; k < blocks && b.features != nil; k++ {
			weights = append(weights, math.Sqrt(sizes.of(blockAt(k))))
		}
	}
	if o.PenaltyWeights == nil {
		return groups, weights, nil
	}
	weights, err = b.readOnRoot(blocks, func(dst []float64) error {
		return o.PenaltyWeights.read("PenaltyWeights", total, nonNegative, picker(dst, blockAt))
	})
	return groups, weights, err
}

// picker returns a function that takes all entries of a list in order, and keeps in dst those with the ascending keys.
func picker(dst []float64, keyAt func(place int) int) func(key int, value float64) {
	place := 0
	return func(key int, value float64) {
		if place < len(dst) && keyAt(place) == key {
			dst[place], place = value, place+1
		}
	}
}

// groupSizes counts the groups, and the features in each.
type groupSizes struct {
	groups int
	of     func(group int) float64
}

// groups returns the number of each column's group.
func (b *byRows) groups(o *Objective) (numbers []float64, _ groupSizes, err error) {
	if size := o.GroupSize; size > 0 {
		for j := range b.Features {
			numbers = append(numbers, float64(b.feature(j)/size))
		}
		return numbers, groupSizes{(b.declared + size - 1) / size, func(group int) float64 { return float64(min(size, b.declared-group*size)) }}, nil
	}
	var sizes []float64
	numbers, err = b.readOnRoot(b.Features, func(dst []float64) error {
		numbered, keep := map[string]int{}, picker(dst, b.feature)
		return o.Groups.read("Groups", b.declared, nil, func(j int, name string) {
			if _, seen := numbered[name]; !seen {
				numbered[name], sizes = len(numbered), append(sizes, 0)
			}
			sizes[numbered[name]]++
			keep(j, float64(numbered[name]))
		})
	})
	if b.features != nil {
		sizes = memory.Recast[float64](b.Comm.Bcast(0, memory.Bytes(sizes)))
	}
	return numbers, groupSizes{len(sizes), func(group int) float64 { return sizes[group] }}, err
}

// readOnRoot returns on every rank the n numbers that rank 0 reads.
func (b *byRows) readOnRoot(n int, read func(dst []float64) error) ([]float64, error) {
	x := make([]float64, n)
	if err := b.Comm.OnRoot(func() error { return read(x) }); err != nil {
		return nil, err
	}
	b.Comm.BcastSparse(0, x)
	return x, nil
}

func (b *byRows) scaled(scale []float64) kernels.Block {
	b.scale = scale
	return optim.NewScaled(b.matrix, scale)
}

func (b *byRows) rescaled(scale []float64) kernels.Block {
	b.matrix = cloneMatrix(b.matrix) // only float64 holds such values
	b.matrix.ScaleColumns(scale, b.Team)
	return b.matrix
}

func (b *byRows) margins(dst []float64, rows []int, point objective.Point) {
	if b.dense == nil {
		b.dense = make([]float64, b.Features)
	}
	b.scale.toData(point).Scatter(b.dense)
	rowMargins(b.Share, dst, rows, b.matrix, b.dense, point.Intercept)
}

func rowMargins(s *optim.Share, dst []float64, rows []int, a kernels.RowBlock, w []float64, intercept float64) {
	s.Team.Run(func(thread int) {
		lo, hi := kernels.Span(len(rows), s.Team.Size(), thread)
		for k := lo; k < hi; k++ {
			dst[k] = a.RowDot(rows[k], w) + intercept
		}
	})
	s.Comm.Charge(mpi.Work{Sparse: a.Stored() / max(1, s.LocalRows()) * len(rows)})
}

func (b *byRows) toLocal(p objective.Point) objective.Point {
	if b.features == nil {
		return p
	}
	return p.Restrict(b.features)
}

func (b *byRows) toGlobal(p objective.Point) objective.Point {
	if b.features == nil {
		return p
	}
	return p.Renumber(b.features)
}

func (*byRows) whole(p objective.Point) objective.Point { return p }

func (b *byRows) scatter(whole runstate.Stream) objective.Point {
	point := objective.Point{Intercept: whole.Intercept}
	if b.Root() {
		point = collect(whole)
	}
	return b.toGlobal(b.BcastPoint(b.toLocal(point)))
}
