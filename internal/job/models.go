package job

import (
	"bufio"
	"fmt"

	"proxfit/glm"
	"proxfit/internal/model"
	"proxfit/internal/objective"
	"proxfit/internal/safefile"
)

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

// Class is the fit of one class against the rest, or its part of a multinomial model.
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
	points := pointsOf(m)
	for _, v := range m.Vectors {
		s.Classes = append(s.Classes, Class{v.Class, v.Status, v.Certificate, v.Intercept})
	}
	if len(points) == 1 {
		s.Intercept, s.Classes = &points[0].Intercept, nil
	}
	if path == "" {
		return s, nil
	}
	began, o := j.comm.Now(), &j.objective
	header := model.Header{
		Loss: run.Loss, HuberDelta: o.HuberDelta, TweediePower: o.TweediePower,
		Penalty: o.Penalty, L1: m.L1, L2: m.L2, Intercept: j.hasIntercept(), Standardized: o.Standardize,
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

func (j *job) hasIntercept() bool {
	return !j.objective.NoIntercept && j.objective.Loss != objective.Cox.Name
}

func pointsOf(m glm.Model) (points []objective.Point) {
	for _, v := range m.Vectors {
		points = append(points, objective.Point{Index: v.Index, Value: v.Value, Intercept: v.Intercept})
	}
	return points
}

// writeCoefficients stores a path as one table.
func (j *job) writeCoefficients(path glm.PathResult) error {
	var points []objective.Point
	var names []string
	for _, m := range path.Models {
		name := fmt.Sprint("l1=", m.L1)
		if j.ratios() != nil {
			name += fmt.Sprint(" l2=", m.L2)
		}
		points, names = append(points, pointsOf(m)...), append(names, name)
	}
	header := model.Header{Loss: path.Loss, Intercept: j.hasIntercept(), Classes: path.Classes, Schema: j.data.Schema}
	return j.gather(points, func(vectors []model.Vector) error {
		return safefile.Write(j.Coefficients, func(w *bufio.Writer) error {
			model.WritePathCSV(w, header, names, vectors)
			return nil
		})
	})
}
