package solvertest

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
)

// Smooth returns the loss at x = (w, b) and its gradient, by plain loops.
func (c Case) Smooth(x []float64) (float64, []float64) {
	a, d := c.Matrix, c.Matrix.Cols
	z, gradient := make([]float64, a.Rows), make([]float64, d+1)
	for i := range z {
		z[i] = x[d]
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			z[i] += a.Value[k] * x[a.Index[k]]
		}
	}
	loss := c.Loss.Eval(z, z, c.Target, c.Weight)
	for i, slope := range z {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			gradient[a.Index[k]] += a.Value[k] * slope
		}
		if c.Intercept {
			gradient[d] += slope
		}
	}
	return loss, gradient
}

// Objective returns F at a point.
func (c Case) Objective(point problem.Point) float64 {
	d := c.Matrix.Cols
	x := make([]float64, d+1)
	point.Scatter(x)
	x[d] = point.Intercept
	loss, _ := c.Smooth(x)
	return loss + c.Penalty.Value(x[:d])
}

// Minimise finds the optimum of a small, well-scaled problem to rounding, by serial accelerated
// proximal gradient with restarts. It uses no solver, kernel block or duality gap.
func (c Case) Minimise() problem.Point {
	d, step, momentum := c.Matrix.Cols, 4.0, 0.0
	x, ahead := make([]float64, d+1), make([]float64, d+1)
	for range 20000 {
		_, gradient := c.Smooth(ahead)
		next, move := make([]float64, d+1), make([]float64, d+1)
		for ; ; step /= 2 {
			floats.AddScaledTo(next, ahead, -step, gradient)
			c.Penalty.Prox(next[:d], next[:d], slices.Repeat([]float64{step}, d))
			floats.SubTo(move, next, ahead)
			if _, after := c.Smooth(next); step*floats.Distance(after, gradient, 2) <= floats.Norm(move, 2)+1e-15 {
				break
			}
		}
		travelled := floats.SubTo(make([]float64, d+1), next, x)
		if x, momentum = next, momentum+1; floats.Norm(move, math.Inf(1)) < 1e-13*step {
			break
		}
		if floats.Dot(move, travelled) < 0 {
			momentum = 0
		}
		floats.AddScaledTo(ahead, x, momentum/(momentum+3), travelled)
	}
	return problem.NewPoint(x[:d], x[d])
}

// ExpectOptimal checks that a solve converged, that its objective is the point's own and within
// its tolerance of the optimum, and that no check claimed a smaller gap than the truth.
func (c Case) ExpectOptimal(tb testing.TB, out Outcome, optimum float64) {
	tb.Helper()
	const rounding = 1e-11
	if out.Status != solver.Converged {
		tb.Fatalf("%v after %d updates, at error %g: %s", out.Status, out.Updates, out.Error(), out.Cause)
	}
	if own := c.Objective(out.Point); !(math.Abs(own-out.Objective) <= rounding*own) {
		tb.Errorf("reported objective %.15g, but the point has %.15g", out.Objective, own)
	}
	if tol := max(c.Tol, 1e-8); !(math.Abs(out.Objective-optimum) <= (tol+rounding)*out.Objective) {
		tb.Errorf("objective %.15g, want %.15g", out.Objective, optimum)
	}
	for _, check := range out.Checks {
		if check.Gap != nil && *check.Gap < check.Objective*(1-rounding)-optimum {
			tb.Errorf("update %d: gap %g is below the true error %g", check.Updates, *check.Gap, check.Objective-optimum)
		}
	}
}

// Variant is a named problem.
type Variant struct {
	Name string
	Case
}

// Variants returns small problems with one loss, and each kind of convex penalty and of row weight.
func Variants(loss problem.LossKind) []Variant {
	const rows, cols = 150, 24
	groups, weights := make([]int32, cols), make([]float64, cols)
	for j := range cols {
		groups[j], weights[j] = int32(j%7), float64(j%4)/2
	}
	var variants []Variant
	add := func(name string, change func(*Case)) {
		c := Random(uint64(len(variants)), loss, rows, cols, 0.5)
		c.Penalty.L1 = 0.03
		change(&c)
		variants = append(variants, Variant{loss.Name + "/" + name, c})
	}
	add("lasso", func(*Case) {})
	add("no intercept", func(c *Case) { c.Intercept, c.Dense = false, true })
	add("elastic net", func(c *Case) { c.Penalty.L2, c.Dense = 0.02, true })
	add("ridge", func(c *Case) { c.Penalty.L1, c.Penalty.L2 = 0, 0.02 })
	add("no penalty", func(c *Case) { c.Penalty.L1 = 0 })
	add("zero weights", func(c *Case) { c.Penalty.Weights = weights })
	add("groups", func(c *Case) { c.Penalty.Groups = problem.NewGroups(groups) })
	add("free group", func(c *Case) { c.Penalty.Groups, c.Penalty.Weights = problem.NewGroups(groups), weights[:7] })
	add("rows left out", func(c *Case) {
		clear(c.Weight[:rows/2])
		floats.Scale(2, c.Weight)
	})
	return variants
}
