package spy

import (
	"math"
	"math/bits"

	"proxfit/internal/solver/hub"
	"proxfit/mpi"
)

// delta is the paper's δ, which may be anything between 0 and 1.
const delta = 0.5

// solved applies the inner stopping rule to x, at the end of an epoch.
func (o *outerLoop) solved(x *vector) bool {
	switch {
	case o.Options.InnerStop == epochBudget:
		return float64(o.epochs) >= o.budget()
	case !probes(o.Options):
		return true
	case bits.OnesCount(uint(o.epochs)) != 1: // a test is dense, so tests thin out
		return false
	}
	residual, noise := o.residual(x)
	return residual <= noise || o.accurate(residual, math.Sqrt(between(o.Steps, x, o.centre, o.centre)))
}

// budget is the number of epochs in rule C1.
func (o *outerLoop) budget() float64 {
	mu, certain := o.Steps.Convexity(), len(o.centre.support)
	chance := min(1, o.masks.explore(certain)/float64(max(o.Features-certain, 0)))
	contraction := 1 - chance + o.leastChance()/2
	return ((1+delta)*math.Log(float64(o.loop)) + math.Log((2*mu+o.rho)/((1-delta)*o.rho))) / -math.Log(contraction)
}

// accurate applies C2, C3, C2' or C3' to a point at some distance from the centre. The rules speak of the
// unknown inner optimum p. As H is (μ + ρ)-strongly convex, a subgradient of length r bounds
// ‖x − p‖ by r/(μ + ρ), and H(x) − H(p) by r²/(2(μ + ρ)).
func (o *outerLoop) accurate(residual, distance float64) bool {
	mu, rho, loop := o.Steps.Convexity(), o.rho, float64(o.loop)
	absolute := o.Options.InnerStop == absoluteAccuracy
	if o.variant == reconditioned {
		miss := residual / (mu + rho)
		if absolute { // ‖y − p‖ is at least distance − miss
			return miss <= math.Sqrt((1-delta)*rho/((2*mu+rho)*math.Pow(loop, 1+delta)))*(distance-miss)
		}
		return miss <= math.Sqrt(rho/(4*(2*mu+rho)*math.Pow(loop, 2+2*delta)))*distance
	}
	excess, root := residual*residual/(2*(mu+rho)), math.Sqrt(o.ratio())
	switch {
	case absolute && mu > 0:
		return excess <= math.Pow(1-root/2, loop)*2*o.firstGap/9
	case absolute:
		return excess <= math.Pow(loop, -4-delta)*2*o.firstGap/9
	case mu > 0:
		return excess <= root/(2-root)*rho*distance*distance/2
	}
	return excess <= rho*distance*distance/(2*loop*loop)
}

// residual returns the length of the inner objective's shortest subgradient at x, and the length
// that rounding alone may cause. It takes a dense gradient from every worker.
func (o *outerLoop) residual(x *vector) (length, noise float64) {
	const rounding = 1e-12
	p, g := o.penalty, o.gradient
	o.Summon(hub.TagProbe)
	probe(o.Task, o.Steps, g, x.at)
	size := 0.0
	for j, v := range x.at {
		scale := o.Steps.Scale(int32(j))
		if g[j] += o.rho * (v - o.centre.at[j]) / scale; j < o.Features {
			g[j] += o.Penalty.L2 * v
		}
		size += v * v / scale
	}
	squares := g[o.Features] * g[o.Features]
	var members []int32
	for unit := range p.Units(o.Features) {
		members = p.AppendMembers(members[:0], unit)
		strength, norm := p.L1*p.Weight(unit), p.Size(x.at, unit)
		if norm != 0 {
			for _, j := range members {
				g[j] += strength * x.at[j] / norm
			}
			strength = 0
		}
		if excess := p.Size(g, unit) - strength; excess > 0 {
			squares += excess * excess * o.Steps.Scale(members[0])
		}
	}
	o.Comm.Charge(mpi.Work{Dense: 6 * o.Features})
	return math.Sqrt(squares), rounding * (o.Steps.Lipschitz + o.rho) * math.Sqrt(size)
}
