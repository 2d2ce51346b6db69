package solvertest

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
)

// The formulas here are the manual's, written without any code of the solvers or of package objective.

// row returns one row's loss and its derivative. Huber's δ is 1, and Tweedie's power 1.5.
func (c Case) row(y, z float64) (loss, derivative float64) {
	switch r, hinge := z-y, max(0, 1-y*z); {
	case c.Loss == "logistic":
		return max(0, -y*z) + math.Log1p(math.Exp(-math.Abs(z))), -y / (1 + math.Exp(y*z))
	case c.Loss == "squared-hinge":
		return hinge * hinge, -2 * y * hinge
	case c.Loss == "poisson":
		return math.Exp(z) - y*z + math.Log(math.Pow(y, y)) - y, math.Exp(z) - y
	case c.Loss == "gamma":
		return z - math.Log(y) + y*math.Exp(-z) - 1, 1 - y*math.Exp(-z)
	case c.Loss == "tweedie":
		return 2*y*math.Exp(-z/2) + 2*math.Exp(z/2) - 4*math.Sqrt(y), math.Exp(z/2) - y*math.Exp(-z/2)
	case c.Loss == "huber" && math.Abs(r) > 1:
		return math.Abs(r) - 0.5, math.Copysign(1, r)
	default:
		return r * r / 2, r
	}
}

// blocks returns each feature's block, and each block's norm in w and its l1.
func (c Case) blocks(w []float64) (of []int, norm, lambda []float64) {
	of, norm, lambda = make([]int, len(w)), make([]float64, len(w)), make([]float64, len(w))
	for j, v := range w {
		of[j] = c.Penalty.BlockOf(j)
		norm[of[j]], lambda[of[j]] = math.Hypot(norm[of[j]], v), math.Hypot(lambda[of[j]], c.Penalty.L1)
		if c.Penalty.Weights != nil {
			lambda[of[j]] = c.Penalty.L1 * c.Penalty.Weights[of[j]]
		}
	}
	return of, norm, lambda
}

// Smooth returns the loss at x = (w, b) and its gradient, by plain loops.
func (c Case) Smooth(x []float64) (float64, []float64) {
	a, d := c.Matrix, c.Matrix.Cols
	loss, gradient := 0.0, make([]float64, d+1)
	for i := range a.Rows {
		if c.Weight[i] == 0 {
			continue
		}
		z := x[d]
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			z += a.Value[k] * x[a.Index[k]]
		}
		value, derivative := c.row(c.Target[i], z)
		loss, derivative = loss+c.Weight[i]*value, c.Weight[i]*derivative
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			gradient[a.Index[k]] += a.Value[k] * derivative
		}
		if c.Intercept {
			gradient[d] += derivative
		}
	}
	return loss, gradient
}

// Objective returns F at a point.
func (c Case) Objective(point objective.Point) float64 {
	d := c.Matrix.Cols
	x := make([]float64, d+1)
	point.Scatter(x)
	x[d] = point.Intercept
	loss, _ := c.Smooth(x)
	_, norm, lambda := c.blocks(x[:d])
	for b, t := range norm {
		loss += c.Penalty.L2 / 2 * t * t
		if c.Penalty.Convex() {
			loss += lambda[b] * t
		} else { // Minimise takes none of these, and package objective tests their values
			loss += c.Penalty.Scalar.Value(t, lambda[b])
		}
	}
	return loss
}

// Minimise finds the optimum of a small, well-scaled problem to rounding, by serial accelerated
// proximal gradient with restarts. The penalty must be convex.
func (c Case) Minimise() objective.Point {
	d, step, momentum := c.Matrix.Cols, 4.0, 0.0
	x, ahead := make([]float64, d+1), make([]float64, d+1)
	for range 20000 {
		_, gradient := c.Smooth(ahead)
		next, move := make([]float64, d+1), make([]float64, d+1)
		for ; ; step /= 2 {
			floats.AddScaledTo(next, ahead, -step, gradient)
			of, norm, lambda := c.blocks(next[:d])
			for j, b := range of {
				next[j] *= max(0, 1-step*lambda[b]/max(norm[b], math.SmallestNonzeroFloat64)) / (1 + step*c.Penalty.L2)
			}
			floats.SubTo(move, next, ahead)
			if _, after := c.Smooth(next); step*floats.Distance(after, gradient, 2) <= floats.Norm(move, 2)+1e-15 {
				break
			}
		}
		travelled := floats.SubTo(make([]float64, d+1), next, x)
		x, momentum = next, momentum+1
		if floats.Norm(move, math.Inf(1)) < 1e-13*step {
			break
		}
		if floats.Dot(move, travelled) < 0 {
			momentum = 0
		}
		floats.AddScaledTo(ahead, x, momentum/(momentum+3), travelled)
	}
	return objective.NewPoint(x[:d], x[d])
}

// ExpectOptimal checks that a solve converged, that its objective is the point's own and within
// its tolerance of the optimum, and that no check claimed a smaller gap than the truth.
func (c Case) ExpectOptimal(tb testing.TB, out Outcome, optimum float64) {
	tb.Helper()
	const rounding = 1e-11
	if out.Status != optim.Converged {
		tb.Fatalf("%v after %d updates, at error %g", out.Status, out.Updates, out.Error())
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
