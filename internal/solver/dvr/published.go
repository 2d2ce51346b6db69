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
	p := &published{dual: newDual(s), coin: s.Random(0), dice: s.Random(rowStream(s))}
	constants := measure(s)
	if accelerated {
		p.stiffness = constants.stiffness(s, s.Options.Beta)
	}
	p.outer = outerLoop{site: s, accelerated: accelerated}
	p.stiffen(p.stiffness)

	// Rows are drawn in proportion to 1 + L_ij/σ_i, and η is as large as the node with the largest sum allows.
	importance := make([]float64, len(s.Target))
	for _, i := range s.live {
		importance[i] = 1 + s.Loss.Smoothness()*p.coupling[i]
	}
	p.sampler = newAliasTable(importance)
	own := floats.Sum(importance)
	largest := s.most(own)
	p.relaxation = importance
	for _, i := range s.live {
		p.relaxation[i] = own / largest / importance[i]
	}
	if !s.net.alone() { // p_comm makes the two bounds on η equal
		lowest, _ := s.net.spectrum(s.share * (1 + constants.own*floats.Max(p.inverse)))
		kappaComm := s.net.lowest / lowest
		p.pComm = 1 / (1 + 2*largest*s.net.polynomial.gap()/kappaComm)
	}
	p.innerSteps = int(math.Ceil(constants.rows / (1 - p.pComm))) // one pass, as in the paper's experiments
	return p
}

func (p *published) begin(start problem.Point) {
	p.stiffen(p.stiffness)
	if p.startAt(start); !cold(start) {
		p.agreeOnGradient()
	} else if p.outer.accelerated {
		copy(p.previous, p.iterate())
		p.moveCentre(p.previous)
	}
	p.outer.begin(start)
	p.left = p.innerSteps
}

func (p *published) advance() bool {
	if p.left == 0 {
		if p.left = p.innerSteps; p.outer.accelerated {
			p.extrapolate(p.outer.momentum(p.stiffness))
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

func (p *published) adapt(c check) {
	if p.outer.accelerated && !p.stronglyConvex() { // a case that the paper has no momentum for
		p.outer.observe(c)
	}
}
