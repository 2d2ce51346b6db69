package objective

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// RiskSets place this rank's rows among the distinct times, over all ranks, at which an event occurs.
type RiskSets struct {
	Times  int
	Last   []int32   // by row: how many of those times it is at risk at
	Events []float64 // by row: 1 for an event, and 0 if it is censored
	// Sum and Max combine all ranks' vectors in place.
	Sum, Max func([]float64)
}

// cox is the negative partial log-likelihood with Breslow's ties, less its infimum:
//
//	f(z) = Σ_k D_k·log(S_k/D_k) − Σ_i v_i·δ_i·z_i,
//
// where D_k is the weight of the events at time k, and S_k = Σ v_i·exp(z_i) over the rows at risk then. Adding a
// constant to z changes nothing. Eval and Conjugate are collective, and return the terms of this rank's rows.
type cox struct {
	rows
	*RiskSets
	offsets []float64
	died    []float64 // v_i·δ_i
	// By time, from 1. Entry 0 is for the rows that are never at risk.
	deaths, atRisk, hazard []float64
}

// leastRisk is the least S_k, relative to the greatest exp(z), whose inverse can be summed without overflow.
const leastRisk = 1e-290

func newCox(r Response) cox {
	n, times := len(r.Weights), r.RiskSets.Times+1
	l := cox{rows: rows{r.Labels, r.Weights}, RiskSets: r.RiskSets, offsets: r.Offsets, died: floats.MulTo(make([]float64, n), r.Weights, r.RiskSets.Events)}
	l.deaths, l.atRisk, l.hazard = make([]float64, times), make([]float64, times), make([]float64, times)
	l.sumByTime(l.deaths, l.died)
	return l
}

// sumByTime adds up all ranks' terms by the last time at which their rows are at risk.
func (l cox) sumByTime(dst, terms []float64) {
	clear(dst)
	for i, k := range l.Last {
		dst[k] += terms[i]
	}
	l.Sum(dst)
}

// sumAtRisk sets atRisk to the sum of the terms over each risk set.
func (l cox) sumAtRisk(terms []float64) {
	l.sumByTime(l.atRisk, terms)
	for k := range slices.Backward(l.atRisk[1:]) {
		l.atRisk[k] += l.atRisk[k+1]
	}
}

func (cox) Traits() Traits { return Traits{Smoothness: math.Inf(1)} }

// Eval sets derivative_i = v_i·exp(z_i)·H − v_i·δ_i, where H = Σ D_k/S_k is the cumulative hazard at the row's time.
func (l cox) Eval(derivative, z []float64, _ int) (sum float64) {
	copy(derivative, z)
	if l.offsets != nil {
		floats.Add(derivative, l.offsets)
	}
	greatest := []float64{math.Inf(-1)}
	for i, margin := range derivative {
		if l.counts(i) && margin > greatest[0] {
			greatest[0] = margin
		}
	}
	l.Max(greatest)
	for i, margin := range derivative {
		derivative[i] = 0
		if l.counts(i) {
			derivative[i], sum = l.v[i]*math.Exp(margin-greatest[0]), sum+l.died[i]*(greatest[0]-margin)
		}
	}
	l.sumAtRisk(derivative)
	for k := 1; k <= l.Times; k++ {
		l.hazard[k] = l.hazard[k-1] + l.deaths[k]/max(l.atRisk[k], leastRisk)
	}
	for i, k := range l.Last {
		derivative[i] = derivative[i]*l.hazard[k] - l.died[i]
		if l.died[i] > 0 && l.atRisk[k] < leastRisk {
			sum = math.Inf(1)
		} else if l.died[i] > 0 {
			sum += l.died[i] * math.Log(l.atRisk[k]/l.deaths[k])
		}
	}
	return sum
}

func (l cox) counts(i int) bool { return l.v[i] > 0 && l.Last[i] > 0 }

func (l cox) Derivatives(derivative, z []float64, first int) { l.Eval(derivative, z, first) }

// HessianWeights are the rows' expected events u = s + v·δ. The Hessian is diag(u) less a term of rank one for
// each risk set, and centring the columns, as for an intercept, accounts for most of those.
func (l cox) HessianWeights(dst, derivative []float64, first int) {
	for i, s := range derivative {
		dst[i] = max(0, s+l.died[first+i])
	}
}

func (l cox) DualSlack(dst, derivative []float64, first int) {
	l.HessianWeights(dst, derivative, first)
}

// Conjugate is Σ u_i·log(u_i/v_i) − Σ_k [R_k·log(1 + D_k/R_k) + D_k·log(1 + R_k/D_k)] − s·offset, with R_k = Σ s_i
// over the rows at risk. It needs u ≥ 0, R ≥ 0 and Σ s = 0. At the maximiser, the hazards have H_k/H_k₋₁ = 1 + D_k/R_k.
func (l cox) Conjugate(scale float64, derivative []float64, _ int) (sum float64) {
	l.sumAtRisk(derivative)
	if !(math.Abs(l.atRisk[0]) <= domainSlack && slices.Min(l.atRisk) >= -domainSlack) {
		return math.Inf(1)
	}
	for i, k := range l.Last {
		switch u := scale*derivative[i] + l.died[i]; {
		case u < -domainSlack*l.v[i]:
			return math.Inf(1)
		case u > 0:
			sum += u * math.Log(u/l.v[i])
		}
		if ratio := scale * l.atRisk[k] / l.deaths[k]; l.died[i] > 0 && ratio > leastRisk {
			sum -= l.died[i] * (ratio*math.Log1p(1/ratio) + math.Log1p(ratio))
		}
	}
	if l.offsets != nil {
		sum -= scale * floats.Dot(derivative, l.offsets)
	}
	return sum
}
