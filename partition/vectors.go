package partition

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/format/input"
	"proxfit/internal/memory"
	"proxfit/internal/tree"
	"proxfit/kernels"
	"proxfit/mpi"
)

// attachVectors gives the rows the labels and other numbers that have files of their own.
func (l *loader) attachVectors(rows *Rows) (err error) {
	o := l.options.Format
	if o.Labels != "" {
		if rows.Schema.Classes, err = l.attach(rows, rows.Labels, o.Labels, l.readLabels); err != nil {
			return err
		}
	}
	rows.Schema.OffsetFile = o.OffsetFile != ""
	for _, file := range sideFiles(o) {
		if l.dropped > 0 {
			return file.errAfterDropping()
		}
		values := kernels.Alloc[float64](len(rows.Labels))
		if _, err = l.attach(rows, values, file.path, file.read); err != nil {
			return err
		}
		file.give(rows, values)
	}
	if rows.Weights == nil {
		return nil
	}
	if mpi.AllreduceOne(l.c, mpi.Max, floats.Norm(rows.Weights, math.Inf(1))) == 0 {
		return fault.Inputf("all the row weights are zero")
	}
	return nil
}

// A sideFile has a weight, an offset, a fold or an event for each row.
type sideFile struct {
	kind, path string
	read       func(path string, rows int64) (*input.Vector, error)
	of         func(*Rows) *[]float64
	vector     *input.Vector // on root, while rows are streamed
}

func sideFiles(o format.Options) []sideFile {
	return slices.DeleteFunc([]sideFile{
		{kind: "weight", path: o.WeightFile, read: input.ReadWeights, of: func(r *Rows) *[]float64 { return &r.Weights }},
		{kind: "offset", path: o.OffsetFile, read: input.ReadOffsets, of: func(r *Rows) *[]float64 { return &r.Offsets }},
		{kind: "fold", path: o.FoldFile, read: input.ReadFolds, of: func(r *Rows) *[]float64 { return &r.Folds }},
		{kind: "event", path: o.EventFile, read: input.ReadEvents, of: func(r *Rows) *[]float64 { return &r.Events }},
	}, func(f sideFile) bool { return f.path == "" })
}

// give hands the values to the rows. Only offsets can also have come from a column, and those add up.
func (f *sideFile) give(rows *Rows, values []float64) {
	if own := *f.of(rows); own != nil {
		floats.Add(values, own)
	}
	*f.of(rows) = values
}

func (f *sideFile) errAfterDropping() error {
	return fault.Inputf("%s: its %ss cannot be matched to the rows once some are dropped: put them in a column, and pass --%[2]s-column", f.path, f.kind)
}

func (l *loader) readLabels(path string, rows int64) (*input.Vector, error) {
	return input.ReadLabels(l.layout, path, rows)
}

// attach has root read a vector, fills dst with this rank's part, and adds the whole to the fingerprint.
func (l *loader) attach(rows *Rows, dst []float64, path string, read func(string, int64) (*input.Vector, error)) (classes []string, err error) {
	var vector *input.Vector
	var summary struct {
		Classes     []string
		Fingerprint uint64
	}
	if l.c.Rank() == root {
		if vector, err = readUnchanged(path, func() (*input.Vector, error) { return read(path, rows.Total) }); err == nil {
			summary.Classes, summary.Fingerprint = vector.Classes, rows.Fingerprint
			for _, x := range vector.Values {
				summary.Fingerprint = format.Hash(summary.Fingerprint, x)
			}
		}
	}
	if summary, err = broadcast(l.c, summary, err); err != nil {
		return nil, err
	}
	rows.Fingerprint = summary.Fingerprint
	scatter(l.c, dst, rows.First, vector)
	return summary.Classes, nil
}

// scatter fills each rank's dst from root's vector, from the rank's first row on.
func scatter(c *mpi.Comm, dst []float64, first int64, vector *input.Vector) {
	for rank, request := range c.Gather(root, tree.Encode([2]int64{first, int64(len(dst))})) {
		span := tree.Decode[[2]int64](request)
		c.Send(rank, tagVector, memory.Bytes(vector.Values[span[0]:][:span[1]]))
	}
	copy(memory.Bytes(dst), c.Recv(root, tagVector).Data)
}
