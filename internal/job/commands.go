package job

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"

	"proxfit/glm"
	"proxfit/internal/model"
	"proxfit/internal/objective"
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
	result.Summary, err = run(ctx, j, glm.Fit, func(fitted glm.Result) (_ glm.Summary, err error) {
		result.Solution, err = j.writeModel(cfg.Output, fitted.Summary, fitted.Model)
		return fitted.Summary, err
	})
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
	Updates int64 `json:"updates"`
}

// Path fits a sequence of l1 values. cfg.Output, if set, is the folder for the models.
func Path(ctx context.Context, c *mpi.Comm, team *kernels.Team, cfg *Config) (result Regularisation, err error) {
	j := &job{Config: cfg, comm: c, team: team, command: commandPath}
	result.Summary, err = run(ctx, j, func(ctx context.Context, data glm.Dataset, o glm.Objective, options glm.Options) (glm.PathResult, error) {
		return glm.Path(ctx, data, o, *cfg.Sequence, options)
	}, func(fitted glm.PathResult) (_ glm.Summary, err error) {
		result.Planned = fitted.Planned
		result.Steps, err = j.writeSteps(fitted)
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
	Seed      uint64           `json:"seed"`
	BestL1    *float64         `json:"best_l1"`   // nil until a fold is done
	OneSEL1   *float64         `json:"one_se_l1"` // likewise
	Curve     []trace.Validity `json:"curve"`
}

// CrossValidate chooses l1, and writes the model there.
func CrossValidate(ctx context.Context, c *mpi.Comm, team *kernels.Team, cfg *Config) (result Validation, err error) {
	folding, err := cfg.Folding.Resolve()
	if err != nil {
		return result, errorWithFlags(err)
	}
	j := &job{Config: cfg, comm: c, team: team, command: commandCV, folds: folding.Folds}
	result.Summary, err = run(ctx, j, func(ctx context.Context, data glm.Dataset, o glm.Objective, options glm.Options) (glm.CVResult, error) {
		return glm.CrossValidate(ctx, data, o, *cfg.Sequence, folding, options)
	}, func(fitted glm.CVResult) (_ glm.Summary, err error) {
		result = Validation{Folds: j.folds, FoldsDone: fitted.FoldsDone, Seed: cfg.Options.Seed, Curve: []trace.Validity{}}
		if _, err = j.writeSteps(fitted.PathResult); err != nil {
			return fitted.Summary, err
		}
		for _, point := range fitted.Curve {
			result.Curve = append(result.Curve, trace.Validity(point))
			if point.Best {
				result.BestL1 = &point.L1
			}
			if point.OneSE {
				result.OneSEL1 = &point.L1
			}
			j.trace.Validity(trace.Validity(point))
		}
		j.selection = &model.Selection{Finished: fitted.Status == glm.Converged, Folds: j.folds, FoldsDone: fitted.FoldsDone}
		result.Solution, err = j.writeModel(cfg.Output, fitted.Summary, fitted.Model)
		return fitted.Summary, err
	})
	return result, err
}

// pathModel names the file of one step, so that the names sort in the path's order. It is "" for none.
func (j *job) pathModel(step int) string {
	if j.command != commandPath || j.Output == "" {
		return ""
	}
	digits := max(3, len(strconv.Itoa(len(j.sequence.L1)+len(j.sequence.L1Frac)+j.sequence.Count)))
	return filepath.Join(j.Output, fmt.Sprintf("model-%0*d.json", digits, step+1))
}

// writeSteps describes and traces each l1 that was reached, and writes its model if it has a file.
func (j *job) writeSteps(path glm.PathResult) (steps []Step, err error) {
	for k, m := range path.Models {
		solution, err := j.writeModel(j.pathModel(k), path.Summary, m)
		if err != nil {
			return nil, err
		}
		steps = append(steps, Step{m.Status, solution, m.Updates})
		j.trace.Step(trace.Step{L1: m.L1, Status: m.Status, Objective: m.Objective, Gap: m.Gap, Nonzeros: m.Nonzeros})
	}
	return steps, nil
}

// Solution describes the model at one l1. With a vector for each class, its figures are their sums.
type Solution struct {
	L1 float64 `json:"l1"`
	glm.Certificate
	Intercept *float64 `json:"intercept"`         // nil where each class has its own
	Classes   []Class  `json:"classes,omitempty"` // only there
	Model     string   `json:"model,omitempty"`   // the file written
	// Incomplete says that it lacks the weights of ranks that were given up. The objective is that of the whole.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Class is the fit of one class against the rest.
type Class struct {
	Class  string `json:"class"`
	Status string `json:"status"`
	glm.Certificate
	Intercept float64 `json:"intercept"`
}

// writeModel stores a model, unless path is "", and describes it.
func (j *job) writeModel(path string, run glm.Summary, m glm.Model) (Solution, error) {
	if j.incomplete {
		m.Status, m.Gap, m.Residual = run.Status, nil, nil
	}
	s := Solution{L1: m.L1, Certificate: m.Certificate, Model: path, Incomplete: j.incomplete}
	var points []objective.Point
	for _, v := range m.Vectors {
		s.Classes = append(s.Classes, Class{v.Class, v.Status, v.Certificate, v.Intercept})
		points = append(points, objective.Point{Index: v.Index, Value: v.Value, Intercept: v.Intercept})
	}
	if len(points) == 1 {
		s.Intercept, s.Classes = &points[0].Intercept, nil
	}
	if path == "" {
		return s, nil
	}
	began, o := j.comm.Now(), &j.objective
	header := model.Header{
		Loss: run.Loss, HuberDelta: o.HuberDelta, Penalty: o.Penalty, L1: m.L1, L2: m.L2, Intercept: !o.NoIntercept, Standardized: o.Standardize,
		Algorithm: run.Algorithm, Status: m.Status, Rows: j.data.Total, Objective: m.Objective, Gap: m.Gap, Selection: j.selection,
		Classes: run.Classes, Schema: j.data.Schema,
	}
	if j.incomplete {
		header.Incomplete, header.Objective = true, 0
	}
	err := j.gather(points, func(vectors []model.Vector) error { return model.Write(path, header, vectors) })
	j.costs.write += j.comm.Now() - began
	return s, err
}
