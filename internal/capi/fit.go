//go:build borrowedmpi

package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"proxfit/glm"
	"proxfit/internal/concordance"
	"proxfit/internal/memory"
	"proxfit/kernels"
	"proxfit/mpi"
)

type fitArguments struct {
	Matrix struct {
		Rows, Cols int
		Form       kernels.Form
		ByColumns  bool
	}
	ClassNames []string
	Objective  glm.Objective
	Options    glm.Options
	Sequence   *glm.Sequence // nil for one model
}

type fitResults struct {
	glm.Summary
	Penalty                  string
	HuberDelta, TweediePower float64
	Statuses, Warnings       []string
}

// figures describe one model. A gap or a residual that does not exist is NaN.
type figures struct{ l1, l2, objective, gap, residual, updates float64 }

// fit is glm.Fit or glm.Path. The reply has the vectors of one model after another, and each model's "figures".
func fit(ctx context.Context, c *mpi.Comm, request message) (message, error) {
	a, err := decode[fitArguments](c, request)
	if err != nil {
		return nil, err
	}
	var results fitResults
	a.Options.Comm, a.Options.Start = c, vectorsIn(request)
	a.Options.Warn = func(text string) { results.Warnings = append(results.Warnings, text) }
	addLists(&a.Objective, request)
	path, err := a.solve(ctx, a.dataset(request))
	if err != nil && !errors.Is(err, glm.ErrNotConverged) {
		return nil, err
	}
	var all vectors
	var table []figures
	for _, m := range path.Models {
		for _, v := range m.Vectors {
			all.add(v.Index, v.Value, v.Intercept)
		}
		results.Statuses = append(results.Statuses, m.Status)
		table = append(table, figures{m.L1, m.L2, m.Objective, orNaN(m.Gap), orNaN(m.Residual), float64(m.Updates)})
	}
	o, _ := a.Objective.Resolve() // the fit has passed it
	results.Summary, results.Penalty, results.HuberDelta, results.TweediePower = path.Summary, o.Penalty, o.HuberDelta, o.TweediePower
	reply := all.message()
	reply["figures"] = c.Bcast(0, memory.Bytes(table)) // only rank 0 knows the updates
	return with(reply, results)
}

func orNaN(x *float64) float64 { return *cmp.Or(x, new(math.NaN())) }

func (a *fitArguments) solve(ctx context.Context, data glm.Dataset) (glm.PathResult, error) {
	if a.Sequence != nil {
		return glm.Path(ctx, data, a.Objective, *a.Sequence, a.Options)
	}
	result, err := glm.Fit(ctx, data, a.Objective, a.Options)
	return glm.PathResult{Summary: result.Summary, Models: []glm.Model{result.Model}}, err
}

func (a *fitArguments) dataset(request message) glm.Dataset {
	m, values := a.Matrix, kernels.Packed{Form: a.Matrix.Form, Data: request["value"]}
	data := glm.Dataset{
		X: &kernels.DenseView{Rows: m.Rows, Cols: m.Cols, Value: values, ByColumns: m.ByColumns},
		Y: array[float64](request, "y"), Weights: array[float64](request, "weights"),
		Offsets: array[float64](request, "offsets"), Events: array[float64](request, "events"), ClassNames: a.ClassNames,
	}
	if start := array[int](request, "start"); start != nil {
		data.X = &kernels.PackedCSR{Rows: m.Rows, Cols: m.Cols, Start: start, Index: array[int32](request, "index"), Value: values}
	}
	return data
}

// addLists sets what has an entry for each feature or group. "bounds" has a lower and an upper one for each feature in turn.
func addLists(o *glm.Objective, request message) {
	if groups := array[int](request, "groups"); groups != nil {
		o.Groups = func(_ int, each func(string)) error {
			for _, group := range groups {
				each(strconv.Itoa(group))
			}
			return nil
		}
	}
	if weights := array[float64](request, "penalty_weights"); weights != nil {
		o.PenaltyWeights = glm.ListOf(weights...)
	}
	for j, b := range memory.Recast[[2]float64](request["bounds"]) {
		if !math.IsInf(b[0], -1) || !math.IsInf(b[1], 1) {
			o.Bounds = append(o.Bounds, glm.Bound{Feature: j, Lower: b[0], Upper: b[1]})
		}
	}
}

// concordanceIndex takes "rows", an array of concordance.Row, and returns Harrell's "index".
func concordanceIndex(_ context.Context, c *mpi.Comm, request message) (message, error) {
	rows := slices.Clone(memory.Recast[concordance.Row](request["rows"]))
	return message{"index": memory.Bytes([]float64{concordance.Index(c, rows)})}, nil
}
