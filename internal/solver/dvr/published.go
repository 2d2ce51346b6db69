package dvr

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
)

// published is Algorithm 1, or with a proximal term Algorithm 2, with the paper's parameters.
type published struct {
	*dual
	outer      outerLoop
	stiffness  float64
	coin, dice *rand.Rand // the coin is the same on all nodes
	sampler    *aliasTable
	relaxation []float64 // by row: αη/p_ij
	pComm      float64

	innerSteps, left int // K, and how much of it remains
}

func newPublished(s *site, accelerated bool) *published {
	s.chooseVariables(false)
	p := &published{
		dual: newDual(s), outer: outerLoop{site: s, accelerated: accelerated},
		coin: s.Random(0), dice: s.ownRandom(),
	}
	lipschitz := s.lipschitz()
	c := s.constants(s.boundStochastic(), lipschitz)
	if accelerated {
		p.stiffness = c.stiffness(s.Options.Beta, 0)
	}
	p.stiffen(p.stiffness)
	if largest := p.weighRows(); !s.net.alone() { // p_comm makes the two bounds on η equal
		lowest, _ := s.net.spectrum(s.share * (1 + lipschitz*floats.Max(p.inverse)))
		kappaComm := s.net.lowest / lowest
		p.pComm = 1 / (1 + 2*largest*s.net.polynomial.gap()/kappaComm)
	}
	// The inner loop is one pass, as in the paper's experiments. With very few rows it would often miss some.
	const fewestSteps = 16
	p.innerSteps = int(math.Ceil(max(c.rows, fewestSteps) / (1 - p.pComm)))
	return p
}

// weighRows is collective. Rows are drawn in proportion to 1 + L_ij/σ_i, and η is as large as the node
// with the largest sum of these allows. It returns that sum, m + κ_s.
func (p *published) weighRows() float64 {
	importance := make([]float64, len(p.Target))
	for _, i := range p.live {
		importance[i] = 1 + p.Loss.Smoothness()*p.Weight[i]*p.coupling[i]
	}
	sum := floats.Sum(importance)
	largest := p.most(sum)
	p.sampler, p.relaxation = newAliasTable(importance), importance
	for _, i := range p.live {
		p.relaxation[i] = sum / largest / importance[i]
	}
	return largest
}

func (p *published) begin(start problem.Point) {
	p.stiffen(p.stiffness) // l1 may have changed
	p.checkedSlopes(p.slope, p.margin)
	p.metric.Variables(p.previous, start)
	if p.startFromSlopes(); !cold(start) {
		p.agreeOnGradient()
	} else if p.outer.accelerated { // line 3 of Algorithm 2
		copy(p.previous, p.iterate())
		p.moveCentre(p.previous)
	}
	p.outer.begin()
	p.left = p.innerSteps
}

// momentum is the paper's where it has one, which is where l2 holds every variable.
func (p *published) momentum() float64 {
	if p.stronglyConvex() {
		return steadyMomentum(p.Penalty.L2 / max(p.Penalty.L2, p.stiffness))
	}
	return p.outer.momentum()
}

func (p *published) advance() bool {
	if p.left == 0 {
		if p.left = p.innerSteps; p.outer.accelerated {
			p.extrapolate(p.momentum())
		}
	}
	// Tossing the coin until it says gossip takes a geometric number of tosses.
	steps := p.left
	if p.pComm > 0 {
		steps = int(min(float64(p.left), p.coin.ExpFloat64()/-math.Log1p(-p.pComm)))
	}
	if p.left -= steps; len(p.live) > 0 {
		p.compute(steps)
	}
	if p.left > 0 {
		p.gossip()
		p.left--
	}
	return p.left == 0
}

func (p *published) compute(steps int) {
	for range steps {
		i := p.sampler.draw(p.dice)
		margin := p.margin[i] + p.relaxation[i]*(p.aim(i)-p.margin[i])
		p.move(i, margin, p.Loss.Slope(margin, p.Target[i]))
	}
	p.stepped(steps)
}

func (p *published) adapt(c check) { p.outer.observe(c.x, p.pull) }
