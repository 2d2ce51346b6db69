package fit

import (
	"proxfit/kernels"
	"proxfit/mpi"
)

// The commands, as a checkpoint names them.
const (
	commandTrain = "train"
	commandPath  = "path"
	commandCV    = "cv"
)

// Training is the result of Train.
type Training struct {
	Summary
	Solution
}

// Train fits one model. strength must hold one l1 or one fraction.
func Train(c *mpi.Comm, team *kernels.Team, cfg *Config, strength Strengths) (result Training, err error) {
	err = execute(c, team, cfg, plan{command: commandTrain, strengths: strength, keep: true}, func(r *run) (err error) {
		if err = r.solveAll(); err != nil {
			return err
		}
		if result.Solution, _, err = r.writeModel(cfg.Output, 0); err != nil {
			return err
		}
		result.Summary, err = r.summarize()
		return err
	})
	return result, err
}

// solveAll makes every solve of the plan, as far as the limits allow.
func (r *run) solveAll() error {
	folds, err := r.assignFolds()
	if err != nil {
		return err
	}
	if err := r.fitAll(); err != nil {
		return err
	}
	if err := r.fitFolds(folds); err != nil {
		return err
	}
	return r.saveEnd()
}
