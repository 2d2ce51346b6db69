package dvr

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/kernels"
)

// tuned is the default form of both algorithms. It makes the paper's steps on the paper's dual, but
// takes each local step to its best length, deals the rows out in sweeps, and sets its parameters
// from the curvature that it meets. An epoch is one outer loop.
type tuned struct {
	*dual
	survey   survey
	outer    outerLoop
	proximal bool // without a proximal term every step gains in the dual, and no guard is needed
	dice     *rand.Rand

	surveyed     solver.Certificate // of the point where the parameters were last set
	sweeps, runs int                // in an epoch, and in a sweep; a gossip follows each run
	setbacks     int                // in a row

	order      []int32 // this sweep's rows
	curvature  []float64
	sweep, run int
}

func newTuned(s *site, accelerated bool) *tuned {
	proximal := needsProximalTerm(s, accelerated)
	s.chooseVariables(proximal)
	return &tuned{
		dual: newDual(s), proximal: proximal, outer: outerLoop{site: s, accelerated: accelerated && proximal},
		survey: survey{site: s}, dice: s.ownRandom(),
		order: make([]int32, 0, 2*len(s.live)+1), curvature: make([]float64, len(s.Target)),
	}
}

// needsProximalTerm is collective. Where l2 is slight, even dvr gains from the term: it lets the
// columns be rescaled, and the data's own curvature count.
func needsProximalTerm(s *site, accelerated bool) bool {
	const slight = 4 // κ_s/m
	if !s.stronglyConvex() || accelerated && !s.net.alone() {
		return true
	}
	c := s.constants(s.boundStochastic(), 0)
	return c.stochastic > slight*s.Penalty.L2*c.rows
}

func (t *tuned) begin(start problem.Point) {
	t.sweeps = 1
	t.restart(start)
}

// restart follows a check of the point.
func (t *tuned) restart(start problem.Point) {
	const iterations = 4
	t.sweep, t.run, t.setbacks, t.surveyed = 0, 0, 0, solver.Certificate{}
	t.outer.begin()
	t.checkedSlopes(t.slope, t.margin)
	t.metric.Variables(t.previous, start)
	c := t.measure(t.previous, iterations)
	t.stiffen(t.stiffness(c))
	t.plan(c)
	if cold(start) {
		t.startEmpty()
	} else {
		t.startFromSlopes()
		t.agreeOnGradient()
	}
}

func (t *tuned) advance() bool {
	if t.run == 0 {
		if t.sweep == t.sweeps {
			if t.sweep = 0; t.proximal {
				t.extrapolate(t.outer.momentum())
			}
		}
		t.deal()
	}
	lo, hi := kernels.Span(len(t.order), t.runs, t.run)
	t.compute(t.order[lo:hi])
	// Any length below 2 gains in the dual, but what it overshoots must die away within the sweep.
	t.gossipBy(2 - max(0.2, 1/math.Sqrt(float64(t.runs))))
	if t.run = (t.run + 1) % t.runs; t.run == 0 {
		t.sweep++
	}
	return t.run == 0 && t.sweep == t.sweeps
}

// deal orders a sweep: each row 1 + L_ij/σ_i times at its present curvature, within twice the rows in all.
func (t *tuned) deal() {
	t.Loss.Curvatures(t.curvature, t.slope, t.Target, t.Weight)
	kernels.Mul(t.curvature, t.curvature, t.coupling)
	t.order = deal(t.order, t.live, min(1, float64(len(t.live))/floats.Sum(t.curvature)), t.curvature, t.dice)
}

func (t *tuned) compute(rows []int32) {
	const batch = 8
	for k, row := range rows {
		if k%batch == 0 {
			for _, next := range rows[k:min(k+batch, len(rows))] {
				t.design.preload(int(next))
			}
		}
		i, weight := int(row), t.Weight[row]
		step := rowStep{t.Loss, t.Target[i], weight * t.coupling[i], t.margin[i], t.slope[i] / weight}
		margin, slope := step.toward(t.aim(i))
		t.move(i, margin, slope)
	}
	t.stepped(len(rows))
}

func (t *tuned) adapt(c check) {
	if t.proximal && t.diverging(c) {
		const mostSweeps = 16
		t.sweeps = min(2*t.sweeps, mostSweeps)
		t.Certifier().Certify(c.best.Point)
		t.restart(c.best.Point)
		return
	}
	t.outer.observe(c.x, t.pull)
	if t.outdated(c.Certificate) {
		t.surveyed = c.Certificate
		constants := t.measure(c.x, 1)
		if t.proximal {
			t.restiffen(t.stiffness(constants))
		}
		t.plan(constants)
	}
}

// diverging reports that the inner problems are solved too loosely. With momentum one setback is ordinary.
func (t *tuned) diverging(c check) bool {
	const most, rounding = 3, 1e-12
	if t.setbacks++; !c.setback {
		t.setbacks = 0
		return false
	}
	return t.setbacks >= most || !(c.Objective <= c.best.Objective*(1+rounding+c.best.Error()))
}

// outdated reports whether the iterate has moved enough to repay a survey, which costs a few passes.
func (t *tuned) outdated(now solver.Certificate) bool {
	const fall, growth = 0.02, 0.1
	was := t.surveyed
	return math.Abs(now.Objective-was.Objective) > fall*now.Objective ||
		math.Abs(float64(now.Nonzeros-was.Nonzeros)) > growth*float64(now.Nonzeros)
}

// measure is collective. It sets the rows' curvatures and the variables' steps for the point x.
func (t *tuned) measure(x []float64, iterations int) constants {
	const flattest = 1e-3 // a loss may be straight at every row, and not a step further on
	if !t.proximal && t.net.alone() {
		return constants{} // nothing depends on them
	}
	t.Loss.Curvatures(t.curvature, t.slope, t.Target, t.Weight)
	kernels.Axpy(t.curvature, flattest*t.Loss.Smoothness(), t.Weight)
	diagonal, batch := t.survey.diagonal(t.curvature), 0.0
	if t.proximal && t.Penalty.L1 > 0 {
		t.survey.focus(t.unit, x, diagonal)
	}
	if !t.net.alone() || t.Options.Beta == "communication" {
		batch = t.survey.largestEigenvalue(t.curvature, t.unit, iterations)
	}
	return t.constants(kernels.Dot(diagonal, t.unit)/t.share, batch/t.share)
}

// thrift is the share of the paper's gossips, per local step, below which the number of epochs starts to grow.
const thrift = 0.05

func (t *tuned) stiffness(c constants) float64 {
	const slack = 1.5 // so that one sweep goes far enough into the inner problem
	c.stochastic *= slack
	switch {
	case !t.proximal:
		return 0
	case !t.outer.accelerated || t.net.alone() && t.Options.Beta != "communication":
		return c.stiffness("computation", 0)
	}
	return c.stiffness(t.Options.Beta, thrift*t.tau*t.net.polynomial.mixingRounds())
}

// plan is collective, and sets the gossips in a sweep: as many as the paper's p_comm gives where they
// are cheap, and where they are dear only as many as are needed.
func (t *tuned) plan(c constants) {
	const loneRuns, budget = 8, 0.5 // the budget is a share of the local steps' cost
	if t.runs = loneRuns; t.net.alone() {
		return
	}
	kappaS := t.most(kernels.Dot(t.curvature, t.coupling))
	kappaComm := 1 + kappaS*c.batch/c.stochastic
	steps := c.rows + min(c.rows, kappaS)
	balanced := kappaComm / t.net.polynomial.gap() * steps / (c.rows + kappaS)
	affordable := budget * steps / (t.tau * float64(t.net.polynomial.degree))
	// Momentum feeds any disagreement that an outer loop does not at least halve.
	stable := 0.5 / t.net.polynomial.gap()
	t.runs = int(math.Ceil(min(balanced, max(thrift*balanced, affordable, stable))))
}
