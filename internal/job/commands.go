package job

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"proxfit/glm"
	"proxfit/internal/model"
	"proxfit/internal/trace"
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

// Train fits one model.
func Train(ctx context.Context, c *mpi.Comm, team *kernels.Team, cfg *Config) (result Training, err error) {
	j := &job{Config: cfg, comm: c, team: team, command: commandTrain}
	var l2 float64 // which a ratio sets from l1
	result.Summary, err = run(ctx, j, glm.Fit, func(fitted glm.Result) (_ glm.Summary, err error) {
		result.Solution, err = j.writeModel(cfg.Output, fitted.Summary, fitted.Model)
		l2 = fitted.Model.L2
		return fitted.Summary, err
	})
	result.L2 = l2
	return result, err
}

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
	Updates int64    `json:"updates"`
	L2      *float64 `json:"l2,omitempty"` // where a ratio sets it
}

// Path fits a sequence of l1 values. cfg.Output, if set, is the folder for the models.
func Path(ctx context.Context, c *mpi.Comm, team *kernels.Team, cfg *Config) (result Regularisation, err error) {
	j := &job{Config: cfg, comm: c, team: team, command: commandPath}
	result.Summary, err = run(ctx, j, func(ctx context.Context, data glm.Dataset, o glm.Objective, options glm.Options) (glm.PathResult, error) {
		return glm.Path(ctx, data, o, *cfg.Sequence, options)
	}, func(fitted glm.PathResult) (_ glm.Summary, err error) {
		result.Planned = fitted.Planned
		result.Steps, err = j.writeSteps(fitted.Summary, fitted.Models)
		if err == nil {
			j.tracePath(fitted.Summary, fitted.Models, nil)
		}
		if err == nil && j.Coefficients != "" {
			err = j.writeCoefficients(fitted)
		}
		if err == nil && j.Output != "" {
			err = c.OnRoot(func() error { return j.removeEarlierModels(result.Steps) })
		}
		return fitted.Summary, err
	})
	return result, err
}

// Validation is the result of CrossValidate. Its Solution is the chosen model, fitted to all rows.
type Validation struct {
	Summary
	Solution
	Folds     int              `json:"folds"`
	FoldsDone int              `json:"folds_done"`
	Metric    string           `json:"metric,omitempty"` // unless it is the loss
	Seed      uint64           `json:"seed"`
	BestL1    *float64         `json:"best_l1"`   // nil until a fold is done
	OneSEL1   *float64         `json:"one_se_l1"` // likewise
	Curve     []trace.Validity `json:"curve"`
}

// CrossValidate chooses l1, and writes the model there.
func CrossValidate(ctx context.Context, c *mpi.Comm, team *kernels.Team, cfg *Config) (result Validation, err error) {
	if _, err := cfg.Folding.Resolve(); err != nil {
		return result, errorWithFlags(err)
	}
	j := &job{Config: cfg, comm: c, team: team, command: commandCV}
	var l2 float64 // of the chosen model
	result.Summary, err = run(ctx, j, func(ctx context.Context, data glm.Dataset, o glm.Objective, options glm.Options) (glm.CVResult, error) {
		return glm.CrossValidate(ctx, data, o, *cfg.Sequence, cfg.Folding, options)
	}, func(fitted glm.CVResult) (_ glm.Summary, err error) {
		result = Validation{Folds: fitted.Folds, FoldsDone: fitted.FoldsDone, Metric: j.metric(), Seed: cfg.Options.Seed, Curve: []trace.Validity{}}
		l2 = fitted.Model.L2
		lo, hi := chosenPath(fitted)
		j.tracePath(fitted.Summary, fitted.Models[lo:hi], &fitted.Model)
		for step, point := range fitted.Curve {
			result.Curve = append(result.Curve, trace.Validity(point))
			if point.Best {
				result.BestL1 = &point.L1
			}
			if point.OneSE {
				result.OneSEL1 = &point.L1
			}
			if lo <= step && step < hi {
				j.trace.Validity(trace.Validity(point))
			}
		}
		j.selection = &model.Selection{Finished: fitted.Status == glm.Converged, Folds: fitted.Folds, FoldsDone: fitted.FoldsDone}
		result.Solution, err = j.writeModel(cfg.Output, fitted.Summary, fitted.Model)
		return fitted.Summary, err
	})
	result.L2 = l2
	return result, err
}

// chosenPath returns the steps of the best ratio, since a trace holds one path.
func chosenPath(fitted glm.CVResult) (lo, hi int) {
	best := slices.IndexFunc(fitted.Curve, func(p glm.CurvePoint) bool { return p.Best })
	if best < 0 || fitted.Curve[best].L1Ratio == nil {
		return 0, len(fitted.Models)
	}
	same := func(p glm.CurvePoint) bool { return *p.L1Ratio == *fitted.Curve[best].L1Ratio }
	for lo, hi = slices.IndexFunc(fitted.Curve, same), best; hi < len(fitted.Curve) && same(fitted.Curve[hi]); {
		hi++
	}
	return lo, hi
}

// pathModel names the file of one step, so that the names sort in the path's order. It is "" for none.
func (j *job) pathModel(step int) string {
	if j.command != commandPath || j.Output == "" {
		return ""
	}
	digits := max(3, len(strconv.Itoa(len(j.sequence.L1)+len(j.sequence.L1Frac)+j.sequence.Count)))
	return filepath.Join(j.Output, fmt.Sprintf("model-%0*d.json", digits, step+1))
}

// writeSteps describes each l1 that was reached, and writes its model if it has a file.
func (j *job) writeSteps(run glm.Summary, models []glm.Model) (steps []Step, err error) {
	for k, m := range models {
		solution, err := j.writeModel(j.pathModel(k), run, m)
		if err != nil {
			return nil, err
		}
		step := Step{Status: m.Status, Solution: solution, Updates: m.Updates}
		if j.ratios() != nil {
			step.L2 = &m.L2
		}
		steps = append(steps, step)
	}
	return steps, nil
}
