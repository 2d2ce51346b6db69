package glm

import (
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
)

// Result is what Fit returns.
type Result struct {
	Summary
	Model Model
}

// PathResult is what Path returns.
type PathResult struct {
	Summary
	Models  []Model // by falling l1
	Planned int     // how many there would be, had the run not been cut short
}

// Converged is the Status of a run, a model or a vector that meets the tolerance.
const Converged = "converged"

// Summary describes a whole run.
type Summary struct {
	Status string // converged, limit or interrupted
	Cause  string // of any status but converged

	Algorithm string
	Reason    string // for an automatic choice
	Loss      string
	Classes   []float64 // the labels, ascending; nil for a regression
	MaxL1     float64   // the smallest l1 that zeroes the model, or 0 if it was not needed
}

// Model is the solution at one l1. Its certificate is that of the sum of its vectors' objectives.
type Model struct {
	L1, L2 float64
	Status string
	Certificate
	// Vectors has one element, which with two classes scores the larger label; or one for each of more classes.
	// The multinomial loss has one for each class, and each repeats the model's objective and gap.
	Vectors []Vector
	Updates int64 // that the algorithm made; known on rank 0
}

// Vector is the linear score a·w + Intercept, in the data's units.
type Vector struct {
	Index     []int32 // of the non-zero weights, ascending
	Value     []float64
	Intercept float64

	Class  string // that it scores, where a model has several vectors
	Status string
	Certificate
}

// Dense returns w for data with so many features.
func (v Vector) Dense(features int) []float64 {
	w := make([]float64, features)
	objective.Point{Index: v.Index, Value: v.Value}.Scatter(w)
	return w
}

// Certificate is what the last check proved.
type Certificate struct {
	Objective float64 `json:"objective"`
	// Gap bounds Objective − min F. It is nil for a nonconvex penalty, without any penalty, and
	// without L2 where over 500 features are unpenalised.
	Gap *float64 `json:"gap"`
	// Residual is set only there. It is the longest proximal-gradient step of any feature, measured
	// by its effect on the margins and divided by √Objective.
	Residual *float64 `json:"residual,omitempty"`
	Nonzeros int      `json:"nonzeros"`
}

func (r *run) summary() Summary {
	return Summary{
		Status: r.stopped.String(), Cause: r.cause,
		Algorithm: r.method.Name, Reason: r.reason, Loss: r.Loss, Classes: r.response.classes, MaxL1: r.log.MaxL1,
	}
}

func (r *run) path() PathResult {
	path := PathResult{Summary: r.summary(), Planned: len(r.log.L1)}
	for step := range max(1, r.log.stepsBegun()) {
		path.Models = append(path.Models, r.model(step))
	}
	return path
}

// model is collective, and returns the model fitted to all rows at one l1.
func (r *run) model(step int) Model {
	m := Model{L1: r.log.L1[step], L2: r.l2At(step), Status: Converged}
	gap, residual, certified := 0.0, 0.0, true
	for vector := range r.log.vectors {
		s, point := r.solveAt(vector, step), r.log.points[r.log.index(place{vector: vector, step: step})]
		if r.hooks == nil {
			point = r.layout.whole(point)
		}
		m.Vectors = append(m.Vectors, Vector{
			point.Index, point.Value, s.Intercept, r.response.className(vector), s.Status, Certificate{s.Objective, s.Gap, s.Residual, s.Nonzeros},
		})
		m.Objective, m.Nonzeros, m.Updates = m.Objective+s.Objective, m.Nonzeros+s.Nonzeros, m.Updates+s.Updates
		gap, residual, certified = gap+valueOf(s.Gap), max(residual, valueOf(s.Residual)), certified && s.Gap != nil
		if s.Status != Converged {
			m.Status = s.Status
		}
	}
	if r.joint != nil {
		all := m.Vectors[0]
		m.Vectors = nil
		for class, p := range r.splitClasses(objective.Point{Index: all.Index, Value: all.Value}) {
			all.Index, all.Value, all.Intercept, all.Nonzeros = p.Index, p.Value, p.Intercept, len(p.Index)
			all.Class = r.response.labelName(r.response.classes[class])
			m.Vectors = append(m.Vectors, all)
		}
	}
	if certified {
		m.Gap = &gap
	} else {
		m.Residual = &residual
	}
	return m
}

// solveAt returns a vector's solve on all rows. One that the run did not reach is the zero model.
func (r *run) solveAt(vector, step int) runstate.Solve {
	if at := (place{vector: vector, step: step}); r.log.begun(at) {
		solve := *r.log.solve(at)
		if solve.Status == optim.Running.String() {
			solve.Status = r.stopped.String()
		}
		return solve
	}
	// Only classes can be left out, and at zero every row has the same loss, whatever its class.
	zero, one := []float64{0}, []float64{1}
	F := r.lossKind().Bind(objective.Response{Labels: one, Weights: one}, defaultPower).Eval(zero, zero, 0)
	solve := runstate.Solve{Status: r.stopped.String(), Objective: F}
	if first := (place{step: step}); !r.log.begun(first) || r.log.solve(first).Gap != nil {
		solve.Gap = &F
	}
	return solve
}
