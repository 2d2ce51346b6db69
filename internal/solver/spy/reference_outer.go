package spy

import (
	"math"
	"math/bits"

	"proxfit/internal/objective"
	"proxfit/internal/solver/paramserver"
	"proxfit/mpi"
)

// This file is Algorithm 4.1, Reconditioned-Spy, and Algorithm SM5.1, Catalyst-Spy, by the paper's equation
// numbers. Both run Spy on H_ℓ = F + (ρ/2)‖x − y_ℓ‖², equation (4.7). In plain Spy, ρ and y stay 0.

// choices are what the default chooses differently. The methods of published are the paper's.
type choices interface {
	c(certain int) float64 // how many other features a mask holds, on average
	rho(mu, L, pi float64) float64
	restarts(o *outerLoop, x *vector) bool // whether to drop Catalyst's momentum
}

type published struct{ *masks }

func (p published) c(int) float64 {
	if p.params.Explore > 0 {
		return p.params.Explore
	}
	return math.Ldexp(max(p.params.MinFixed, p.params.ExploreShare*float64(p.Features)), p.Backoffs)
}

// rho is (4.5): ρ = (κL − μ)/(1 − κ), with κ = (1 − √(π − α))/(1 + √(π − α)) and α = π/2.
func (p published) rho(mu, L, pi float64) float64 {
	root := math.Sqrt(pi / 2)
	kappa := (1 - root) / (1 + root)
	return max((kappa*L-mu)/(1-kappa), p.params.MinRho*L)
}

func (published) restarts(*outerLoop, *vector) bool { return false }

type outerLoop struct {
	*paramserver.Coordinator
	masks   *masks
	r       objective.Penalty
	rho     float64
	warming bool // Section 6's warm start is DAve-PG, so there is no outer loop yet

	y, last     *vector // y_ℓ, and the last inner solution x_ℓ
	ell, epochs int     // ℓ, and this inner solve's epochs so far
	alpha       float64 // Nesterov's sequence
	firstGap    float64 // bounds F − min F at the start

	// Catalyst starts an inner solve from y, but the workers' x_i were made near x_ℓ.
	// So lag·(y − x_ℓ) is added to x̄, where lag is the sum of α_i over the workers that have not stepped since.
	lag     float64
	late    []bool // by rank: it counts in lag
	current []bool // by rank: it has been sent an x of this inner solve

	moved            []int32 // scratch, like the next two
	values, gradient []float64
}

// begin initialises ρ, and y_1 = x_1 = x.
func (o *outerLoop) begin(x *vector) {
	params := o.masks.params
	if params.variant == plain || o.warming {
		return
	}
	o.y.set(x.entries(o.values))
	o.last.set(x.entries(o.values))
	o.ell, o.epochs, o.lag = 1, 0, 0
	clear(o.late)
	if params.Rho != nil {
		o.rho = *params.Rho
	} else {
		o.rho = o.masks.rho(o.Mu(), o.L, o.pi())
	}
	o.alpha = math.Sqrt(o.q())
	if o.alpha == 0 {
		o.alpha = 1
	}
}

// pi is π = c/d of (4.5).
func (o *outerLoop) pi() float64 { return min(1, o.masks.c(len(o.y.support))/float64(o.Features)) }

// q is Catalyst's μ/(μ + ρ).
func (o *outerLoop) q() float64 {
	if mu := o.Mu(); mu > 0 {
		return mu / (mu + o.rho)
	}
	return 0
}

// innerGamma is the step on H_ℓ: 2/(μ + L + 2ρ) of (4.5), when γ = 2/(μ + L).
func (o *outerLoop) innerGamma() float64 { return o.Gamma / (1 + o.Gamma*o.rho) }

// innerAverage sets dst, on some variables, to the x̄ of Spy on H_ℓ: (x̄ + γρ·y)/(1 + γρ).
func (o *outerLoop) innerAverage(dst []float64, variables []int32) {
	weight, y, last := o.Gamma*o.rho, o.y.at, o.last.at
	shrink := 1 / (1 + weight)
	for _, j := range variables {
		dst[j] = shrink * (o.XBar[j] + weight*y[j] + o.lag*(y[j]-last[j]))
	}
}

// received notes that a worker's change is in x̄.
func (o *outerLoop) received(i int) {
	if o.late[i] && o.current[i] {
		o.late[i], o.lag = false, o.lag-o.Pis[i]
	}
}

// advance follows an epoch. If x solves H_ℓ, it becomes x_ℓ₊₁, and y_ℓ₊₁ = x_ℓ₊₁ + β_ℓ·(x_ℓ₊₁ − x_ℓ).
// It returns the whole blocks on which y has changed.
func (o *outerLoop) advance(x *vector) []int32 {
	o.epochs++
	if o.masks.params.variant == plain || o.warming || !o.solved(x) {
		return nil
	}
	o.moved = o.masks.union(o.moved[:0], o.y.support, x.support)
	beta := 0.0
	if o.masks.params.variant == catalyst {
		beta, o.lag = o.beta(x), 1
		for _, i := range o.Working {
			o.late[i], o.current[i] = true, false
		}
	}
	for _, j := range o.moved {
		o.y.at[j] = x.at[j] + beta*(x.at[j]-o.last.at[j])
	}
	o.y.relist(o.moved)
	o.last.set(x.entries(o.values))
	o.ell, o.epochs = o.ell+1, 0
	return o.moved
}

// beta is α_ℓ·(1 − α_ℓ)/(α_ℓ² + α_ℓ₊₁), where α_ℓ₊₁² = (1 − α_ℓ₊₁)·α_ℓ² + q·α_ℓ₊₁.
func (o *outerLoop) beta(x *vector) float64 {
	alpha := o.alpha
	if o.masks.restarts(o, x) {
		alpha = 1
	}
	b := alpha*alpha - o.q()
	o.alpha = (math.Sqrt(b*b+4*alpha*alpha) - b) / 2
	return alpha * (1 - alpha) / (alpha*alpha + o.alpha)
}

// solved applies the inner stopping criterion.
func (o *outerLoop) solved(x *vector) bool {
	mu, rho, delta := o.Mu(), o.rho, o.masks.params.Delta
	switch o.masks.params.InnerStop {
	case oneEpoch: // as in the paper's experiments
		return true
	case epochBudget: // C1, where 1 − α + π − π_ℓ is the contraction in an epoch
		contraction := 1 - o.masks.probability(len(o.y.support)) + o.pi()/2
		return float64(o.epochs) >= ((1+delta)*math.Log(float64(o.ell))+math.Log((2*mu+rho)/((1-delta)*rho)))/-math.Log(contraction)
	}
	if bits.OnesCount(uint(o.epochs)) != 1 { // a test is dense, so it comes after 1, 2, 4, … epochs
		return false
	}
	residual, noise := o.residual(x)
	return residual <= noise || o.accurate(residual, math.Sqrt(between(o.Steps, x, o.y, o.y)))
}

// accurate applies C2, C3, C2′ or C3′ to a point at some distance from y. They speak of the unknown
// inner optimum p. As H is (μ + ρ)-strongly convex, a subgradient of length r bounds
// ‖x − p‖ by r/(μ + ρ), and H(x) − H(p) by r²/(2(μ + ρ)).
func (o *outerLoop) accurate(r, distance float64) bool {
	mu, rho, ell, delta := o.Mu(), o.rho, float64(o.ell), o.masks.params.Delta
	miss, excess, root := r/(mu+rho), r*r/(2*(mu+rho)), math.Sqrt(o.q())
	switch absolute, accelerated := o.masks.params.InnerStop == absoluteAccuracy, o.masks.params.variant == catalyst; {
	case !accelerated && absolute: // C2, as ‖y − p‖ ≥ distance − miss
		return miss <= math.Sqrt((1-delta)*rho/((2*mu+rho)*math.Pow(ell, 1+delta)))*(distance-miss)
	case !accelerated: // C3
		return miss <= math.Sqrt(rho/(4*(2*mu+rho)*math.Pow(ell, 2+2*delta)))*distance
	case absolute && mu > 0: // C2′
		return excess <= math.Pow(1-root/2, ell)*2*o.firstGap/9
	case absolute:
		return excess <= math.Pow(ell, -4-delta)*2*o.firstGap/9
	case mu > 0: // C3′
		return excess <= root/(2-root)*rho*distance*distance/2
	}
	return excess <= rho*distance*distance/(2*ell*ell)
}

// residual returns the length of H's shortest subgradient at x, and the length that rounding alone
// may cause. It takes a dense gradient from every worker.
func (o *outerLoop) residual(x *vector) (length, noise float64) {
	const rounding = 1e-12
	if o.gradient == nil {
		o.gradient = make([]float64, o.Features+1)
	}
	r, g := &o.r, o.gradient
	o.Interrupt(paramserver.TagProbe)
	probe(o.Steps, g, x.at)
	size := 0.0
	for j, v := range x.at {
		scale := o.Scale(int32(j))
		g[j] += o.rho * (v - o.y.at[j]) / scale
		if j < o.Features {
			g[j] += o.Penalty.L2 * v
		}
		size += v * v / scale
	}
	squares := g[o.Features] * g[o.Features]
	var members []int32
	for b := range r.Blocks(o.Features) {
		members = r.AppendMembers(members[:0], b)
		threshold, norm := r.Threshold(b), r.Norm(x.at, b)
		if norm != 0 {
			for _, j := range members {
				g[j] += threshold * x.at[j] / norm
			}
			threshold = 0
		}
		if excess := r.DualNorm(g, b) - threshold; excess > 0 {
			squares += excess * excess * o.Scale(members[0])
		}
	}
	o.Comm.Charge(mpi.Work{Dense: 6 * o.Features})
	return math.Sqrt(squares), rounding * (o.L + o.rho) * math.Sqrt(size)
}

// probe is collective. It sets rank 0's gradient to the loss's gradient at rank 0's x.
func probe(steps *paramserver.Steps, gradient, x []float64) {
	steps.Comm.BcastSparse(0, x)
	steps.Smooth.Gradient(gradient, x)
	steps.Comm.ReduceSparse(0, gradient)
}
