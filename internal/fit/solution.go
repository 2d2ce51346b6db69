package fit

import (
	"proxfit/internal/checkpoint"
	"proxfit/internal/model"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
)

// Solution describes the model at one l1. With a vector for each class, its figures are their sums.
type Solution struct {
	L1 float64 `json:"l1"`
	Quality
	Intercept *float64 `json:"intercept"`         // nil where each class has its own
	Classes   []Class  `json:"classes,omitempty"` // only there
	Model     string   `json:"model,omitempty"`   // the file written
}

// Quality is what the last check proved.
type Quality struct {
	Objective float64  `json:"objective"`
	Gap       *float64 `json:"gap"`                // nil where none exists
	Residual  *float64 `json:"residual,omitempty"` // only there; of several classes, the largest
	Nonzeros  int      `json:"nonzeros"`
}

// Class is the fit of one class against the rest.
type Class struct {
	Class  string `json:"class"`
	Status string `json:"status"`
	Quality
	Intercept float64 `json:"intercept"`
}

// fitAt returns a score's fit to all rows. One that the run did not reach is the zero model.
func (r *run) fitAt(score, step int) checkpoint.Fit {
	if i := r.index(place{score: score, step: step}); i < len(r.fits) {
		fit := r.fits[i]
		if fit.Status == solver.Running.String() {
			fit.Status = r.halted.String()
		}
		return fit
	}
	// Only classes can be left out, and at zero every row has the same loss, whatever its class.
	objective := r.loss.New(0).Eval([]float64{0}, []float64{0}, []float64{1}, []float64{1})
	fit := checkpoint.Fit{Status: r.halted.String(), Objective: objective}
	if r.fits[step].Gap != nil {
		fit.Gap = &objective
	}
	return fit
}

// solution describes the model at one l1, and returns its status.
func (r *run) solution(step int) (Solution, string) {
	s, status := Solution{L1: r.l1[step]}, solver.Converged.String()
	gap, residual, certified := 0.0, 0.0, true
	for score := range r.scores() {
		fit := r.fitAt(score, step)
		s.Objective += fit.Objective
		s.Nonzeros += fit.Nonzeros
		if certified = certified && fit.Gap != nil; certified {
			gap += *fit.Gap
		} else if fit.Residual != nil {
			residual = max(residual, *fit.Residual)
		}
		if fit.Status != solver.Converged.String() {
			status = fit.Status
		}
		quality := Quality{fit.Objective, fit.Gap, fit.Residual, fit.Nonzeros}
		s.Classes = append(s.Classes, Class{r.className(score), fit.Status, quality, fit.Intercept})
	}
	if certified {
		s.Gap = &gap
	} else {
		s.Residual = &residual
	}
	if r.scores() == 1 {
		s.Intercept, s.Classes = &s.Classes[0].Intercept, nil
	}
	return s, status
}

// writeModel stores the model at one l1, unless path is "", and describes it.
func (r *run) writeModel(path string, step int) (s Solution, status string, err error) {
	if s, status = r.solution(step); path == "" {
		return s, status, nil
	}
	began := r.comm.Now()
	header := model.Header{
		Loss: r.loss.Name, HuberDelta: r.cfg.HuberDelta, Penalty: r.cfg.Penalty, L1: s.L1, L2: r.cfg.L2,
		Intercept: r.cfg.Intercept, Standardized: r.cfg.Standardize,
		Algorithm: r.method.Name, Status: status, Rows: r.data.rows, Objective: s.Objective, Gap: s.Gap,
		Classes: r.classes, Schema: r.data.schema,
	}
	points := make([]problem.Point, r.scores())
	for score := range points {
		points[score] = r.points[r.index(place{score: score, step: step})]
	}
	err = r.data.gather(points, func(vectors []model.Vector) error { return model.Write(path, header, vectors) })
	r.costs.write += r.comm.Now() - began
	s.Model = path
	return s, status, err
}
