package partition

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/internal/memory"
	"proxfit/kernels"
	"proxfit/mpi"
)

// ColumnOptions says how to share out columns.
type ColumnOptions struct {
	Annotated bool // some rank's rows have offsets or folds
	// GroupSize, if not 0, makes a group of each run of so many features.
	GroupSize int
	// GroupNames, if set, makes a group of the features that share a name. It is called once on
	// every rank, names all features in order, and must fail alike on all ranks.
	GroupNames func(each func(feature int, name []byte)) error

	MemoryLimit int64 // bytes for this rank; 0 asks MemoryLimit
	Vectors     int   // how many numbers the caller will keep for each column
}

// Columns is one rank's columns of the data. Rank 0 has none, unless it is the only rank.
type Columns struct {
	Matrix   kernels.ColumnBlock
	Features []int32 // the feature that each column holds, ascending; features that are always zero have no column

	Groups      []Group // those of these columns, ascending
	GroupOf     []int32 // each column's place in Groups
	TotalGroups int     // over all ranks

	Labels, Weights []float64 // of all rows, on every rank; Weights is nil unless given
	Offsets, Folds  []float64 // likewise
}

// A Group is some features that stay on one rank.
type Group struct {
	Number int32 // from 0, in the order of the groups' first features
	Size   int32 // counting features that have no column
}

// ToColumns exchanges the ranks' rows for columns, in blocks with about equal numbers of non-zeros.
// It is collective, and uses up rows.Matrix: its memory is given back as the columns' is filled.
// No rank holds a number for every feature, unless it holds all the columns.
func ToColumns(c *mpi.Comm, rows *Rows, o ColumnOptions) (*Columns, error) {
	if err := checkColumnMemory(c, rows, o); err != nil {
		return nil, err
	}
	columns := &Columns{Labels: concatenate(c, rows.Labels), Weights: concatenate(c, rows.Weights)}
	if o.Annotated {
		columns.Offsets, columns.Folds = concatenate(c, rows.Offsets), concatenate(c, rows.Folds)
	}
	source, size := newRowSource(rows), int32(min(max(o.GroupSize, 1), math.MaxInt32))
	blocks := balance(c, rows.Matrix.Stored(), func(k int) int32 { return source.feature(k) / size * size })
	runs := source.exchange(c, blocks, rows.Schema.Features)
	columns.assemble(runs, int(rows.Total), source.windows)
	// Were the rows collected earlier, the columns might take their place and be zeroed all at once.
	runtime.KeepAlive(source)
	rows.Matrix = nil

	if o.GroupNames != nil {
		if err := columns.regroup(c, o.GroupNames, source.windows); err != nil {
			return nil, err
		}
	} else if o.GroupSize > 0 {
		columns.groupBySize(int(size), rows.Schema.Features)
	}
	if columns.Matrix.Stored() >= largeBlock {
		debug.FreeOSMemory() // the collector's next goal would be set by all that has been given back
	}
	return columns, nil
}

// largeBlock is the number of entries from which memory matters more than a collection's time.
const largeBlock = 1 << 20

func checkColumnMemory(c *mpi.Comm, rows *Rows, o ColumnOptions) error {
	const perColumn, rowVectors = 4 + 8, 24 // bytes of its feature and its start; how many a solver keeps
	if rows.Total > math.MaxInt32 {
		return fault.Inputf("%s rows are too many to divide by columns: the limit is %s", humanize.Comma(rows.Total), humanize.Comma(math.MaxInt32))
	}
	need := Need{What: fmt.Sprintf("the columns of %s features", humanize.Comma(int64(rows.Schema.Features))), Fixed: 8 * rowVectors * rows.Total}
	if first := firstWorker(c); c.Rank() >= first {
		columns := min(int64(rows.Schema.Features), rows.NonZeros)
		assembled := sparseEntrySize*rows.NonZeros + (perColumn+8*int64(o.Vectors))*columns
		need.Divisible = max(assembled, entrySize*rows.NonZeros) / int64(c.Size()-first)
	}
	return CheckMemory(c, o.MemoryLimit, need)
}

// firstWorker is the lowest rank that holds columns.
func firstWorker(c *mpi.Comm) int { return min(1, c.Size()-1) }

// concatenate returns all ranks' values, in the order of the ranks.
func concatenate(c *mpi.Comm, own []float64) []float64 {
	return memory.Recast[float64](slices.Concat(c.Allgather(memory.Bytes(own))...))
}

// cuts divide keys between the ranks: rank r has those from cuts[r] up to cuts[r+1].
type cuts []int

func (c cuts) owner(key int32) int {
	next, _ := slices.BinarySearch(c, int(key)+1)
	return next - 1
}
