package partition

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/format/input"
	"proxfit/internal/memory"
	"proxfit/kernels"
	"proxfit/mpi"
)

// attachVectors gives the rows the labels and weights that have files of their own.
func (l *loader) attachVectors(rows *Rows) (err error) {
	o := l.options.Format
	if o.Labels != "" {
		if rows.Schema.Classes, err = l.attach(rows, rows.Labels, o.Labels, l.readLabels); err != nil {
			return err
		}
	}
	if o.WeightFile != "" {
		if l.dropped > 0 {
			return errWeightsAfterDropping(o.WeightFile)
		}
		rows.Weights = kernels.Alloc[float64](len(rows.Labels))
		if _, err = l.attach(rows, rows.Weights, o.WeightFile, input.ReadWeights); err != nil {
			return err
		}
	}
	if rows.Weights == nil {
		return nil
	}
	if mpi.AllreduceOne(l.c, mpi.Max, floats.Norm(rows.Weights, math.Inf(1))) == 0 {
		return fault.Inputf("all the row weights are zero")
	}
	return nil
}

func errWeightsAfterDropping(path string) error {
	return fault.Inputf("%s: its weights cannot be matched to the rows once some are dropped: put them in a column, and pass --weight-column", path)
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
	for rank, request := range c.Gather(root, encode([2]int64{first, int64(len(dst))})) {
		span := decode[[2]int64](request)
		c.Send(rank, tagVector, memory.Bytes(vector.Values[span[0]:][:span[1]]))
	}
	copy(memory.Bytes(dst), c.Recv(root, tagVector).Data)
}
