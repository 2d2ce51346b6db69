package main

import (
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/format"
	"proxfit/internal/model"
	"proxfit/mpi"
	"proxfit/partition"
)

const (
	tolerance    = 1e-6             // the relative suboptimality that every solver must reach
	referenceTol = tolerance / 1000 // the certified gap of the optimal values
)

// A reference is a problem in memory with its optimal values. It evaluates every solver's weights alike.
type reference struct {
	*bench
	problem
	data        *partition.Rows
	rows, cols  int
	classes     []float64 // of the multinomial loss, each of which has its own weights
	l1s, optima []float64
	l2          float64
}

// load returns a reference without optimal values.
func (b *bench) load(p problem) *reference {
	r := &reference{bench: b, problem: p}
	check(mpi.RunAlone(func(c *mpi.Comm) (err error) {
		r.data, err = partition.LoadRows(c, nil, []string{p.path}, partition.Options{Format: format.Options{EventFile: p.events}})
		return err
	}))
	r.rows, r.cols = r.data.Matrix.Dims()
	if p.loss == "multinomial" {
		r.classes = slices.Compact(slices.Sorted(slices.Values(r.data.Labels)))
	}
	return r
}

func (b *bench) newReference(p problem) *reference {
	r := b.load(p)
	b.solve(p, 0, "--tol "+exact(referenceTol))
	weights, l1s := r.readModels(r.modelFiles()...)
	for i, l1 := range l1s {
		r.l1s, r.optima = append(r.l1s, l1), append(r.optima, r.objective(weights[i], l1))
	}
	return r
}

// width is the number of weights in a model.
func (r *reference) width() int { return r.cols * max(1, len(r.classes)) }

// modelFiles lists what the last solve wrote.
func (p problem) modelFiles() []string {
	files := must(filepath.Glob(p.in("models/*.json")))
	require(len(files) == p.count, "%s: proxfit wrote %d models, not %d", p, len(files), p.count)
	return files
}

// readModels reads our model files and LIBLINEAR's.
func (r *reference) readModels(files ...string) (weights [][]float64, l1s []float64) {
	for _, file := range files {
		m, w := must(model.Read(file)), make([]float64, r.width())
		for k, vector := range m.Vectors {
			for j, v := range vector.Weights {
				w[k*r.cols+int(j)] = v
			}
		}
		weights, l1s = append(weights, w), append(l1s, m.L1)
	}
	return weights, l1s
}

// objective is mean loss(y, Aw) + l1‖w‖₁ + (l2/2)‖w‖². It shares no loss with the solvers.
func (r *reference) objective(w []float64, l1 float64) float64 {
	loss := r.rowLoss
	switch r.loss {
	case "multinomial":
		loss = r.softmaxLoss
	case "cox":
		loss = r.coxLoss
	}
	return loss(w)/float64(r.rows) + l1*floats.Norm(w, 1) + r.l2/2*floats.Dot(w, w)
}

func (r *reference) margins(w []float64) []float64 {
	z := make([]float64, r.rows)
	r.data.Matrix.MulVec(z, w, nil)
	return z
}

func (r *reference) rowLoss(w []float64) (loss float64) {
	z, positive := r.margins(w), slices.Max(r.data.Labels)
	for i, y := range r.data.Labels {
		switch {
		case r.loss == "squared":
			loss += (z[i] - y) * (z[i] - y) / 2
		case y == positive:
			loss += math.Log1p(math.Exp(-z[i]))
		default:
			loss += math.Log1p(math.Exp(z[i]))
		}
	}
	return loss
}

// suboptimality returns the largest F(w)/F* − 1 of a model for each l1.
func (r *reference) suboptimality(weights [][]float64) float64 {
	if len(weights) < len(r.l1s) {
		return math.Inf(1) // a peer ended the path early
	}
	const slack = 10 * referenceTol // for rounding in the sums
	worst := 0.0
	for i, l1 := range r.l1s {
		excess := r.objective(weights[i], l1)/r.optima[i] - 1
		require(!(excess < -slack), "%s: a model is %g below the certified optimum at l1 = %g", r.problem, -excess, l1)
		worst = max(worst, excess)
	}
	return worst
}
