package dvr

import (
	"math"

	"proxfit/internal/problem"
	"proxfit/kernels"
)

// outerLoop chooses Catalyst's momentum. The paper takes l2 for the objective's strong convexity,
// which may be 0 and is often far too little. This measures the curvature along the way from one
// check to the next. If that is too much, flatter directions come to dominate the way, and lower it.
type outerLoop struct {
	*site
	accelerated bool
	convexity   float64 // in the metric
	measured    bool
	taken       int // outer steps

	x, margins []float64 // at the last check
}

// begin follows a check of the start.
func (o *outerLoop) begin(start problem.Point) {
	o.convexity, o.measured, o.taken, o.margins = 0, false, 0, nil
	if o.Options.AsPublished && o.stronglyConvex() {
		o.convexity, o.measured = o.Penalty.L2, true
	}
}

// momentum returns (1 − √q)/(1 + √q), where q = σ/(σ + β), for the next outer step.
func (o *outerLoop) momentum(stiffness float64) float64 {
	if !o.accelerated {
		return 0
	}
	root := math.Sqrt(min(1, o.convexity/stiffness))
	if o.taken++; !o.measured {
		return float64(o.taken-1) / float64(o.taken+2)
	}
	if o.Options.AsPublished {
		return (1 - root) / (1 + root)
	}
	return min(1, float64(o.taken-1)/float64(o.taken+2), (1-root)/(1+root))
}

// observe is collective.
func (o *outerLoop) observe(c check) {
	margins := o.Certifier().Margins()
	if o.margins != nil {
		if curvature := o.secant(c.x, margins); curvature > 0 && curvature < math.Inf(1) {
			o.convexity, o.measured = curvature*0.5, true
		}
	}
	o.x, o.margins = append(o.x[:0], c.x...), append(make([]float64, 0), margins...)
}

// secant returns the objective's mean curvature between the last check and this one.
func (o *outerLoop) secant(x, margins []float64) float64 {
	bend := 0.0
	for _, i := range o.live {
		rise := o.Loss.Slope(margins[i], o.Target[i]) - o.Loss.Slope(o.margins[i], o.Target[i])
		bend += o.Weight[i] * rise * (margins[i] - o.margins[i])
	}
	way, d := o.x, o.Features
	kernels.Axpy(way, -1, x)
	length := way[d] * way[d]
	for j, step := range o.metric.Step {
		length += way[j] * way[j] / step
	}
	return (o.Sum(bend) + o.Penalty.L2*kernels.Dot(way[:d], way[:d])) / length
}
