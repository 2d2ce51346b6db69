// Package kernelbench times the one-pass gradient against the two products of
// OpenBLAS and of SciPy, on one thread each and on the same data.
package kernelbench

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/floats"

	"proxfit/bench/harness"
	"proxfit/internal/synth"
	"proxfit/kernels"
)

// The speed-ups that the kernels aim for.
const denseTarget, sparseTarget = 1.3, 1.5

// rounds is how often each side runs. They take turns, and each one's best time counts.
const rounds = 15

// gradient compares two ways to compute Aᵀ(Aw − y).
type gradient struct {
	shape                string // the workload whose shape the matrix has
	peer                 string // with its version, and for OpenBLAS the kernel that it ran
	seconds, peerSeconds float64
	target               float64
	bytes                int     // of the matrix
	bandwidth            float64 // the bytes a second at which one thread merely reads the matrix's values
}

// Run measures the gradient on the shapes of the three workloads. It takes some
// seconds and about 1.5 GB, and needs a Python whose SciPy uses OpenBLAS.
func Run(ctx context.Context, env harness.Env) (harness.Report, error) {
	var report harness.Report
	if _, err := harness.Run(ctx, env.Python, "-c", "import scipy"); err != nil {
		return report, fmt.Errorf("SciPy is %w", harness.ErrUnavailable)
	}
	gradients, err := run(ctx, env.Python, 1)
	table := harness.Table{
		Caption: fmt.Sprintf("Milliseconds for Aᵀ(Aw − y) on one thread, best of %d. Bandwidth is that of one thread reading the same matrix.", rounds),
		Header:  []string{"shape", "size", "proxfit", "peer's two products", "peer", "bandwidth", "share reached"},
	}
	for _, g := range gradients {
		table.Add(g.shape, harness.Bytes(float64(g.bytes)), harness.Number(1e3*g.seconds), harness.Number(1e3*g.peerSeconds),
			g.peer, harness.Bytes(g.bandwidth)+"/s", fmt.Sprintf("%.0f%%", 100*float64(g.bytes)/g.seconds/g.bandwidth))
		report.AtLeast(g.target, g.peerSeconds/g.seconds, "gradient on "+g.shape+": peer ÷ proxfit")
	}
	report.Tables = append(report.Tables, table)
	return report, err
}

// run divides the number of rows by shrink.
func run(ctx context.Context, python string, shrink int) ([]gradient, error) {
	text, err := synth.New(synth.Spec{Kind: "text", Rows: 200_000 / shrink, Seed: 1})
	if err != nil {
		return nil, err
	}
	sparse, _ := text.Matrix(0, text.Rows)
	// A dense product's time does not depend on the values.
	values := uniform(60_000 / shrink * 784)
	dense := func(rows, cols int) *kernels.Dense {
		return &kernels.Dense{Rows: rows, Cols: cols, Value: values[:rows*cols]}
	}
	var gradients []gradient
	for _, p := range []problem{
		newProblem("fashion", dense(60_000/shrink, 784)),
		newProblem("wide", dense(1000/shrink, 20_000)),
		newProblem("text", asLoaded(sparse)),
	} {
		g, err := p.compare(ctx, python)
		if err != nil {
			return nil, fmt.Errorf("gradient on %s: %w", p.shape, err)
		}
		gradients = append(gradients, g)
	}
	return gradients, nil
}

// asLoaded moves the entries to huge pages, where the loader and NumPy put theirs.
func asLoaded(a *kernels.CSR) *kernels.CSR {
	a.Index = append(kernels.Alloc[int32](len(a.Index))[:0], a.Index...)
	a.Value = append(kernels.Alloc[float64](len(a.Value))[:0], a.Value...)
	return a
}

func uniform(n int) []float64 {
	rng, x := rand.New(rand.NewPCG(1, uint64(n))), kernels.Alloc[float64](n)
	for i := range x {
		x[i] = rng.Float64() - 0.5
	}
	return x
}

type problem struct {
	shape  string
	matrix kernels.RowBlock
	w, y   []float64
}

func newProblem(shape string, a kernels.RowBlock) problem {
	rows, cols := a.Dims()
	return problem{shape, a, uniform(cols), uniform(rows)}
}

func (p problem) compare(ctx context.Context, python string) (gradient, error) {
	q, err := startPeer(ctx, python, p)
	if err != nil {
		return gradient{}, err
	}
	defer q.stop()

	g, values := p.outline()
	g.peer, g.seconds, g.peerSeconds = q.name, math.Inf(1), math.Inf(1)
	ours := make([]float64, len(p.w))
	residuals := func(_, first int, z []float64) { kernels.Axpy(z, -1, p.y[first:first+len(z)]) }
	for range rounds {
		g.seconds = min(g.seconds, seconds(func() { p.matrix.Gradient(ours, p.w, residuals, nil) }))
		theirs, err := q.gradient()
		if err != nil {
			return gradient{}, err
		}
		if !floats.EqualApprox(ours, theirs.Gradient, 1e-9) {
			return gradient{}, fmt.Errorf("the result differs from that of %s", q.name)
		}
		g.peerSeconds = min(g.peerSeconds, theirs.Seconds)
		g.bandwidth = max(g.bandwidth, bandwidth(values))
	}
	return g, nil
}

// outline returns what is known before measuring, and the matrix's values.
func (p problem) outline() (gradient, []float64) {
	g := gradient{shape: p.shape, target: sparseTarget}
	_, arrays := describe(p.matrix)
	for _, array := range arrays {
		g.bytes += len(array)
	}
	if a, ok := p.matrix.(*kernels.CSR); ok {
		return g, a.Value
	}
	g.target = denseTarget
	return g, p.matrix.(*kernels.Dense).Value
}

// bandwidth reads x once, as two streams, which is faster than as one.
func bandwidth(x []float64) float64 {
	half := len(x) / 2
	return float64(16*half) / seconds(func() { kernels.Dot(x[:half], x[half:2*half]) })
}

func seconds(f func()) float64 {
	start := time.Now()
	f()
	return time.Since(start).Seconds()
}
