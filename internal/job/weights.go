package job

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"proxfit/glm"
	"proxfit/internal/objective"
	"proxfit/internal/trace"
	"proxfit/internal/tree"
)

// tracedWeights is how many weights a trace follows along a path. More lines could not be told apart.
const tracedWeights = 200

// A profile is one weight along a path.
type profile struct {
	Vector    int
	Feature   int32
	Deviation float64 // of the feature, if it was standardised, and otherwise 1
	Peak      float64 // of the weight's size times that
	Weights   []float64
}

// profiles are the largest of a path, and how many there are in all.
type profiles struct {
	Largest []profile
	Count   int
}

func (p *profiles) trim() {
	slices.SortFunc(p.Largest, func(a, b profile) int {
		return cmp.Or(cmp.Compare(b.Peak, a.Peak), cmp.Compare(a.Feature, b.Feature), cmp.Compare(a.Vector, b.Vector))
	})
	p.Largest = p.Largest[:min(tracedWeights, len(p.Largest))]
}

// ownProfiles looks at the weights that this rank has.
func (j *job) ownProfiles(models []glm.Model) (own profiles) {
	for vector := range models[0].Vectors {
		peaks := map[int32]float64{}
		for _, m := range models {
			for k, feature := range m.Vectors[vector].Index {
				peaks[feature] = max(peaks[feature], math.Abs(m.Vectors[vector].Value[k]))
			}
		}
		for feature, peak := range peaks {
			deviation := cmp.Or(j.deviations.At(feature), 1)
			own.Largest = append(own.Largest, profile{Vector: vector, Feature: feature, Deviation: deviation, Peak: peak * deviation})
		}
		own.Count += len(peaks)
		own.trim()
	}
	for k := range own.Largest {
		p := &own.Largest[k]
		for _, m := range models {
			v := m.Vectors[p.Vector]
			p.Weights = append(p.Weights, objective.Point{Index: v.Index, Value: v.Value}.At(p.Feature))
		}
	}
	return own
}

// tracePath is collective. It writes a line for each model, with its largest weights. The first says what was fitted.
func (j *job) tracePath(run glm.Summary, models []glm.Model, chosen *glm.Model) {
	if !j.traced() || len(models) == 0 {
		return
	}
	var all profiles
	if j.setup.InParts || j.comm.Rank() == 0 {
		all = j.ownProfiles(models)
	}
	if j.setup.InParts {
		tree.Merge(j.comm, tagMerge, &all, func(p, next *profiles) {
			p.Largest, p.Count = append(p.Largest, next.Largest...), p.Count+next.Count
			p.trim()
		})
	}
	schema := &j.data.Schema
	problem := &trace.Problem{
		Data: strings.Join(j.Data, " "), Target: schema.Target, Rows: j.data.Total, Features: schema.Features,
		Loss: run.Loss, Penalty: j.objective.Penalty, Metric: j.metric(), Entered: all.Count,
	}
	if j.objective.Standardize {
		problem.Deviations = map[string]float64{}
	}
	names := make([]string, len(all.Largest))
	for k, p := range all.Largest {
		names[k] = schema.Name(int(p.Feature))
		if vectors := models[0].Vectors; len(vectors) > 1 {
			names[k] += " for " + vectors[p.Vector].Class
		}
		if j.objective.Standardize {
			problem.Deviations[names[k]] = p.Deviation
		}
	}
	for i, m := range models {
		step := trace.Step{L1: m.L1, Status: m.Status, Objective: m.Objective, Gap: m.Gap, Nonzeros: m.Nonzeros, Problem: problem, Weights: map[string]float64{}}
		step.Chosen = chosen != nil && chosen.L1 == m.L1 && chosen.L2 == m.L2
		if j.ratios() != nil {
			step.L2 = &m.L2
		}
		for k, p := range all.Largest {
			if p.Weights[i] != 0 {
				step.Weights[names[k]] = p.Weights[i]
			}
		}
		j.trace.Step(step)
		problem = nil
	}
}
