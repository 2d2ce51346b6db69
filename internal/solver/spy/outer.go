package spy

import (
	"math"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
)

// outerLoop is the proximal-point loop around Spy. In plain Spy its ρ and its centre stay zero.
type outerLoop struct {
	*hub.Coordinator
	variant variant
	masks   *masks
	penalty *problem.Penalty // the coordinator's
	rho     float64

	centre, last *vector // y, and the last inner solution, from which Catalyst's y is extrapolated
	loop, epochs int     // the paper's ℓ, and this loop's epochs so far
	alpha        float64 // Nesterov's sequence

	// Catalyst starts an inner solve from y, but the workers' terms were made near the last solution.
	// So lag·(y − last) is added to x̄, where lag is the share of the workers not heard from since.
	lag  float64
	late []bool // by rank: it counts in lag
	told []bool // by rank: it has been sent a model of this loop

	firstGap float64 // bounds F − min F at the start

	moved            []int32 // scratch, like the next two
	values, gradient []float64
}

func newOuterLoop(c *hub.Coordinator, v variant, masks *masks, penalty *problem.Penalty, start solver.Certificate) *outerLoop {
	o := &outerLoop{
		Coordinator: c, variant: v, masks: masks, penalty: penalty, centre: newVector(c.Features), last: newVector(c.Features),
		late: make([]bool, c.Comm.Size()), told: make([]bool, c.Comm.Size()),
		values: make([]float64, c.Features+1), firstGap: start.Objective,
	}
	if start.HasGap {
		o.firstGap = start.Gap
	}
	if probes(c.Options) {
		o.gradient = make([]float64, c.Features+1)
	}
	return o
}

// begin starts the first inner solve at x.
func (o *outerLoop) begin(x *vector) {
	if o.variant == plain {
		return
	}
	o.centre.set(x.entries(o.values))
	o.last.set(x.entries(o.values))
	o.loop, o.epochs, o.lag, o.rho = 1, 0, 0, o.chooseRho()
	clear(o.late)
	if o.alpha = math.Sqrt(o.ratio()); o.alpha == 0 {
		o.alpha = 1
	}
}

// chooseRho starts small by default, and comes nearer to the published value with each setback.
func (o *outerLoop) chooseRho() float64 {
	const growth = 4
	switch {
	case o.Options.Rho != nil:
		return *o.Options.Rho
	case o.Options.AsPublished:
		return o.publishedRho()
	}
	pull := 0.05
	if o.variant == catalyst {
		pull = 0.15
	}
	return min(pull*math.Pow(growth, float64(o.Steps.Setbacks))/o.Steps.Gamma, o.publishedRho())
}

// publishedRho is equation (4.5), kept positive where the problem needs no reconditioning.
func (o *outerLoop) publishedRho() float64 {
	const least = 1e-3
	root := math.Sqrt(o.leastChance() / 2)
	kappa, l := (1-root)/(1+root), o.Steps.Lipschitz
	return max((kappa*l-o.Steps.Convexity())/(1-kappa), least*l)
}

// leastChance is the paper's π = c/d.
func (o *outerLoop) leastChance() float64 {
	return min(1, o.masks.explore(len(o.centre.support))/float64(o.Features))
}

// ratio is Catalyst's q = μ/(μ + ρ). By default μ is 0, and restarts make up for that.
func (o *outerLoop) ratio() float64 {
	if mu := o.Steps.Convexity(); mu > 0 {
		return mu / (mu + o.rho)
	}
	return 0
}

// pull is the weight of the centre beside x̄.
func (o *outerLoop) pull() float64 { return o.Steps.Gamma * o.rho }

// blend sets dst, on some variables, to the point whose prox is the model.
func (o *outerLoop) blend(dst []float64, variables []int32) {
	pull, y, last := o.pull(), o.centre.at, o.last.at
	shrink := 1 / (1 + pull)
	for _, j := range variables {
		dst[j] = shrink * (o.Average[j] + pull*y[j] + o.lag*(y[j]-last[j]))
	}
}

// sent notes that a worker has been given the model.
func (o *outerLoop) sent(rank int) { o.told[rank] = true }

// heard notes that a worker's change is in x̄.
func (o *outerLoop) heard(rank int) {
	if o.late[rank] && o.told[rank] {
		o.late[rank], o.lag = false, o.lag-o.Steps.Shares[rank]
	}
}

// endEpoch takes x as the inner solution if the stopping rule allows. It returns the whole units on
// which the centre has changed.
func (o *outerLoop) endEpoch(x *vector) []int32 {
	if o.epochs++; o.variant == plain || !o.solved(x) {
		return nil
	}
	o.moved = o.masks.include(o.masks.include(o.moved[:0], o.centre.support), x.support)
	o.masks.release(o.moved)
	if o.Intercept {
		o.moved = append(o.moved, int32(o.Features))
	}
	beta := 0.0
	if o.variant == catalyst {
		beta = o.momentum(x)
		o.lag = 1
		for _, rank := range o.Steps.Working {
			o.late[rank], o.told[rank] = true, false
		}
	}
	for _, j := range o.moved {
		o.centre.at[j] = x.at[j] + beta*(x.at[j]-o.last.at[j])
	}
	o.centre.relist(o.moved)
	o.last.set(x.entries(o.values))
	o.loop, o.epochs = o.loop+1, 0
	return o.moved
}

// momentum returns β. By default it starts afresh when the inner solve has fallen short of y, or even
// gone back behind the last solution.
func (o *outerLoop) momentum(x *vector) float64 {
	if !o.Options.AsPublished && (between(o.Steps, x, o.centre, o.last) < 0 || between(o.Steps, o.last, o.centre, x) < 0) {
		o.alpha = 1
	}
	before := o.alpha
	b := before*before - o.ratio()
	o.alpha = (math.Sqrt(b*b+4*before*before) - b) / 2
	return before * (1 - before) / (before*before + o.alpha)
}
