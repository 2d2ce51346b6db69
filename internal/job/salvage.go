package job

import (
	"proxfit/glm"
	"proxfit/internal/checkpoint"
	"proxfit/internal/fault"
	"proxfit/internal/runstate"
	"proxfit/mpi"
)

// salvage is collective over the ranks that are left when others were given up. It has conclude write the best models
// that they can assemble. The checkpoint stays as it is.
func (j *job) salvage(conclude func() (glm.Summary, error)) (summary Summary, err error) {
	j.costs.solved(j.costs.unfinished)
	write := func(*mpi.Comm) error {
		outcome, err := conclude()
		if err == nil {
			summary = j.summarize(outcome)
		}
		return err
	}
	errNoModel := fault.Stoppedf("no model was written, since no check had been made")
	if !j.setup.InParts {
		err = j.comm.Subset(1, func(c *mpi.Comm) error {
			if found, _ := j.setup.Run.Salvage(); !found {
				return errNoModel
			}
			return write(c)
		})
		return summary, err
	}
	found, whole := j.setup.Run.Salvage()
	switch {
	case (!found || !whole) && j.comm.OnRoot(j.adoptCheckpoint) == nil:
		err = j.comm.Subset(1, write)
	case !found:
		err = errNoModel
	default:
		j.incomplete = !whole
		err = write(j.comm)
	}
	return summary, err
}

// adoptCheckpoint falls back on the last checkpoint, whose points are older but whole.
func (j *job) adoptCheckpoint() error {
	if j.Checkpoint == "" {
		return fault.Inputf("no checkpoint")
	}
	file, err := checkpoint.Open(j.Checkpoint)
	if err != nil {
		return err
	}
	defer file.Close()
	if difference := file.Difference(j.identity()); difference != "" {
		return fault.Inputf("%s", difference)
	}
	j.setup.Run.Adopt(file.State.State, file.Points, func() runstate.Stream { return file.Next() })
	j.tell(j.Options.Warn, "the silent ranks hold some of the weights, so the results are those of the last checkpoint")
	return nil
}
