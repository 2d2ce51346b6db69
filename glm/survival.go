package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/concordance"
	"proxfit/internal/fault"
	"proxfit/internal/memory"
	"proxfit/internal/objective"
	"proxfit/internal/runstate"
	"proxfit/mpi"
)

func (o *Objective) survival() bool { return o.lossKind().Labels == objective.Times }

// findRiskSets is collective, and follows weigh. Every rank learns the distinct times of the events, and nothing else of the others' rows.
func (r *response) findRiskSets() error {
	var times []float64
	for i, t := range r.labels {
		if r.events[i] > 0 && r.weights[i] > 0 {
			times = append(times, t)
		}
	}
	slices.Sort(times)
	times = memory.Recast[float64](slices.Concat(r.Comm.Allgather(memory.Bytes(slices.Compact(times)))...))
	slices.Sort(times)
	times = slices.Compact(times)
	if len(times) == 0 {
		return fault.Inputf("there are no events: every row with weight is censored, so the cox loss has nothing to fit")
	}
	r.riskSets = &objective.RiskSets{
		Times: len(times), Last: make([]int32, len(r.labels)), Events: r.events,
		Sum: func(x []float64) { r.ReduceRows(mpi.Sum, x) }, Max: func(x []float64) { r.ReduceRows(mpi.Max, x) },
	}
	for i, t := range r.labels {
		count, found := slices.BinarySearch(times, t)
		if found {
			count++
		}
		r.riskSets.Last[i] = int32(count)
	}
	return nil
}

// survivalTester is tester for the cox loss. A few rows make poor risk sets, so a fold's loss is what it adds to that of
// the other rows, as in Verweij and van Houwelingen, "Cross-validation in survival analysis".
func (r *run) survivalTester(held []int) func(objective.Point) runstate.HeldOut {
	response := &r.response
	z, s, every, others := slices.Clone(response.labels), slices.Clone(response.labels), make([]int, len(response.labels)), slices.Clone(response.weights)
	for i := range every {
		every[i] = i
	}
	for _, i := range held {
		others[i] = 0
	}
	with, without := r.bind(response.labels, response.weights, nil), r.bind(response.labels, others, nil)
	mass := response.Sum(floats.Sum(objective.Pick(response.weights, held)))
	return func(point objective.Point) runstate.HeldOut {
		r.layout.margins(z, every, point)
		if response.shifted {
			floats.Add(z, response.offsets)
		}
		result := runstate.HeldOut{Weight: mass, Loss: hugeError}
		if loss := response.Sum(with.Eval(s, z, 0)-without.Eval(s, z, 0)) / mass; objective.Finite(loss) {
			result.Loss = loss
		}
		if r.metric.name == concordanceMetric {
			result.Metric = response.concordance(z, held)
		}
		return result
	}
}

// concordance is collective. Without a pair to compare, it is that of chance.
func (r *response) concordance(scores []float64, held []int) float64 {
	rows := make([]concordance.Row, len(held))
	for k, i := range held {
		rows[k] = concordance.Row{Time: r.labels[i], Event: r.events[i], Score: scores[i], Weight: r.weights[i]}
	}
	if index := concordance.Index(r.Comm, rows); !math.IsNaN(index) {
		return index
	}
	return 0.5
}
