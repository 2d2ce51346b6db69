package problem

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// The dual of F, at slopes s with g = Aᵀs, is
//
//	D(s) = −Loss.Conjugate(s) − Penalty.Conjugate(g),
//
// and D(s) ≤ min F for every s. To make it finite, the slopes of a model are mended twice:
// Balance removes their correlation with the intercept and the unpenalised features, and
// DualScale shrinks them until no other feature's correlation exceeds its penalty.

// Unweighted returns the ascending features on which L1 has no hold, whatever its value.
func (p *Penalty) Unweighted(features int) []int32 {
	if p.Weights == nil {
		return nil
	}
	var free []int32
	for j := range features {
		if p.Weights[p.UnitOf(j)] == 0 {
			free = append(free, int32(j))
		}
	}
	return free
}

// MaxL1 returns max ‖g_u‖/weight_u over the weighted units. Where g is the gradient at the best
// model without those units, it is the smallest L1 that keeps them all at zero.
func (p *Penalty) MaxL1(g []float64) float64 {
	largest := 0.0
	for u := range p.Units(len(g)) {
		if t, weight := p.Size(g, u), p.Weight(u); weight > 0 && t > largest*weight {
			largest = t / weight
		}
	}
	return largest
}

// DualScale returns the factor, at most 1, that brings g into the conjugate's domain.
func (p *Penalty) DualScale(g []float64) float64 {
	if p.L2 > 0 {
		return 1
	}
	if largest := p.MaxL1(g); largest > p.L1 {
		return p.L1 / largest
	}
	return 1
}

// Conjugate returns a convex penalty's conjugate at DualScale(g)·g.
func (p *Penalty) Conjugate(g []float64) float64 {
	if p.L2 == 0 {
		return 0
	}
	sum := 0.0
	for u := range p.Units(len(g)) {
		if excess := p.Size(g, u) - p.L1*p.Weight(u); excess > 0 {
			sum += excess * excess
		}
	}
	return sum / (2 * p.L2)
}

// Gap returns the duality gap from the objective and the sum of the two conjugates.
// Where these are no use it falls back on zero slopes, whose dual value is 0.
func Gap(objective, conjugates float64) float64 {
	if !(conjugates < 0) {
		return objective
	}
	return max(0, objective+conjugates)
}

// Balance solves gram·δ = correlation in place, where gram = Bᵀ·diag(room)·B is given by its
// row-major lower triangle, and correlation = Bᵀs for some columns B. Then s − room·Bδ is
// uncorrelated with B. Columns may be collinear. It reports whether a solution exists.
func Balance(gram, correlation []float64) bool {
	n := len(correlation)
	norm, rhs := make([]float64, n), mat.NewVecDense(n, nil)
	for j := range n {
		if diagonal := gram[j*n+j]; diagonal > 0 && !math.IsInf(diagonal, 0) {
			norm[j] = 1 / math.Sqrt(diagonal)
		} else if correlation[j] != 0 {
			return false
		}
		rhs.SetVec(j, correlation[j]*norm[j])
	}
	// A slight ridge lets collinear columns through, and refinement takes its bias out again.
	const ridge, refinements = 1e-12, 3
	exact, ridged := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	for j := range n {
		for k := range j + 1 {
			exact.SetSym(j, k, gram[j*n+k]*norm[j]*norm[k])
			ridged.SetSym(j, k, exact.At(j, k))
		}
		ridged.SetSym(j, j, 1+ridge)
	}
	var factor mat.Cholesky
	if !factor.Factorize(ridged) {
		return false
	}
	solution, left, step := mat.NewVecDense(n, nil), mat.VecDenseCopyOf(rhs), mat.NewVecDense(n, nil)
	for range refinements {
		if factor.SolveVecTo(step, left) != nil {
			return false
		}
		solution.AddVec(solution, step)
		left.MulVec(exact, solution)
		left.SubVec(rhs, left)
	}
	total := 0.0
	for j := range n {
		correlation[j] = solution.AtVec(j) * norm[j]
		total += gram[j*n+j] * norm[j] * norm[j]
	}
	return left.Norm(2) <= 1e-8*rhs.Norm(2)+1e-15*total
}
