package job

import (
	"bytes"
	"math"
	"slices"

	"proxfit/internal/concordance"
	"proxfit/internal/model"
	"proxfit/internal/safefile"
	"proxfit/internal/tree"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// Predict streams data through a predictor, and writes a line for each row to output unless that is "".
// It returns the tally of all rows, and the warnings from reading them.
func Predict(c *mpi.Comm, team *kernels.Team, p *model.Predictor, data []string, options partition.Options, output string) (_ *model.Tally, warnings []string, err error) {
	var out *safefile.File // on rank 0
	if err := c.OnRoot(func() (err error) {
		if output != "" {
			out, err = safefile.Create(output)
		}
		return err
	}); err != nil {
		return nil, nil, err
	}
	if out != nil {
		defer out.Discard()
	}
	lines, tallies := make([][]byte, team.Size()), make([]model.Tally, team.Size())
	begun := false
	warnings, err = partition.StreamRows(c, team, data, options, func(rows *partition.Rows) error { // the ranks hold consecutive rows
		b := model.Batch{
			Matrix: rows.Matrix.(*kernels.CSR), Labels: rows.Labels, Weights: rows.Weights, Offsets: rows.Offsets, Events: rows.Events,
			Kept: rows.Kept, Unscored: rows.Unscored,
		}
		team.Run(func(thread int) {
			lo, hi := kernels.Span(b.Matrix.Rows, len(lines), thread)
			tally := tallies[thread] // a copy, so that threads do not write to one cache line
			lines[thread] = p.Apply(lines[thread][:0], b, lo, hi, &tally)
			tallies[thread] = tally
		})
		gathered := c.Gather(0, bytes.Join(lines, nil))
		if out == nil {
			return nil
		}
		if !begun {
			gathered, begun = slices.Insert(gathered, 0, p.Heading(rows.Kept.Names)), true
		}
		_, err := out.Write(bytes.Join(gathered, nil))
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	total := mergeTallies(c, tallies)
	if out != nil {
		err = out.Commit()
	}
	return total, warnings, err
}

// mergeTallies adds all ranks' tallies up on rank 0.
func mergeTallies(c *mpi.Comm, own []model.Tally) *model.Tally {
	total, subjects := &model.Tally{}, []concordance.Row(nil)
	for thread := range own {
		total.Merge(&own[thread])
		subjects = append(subjects, own[thread].Subjects...)
	}
	if mpi.AllreduceOne(c, mpi.Max, len(subjects)) > 0 {
		if index := concordance.Index(c, subjects); !math.IsNaN(index) {
			total.Concordance = &index
		}
	}
	tree.Merge(c, tagMerge, total, (*model.Tally).Merge)
	return total
}
