package fit

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strconv"

	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Regularisation is the result of Path.
type Regularisation struct {
	Summary
	Planned int    `json:"planned"` // how many l1 values; a run that was cut short has fewer steps
	Steps   []Step `json:"path"`
}

// Step is the model at one l1 of a path.
type Step struct {
	Status string `json:"status"`
	Solution
	Updates int64 `json:"updates"`
}

// Path fits a model at each of a falling sequence of l1 values, each from the one before.
// cfg.Output, if set, is the folder for the models.
func Path(c *mpi.Comm, team *kernels.Team, cfg *Config, strengths Strengths) (result Regularisation, err error) {
	keep := cfg.Output != "" || cfg.Checkpoint != "" // the run that resumes may ask for the models
	err = execute(c, team, cfg, plan{command: commandPath, strengths: strengths, keep: keep}, func(r *run) (err error) {
		if err = r.solveAll(); err != nil {
			return err
		}
		result.Planned = len(r.l1)
		if result.Steps, err = r.writeSteps(r.pathModel); err != nil {
			return err
		}
		result.Summary, err = r.summarize()
		return err
	})
	return result, err
}

// pathModel names the file of one step, so that the names sort in the path's order.
func (r *run) pathModel(step int) string {
	if r.cfg.Output == "" {
		return ""
	}
	s := r.strengths
	digits := max(3, len(strconv.Itoa(len(s.L1)+len(s.Fractions)+s.Count)))
	return filepath.Join(r.cfg.Output, fmt.Sprintf("model-%0*d.json", digits, step+1))
}

// writeSteps describes and traces each l1 that was reached, and writes its model if file names one.
func (r *run) writeSteps(file func(step int) string) ([]Step, error) {
	steps := make([]Step, min(len(r.l1), len(r.fits)))
	for k := range steps {
		step := &steps[k]
		var err error
		if step.Solution, step.Status, err = r.writeModel(file(k), k); err != nil {
			return nil, err
		}
		for score := range r.scores() {
			step.Updates += r.fitAt(score, k).Updates
		}
		if r.trace != nil {
			r.failure = cmp.Or(r.failure, r.trace.Step(trace.Step{
				L1: step.L1, Status: step.Status, Objective: step.Objective, Gap: step.Gap, Nonzeros: step.Nonzeros,
			}))
		}
	}
	return steps, nil
}
