// Package peerbench races proxfit against LIBLINEAR, MADPQN, glmnet and scikit-learn on the speed
// workloads. proxfit runs to a certified gap, and each peer to the same suboptimality.
package peerbench

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"proxfit/bench/harness"
	"proxfit/bench/workload"
	"proxfit/internal/model"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// tolerance is the relative suboptimality that everybody must reach.
const tolerance = 1e-6

// dataset is a workload in memory, with a folder for the peers' copies of it and for models.
type dataset struct {
	workload.Workload
	env        harness.Env
	path, dir  string
	matrix     kernels.RowBlock
	labels     []float64
	rows, cols int
}

// eachDataset makes and loads the workloads one at a time.
func eachDataset(env harness.Env, visit func(*dataset) error) error {
	for _, w := range workload.All {
		d := &dataset{Workload: w, env: env, dir: filepath.Join(env.Work, w.Name)}
		if err := d.load(); err != nil {
			return err
		}
		if err := visit(d); err != nil {
			return fmt.Errorf("%s: %w", w.Name, err)
		}
	}
	return nil
}

func (d *dataset) load() (err error) {
	if d.path, err = d.Make(d.env.Work); err != nil {
		return err
	}
	if err := os.MkdirAll(d.dir, 0o750); err != nil {
		return err
	}
	return mpi.Run(mpi.Config{}, func(c *mpi.Comm) error {
		rows, err := partition.LoadRows(c, nil, []string{d.path}, partition.Options{})
		if err == nil {
			d.matrix, d.labels = rows.Matrix, rows.Labels
			d.rows, d.cols = d.matrix.Dims()
		}
		return err
	})
}

func (d *dataset) file(name string) string { return filepath.Join(d.dir, name) }

// args returns proxfit's arguments for this data.
func (d *dataset) args(more ...string) []string {
	return append([]string{d.path, "--loss", d.Loss, "--no-intercept"}, more...)
}

// objective is the one yardstick for everybody's weights.
func (d *dataset) objective(w []float64, l1 float64) float64 {
	z, loss, norm := make([]float64, d.rows), 0.0, 0.0
	d.matrix.MulVec(z, w, nil)
	positive := slices.Max(d.labels)
	for i, y := range d.labels {
		switch {
		case d.Loss == "squared":
			loss += (z[i] - y) * (z[i] - y) / 2
		case y == positive:
			loss += math.Log1p(math.Exp(-z[i]))
		default:
			loss += math.Log1p(math.Exp(z[i]))
		}
	}
	for _, v := range w {
		norm += math.Abs(v)
	}
	return loss/float64(d.rows) + l1*norm
}

// readWeights reads our model files and LIBLINEAR's.
func (d *dataset) readWeights(path string) (w []float64, l1 float64, err error) {
	m, err := model.Read(path)
	if err != nil {
		return nil, 0, err
	}
	w = make([]float64, d.cols)
	for j, v := range m.Vectors[0].Weights {
		w[j] = v
	}
	return w, m.L1, nil
}

// problem is a data set with one value of l1, or a path of them.
type problem struct {
	*dataset
	frac        float64 // the smallest l1, over the one that zeroes the model
	count       int
	l1s, optima []float64
}

// newProblem takes the optima from a run whose gap is a thousandth of the tolerance.
func newProblem(ctx context.Context, d *dataset, frac float64, count int) (*problem, error) {
	p := &problem{dataset: d, frac: frac, count: count}
	_, models, err := p.fit(ctx, 0, "--tol", harness.Float(tolerance/1000))
	if err != nil {
		return nil, err
	}
	for _, m := range models {
		p.l1s, p.optima = append(p.l1s, m.l1), append(p.optima, d.objective(m.w, m.l1))
	}
	return p, nil
}

// suboptimality returns the worst relative error of a model for each l1.
func (p *problem) suboptimality(weights [][]float64) (float64, error) {
	if len(weights) < len(p.l1s) {
		return math.Inf(1), nil // a peer gave up part of the path
	}
	worst := 0.0
	for i, l1 := range p.l1s {
		excess := p.objective(weights[i], l1)/p.optima[i] - 1
		if excess < -tolerance/100 {
			return 0, fmt.Errorf("a model is %g below the certified optimum at l1 = %g", -excess, l1)
		}
		worst = max(worst, excess)
	}
	return worst, nil
}
