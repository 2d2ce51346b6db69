package dvr

import (
	"cmp"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/kernels"
	"proxfit/mpi"
)

// gtSAGA is GT-SAGA (Xin, Kar and Khan), with a prox. Each node estimates its gradient as SAGA does,
// and gossips both its iterate and a tracker of the mean of all nodes' estimates.
type gtSAGA struct {
	primal
	random *rand.Rand
	slopes []float64 // by row, as last seen
	// The estimate is the table's sum plus surprise times one row, so the tracker changes by two rows a step.
	row      int
	surprise float64
	tracker  []float64

	lipschitz, caution float64
	epochLength, left  int
}

func newGTSAGA(s *site) node {
	g := &gtSAGA{
		primal: newPrimal(s), random: s.ownRandom(),
		slopes: make([]float64, len(s.Target)), tracker: s.vector(),
	}
	s.design.squaredNorms(g.slopes, g.unit)
	for _, i := range s.live {
		g.lipschitz = max(g.lipschitz, g.slopes[i]*s.Weight[i])
	}
	g.lipschitz = cmp.Or(s.most(g.lipschitz*s.Loss.Smoothness()*float64(len(s.live))/s.share), 1)
	g.epochLength = int(s.most(float64(len(s.live))))
	// SAGA's step 1/(3L) must shrink with the square of the spectral gap in theory, and seldom so much in practice.
	if g.caution = s.net.polynomial.gap(); s.Options.AsPublished {
		g.caution *= g.caution
	}
	return g
}

func (g *gtSAGA) begin(start problem.Point) {
	g.setStep(g.caution / (3 * g.lipschitz))
	g.metric.Variables(g.x, start)
	g.checkedSlopes(g.slopes, g.slopes)
	g.gradient(g.tracker, g.slopes)
	if cold(start) {
		kernels.Scale(g.tracker, 1/g.share)
	} else {
		g.Comm.Allreduce(mpi.Sum, g.tracker)
	}
	g.surprise, g.left = 0, g.epochLength
}

func (g *gtSAGA) advance() bool {
	if len(g.live) > 0 {
		g.sample()
	}
	g.net.average(g.tracker, g.mixed)
	kernels.Axpy(g.x, -1, floats.MulTo(g.mixed, g.step, g.tracker))
	g.prox(g.x)
	g.gossip()
	g.Comm.Charge(mpi.Work{Dense: 6 * len(g.x)})
	if g.left--; g.left > 0 {
		return false
	}
	g.left = g.epochLength
	return true
}

// sample renews the estimate from a random row, and adds its change to the tracker.
func (g *gtSAGA) sample() {
	rows := float64(len(g.live))
	g.design.add(g.tracker, -(rows-1)*g.surprise/g.share, g.row)
	i := int(g.live[g.random.IntN(len(g.live))])
	slope := g.Weight[i] * g.Loss.Slope(g.design.dot(i, g.x), g.Target[i])
	g.row, g.surprise, g.slopes[i] = i, slope-g.slopes[i], slope
	g.design.add(g.tracker, rows*g.surprise/g.share, i)
	g.countSteps(1)
}

func (g *gtSAGA) adapt(c check) {
	if gap := g.net.polynomial.gap(); c.setback && g.caution > gap*gap {
		g.caution = max(g.caution/2, gap*gap)
		g.Certifier().Certify(c.best.Point)
		g.begin(c.best.Point)
	}
}
