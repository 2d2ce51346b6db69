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

	"proxfit/internal/synth"
	"proxfit/kernels"
)

// The speed-ups that the kernels aim for.
const denseTarget, sparseTarget = 1.3, 1.5

// rounds is how often each side runs. They take turns, and each one's best time counts.
const rounds = 15

// A Report is the outcome of Run.
type Report struct {
	ISA       string     `json:"isa"`
	Gradients []Gradient `json:"gradients"`
}

// A Gradient compares two ways to compute Aᵀ(Aw − y).
type Gradient struct {
	Shape       string  `json:"shape"` // the workload whose shape the matrix has
	Dense       bool    `json:"dense"`
	Rows        int     `json:"rows"`
	Cols        int     `json:"cols"`
	Bytes       int     `json:"bytes"` // of the matrix
	Seconds     float64 `json:"seconds"`
	Peer        string  `json:"peer"` // with its version, and for OpenBLAS the kernel that it ran
	PeerSeconds float64 `json:"peer_seconds"`
	Speedup     float64 `json:"speedup"`
	Target      float64 `json:"target"`
	// Bandwidth is the bytes per second at which one thread merely reads the
	// matrix's values, and BandwidthShare the gradient's own rate as a share of it.
	Bandwidth      float64 `json:"bandwidth"`
	BandwidthShare float64 `json:"bandwidth_share"`
}

// Run measures the gradient on the shapes of the three workloads. It takes some
// seconds and about 1.5 GB. python is an interpreter whose SciPy uses OpenBLAS.
func Run(ctx context.Context, python string) (Report, error) {
	return run(ctx, python, 1)
}

// run divides the number of rows by shrink.
func run(ctx context.Context, python string, shrink int) (Report, error) {
	text, err := synth.New(synth.Spec{Kind: "text", Rows: 200_000 / shrink, Seed: 1})
	if err != nil {
		return Report{}, err
	}
	sparse, _ := text.Matrix(0, text.Rows)
	// A dense product's time does not depend on the values.
	values := uniform(60_000 / shrink * 784)
	dense := func(rows, cols int) *kernels.Dense {
		return &kernels.Dense{Rows: rows, Cols: cols, Value: values[:rows*cols]}
	}
	report := Report{ISA: kernels.ISA()}
	for _, p := range []problem{
		newProblem("fashion", dense(60_000/shrink, 784)),
		newProblem("wide", dense(1000/shrink, 20_000)),
		newProblem("text", asLoaded(sparse)),
	} {
		g, err := p.compare(ctx, python)
		if err != nil {
			return Report{}, fmt.Errorf("gradient on %s: %w", p.shape, err)
		}
		report.Gradients = append(report.Gradients, g)
	}
	return report, nil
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

func (p problem) compare(ctx context.Context, python string) (Gradient, error) {
	q, err := startPeer(ctx, python, p)
	if err != nil {
		return Gradient{}, err
	}
	defer q.stop()

	g, values := p.outline()
	g.Peer, g.Seconds, g.PeerSeconds = q.name, math.Inf(1), math.Inf(1)
	ours := make([]float64, g.Cols)
	residuals := func(_, first int, z []float64) { kernels.Axpy(z, -1, p.y[first:first+len(z)]) }
	for range rounds {
		g.Seconds = min(g.Seconds, seconds(func() { p.matrix.Gradient(ours, p.w, residuals, nil) }))
		theirs, err := q.gradient()
		if err != nil {
			return Gradient{}, err
		}
		if !floats.EqualApprox(ours, theirs.Gradient, 1e-9) {
			return Gradient{}, fmt.Errorf("the result differs from that of %s", q.name)
		}
		g.PeerSeconds = min(g.PeerSeconds, theirs.Seconds)
		g.Bandwidth = max(g.Bandwidth, bandwidth(values))
	}
	g.Speedup, g.BandwidthShare = g.PeerSeconds/g.Seconds, float64(g.Bytes)/g.Seconds/g.Bandwidth
	return g, nil
}

// outline returns what is known before measuring, and the matrix's values.
func (p problem) outline() (Gradient, []float64) {
	g := Gradient{Shape: p.shape, Rows: len(p.y), Cols: len(p.w), Target: sparseTarget}
	_, arrays := describe(p.matrix)
	for _, array := range arrays {
		g.Bytes += len(array)
	}
	if a, ok := p.matrix.(*kernels.CSR); ok {
		return g, a.Value
	}
	g.Dense, g.Target = true, denseTarget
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
