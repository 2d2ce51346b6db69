package dvr

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/kernels"
)

func newPlain(s *site) node       { return newDVR(s, false) }
func newAccelerated(s *site) node { return newDVR(s, true) }

func newDVR(s *site, accelerated bool) node {
	switch choice := s.Options.Chebyshev; {
	case choice == "off":
	case choice == "on" || s.Options.AsPublished:
		s.net.polynomial = s.net.polynomial.published()
	default:
		s.net.polynomial = s.net.polynomial.cheapest()
	}
	proximal := accelerated || !s.stronglyConvex()
	if s.chooseVariables(proximal); s.Options.AsPublished {
		return newPublished(s, accelerated)
	}
	return &tuned{
		dual: newDual(s), constants: measure(s), outer: outerLoop{site: s, accelerated: accelerated}, proximal: proximal,
		dice: s.Random(rowStream(s)), curvature: make([]float64, len(s.Target)), debt: s.vector(),
		order: make([]int32, 0, 2*len(s.live)+1),
	}
}

type tuned struct {
	*dual
	constants *constants
	outer     outerLoop
	proximal  bool
	dice      *rand.Rand

	stiffness float64
	flatness  float64
	sweeps    int // in an outer loop
	runs      int // in a sweep

	order       []int32
	curvature   []float64
	sweep, run  int
	debt        []float64
	instalments int
}

func (t *tuned) begin(start problem.Point) {
	t.sweeps, t.flatness = int(1), 1
	t.outer.begin(start)
	t.restart(start)
}

func (t *tuned) restart(start problem.Point) {
	t.stiffness = t.wantedStiffness()
	t.stiffen(t.stiffness)
	t.sweep, t.run, t.instalments = 0, 0, 0
	if cold(start) {
		t.startFromNothing(start)
		t.plan()
		return
	}
	t.startAt(start)
	t.agreeOnGradient()
	t.flatness = t.measureFlatness()
	if wanted := t.wantedStiffness(); t.proximal {
		t.stiffness = wanted
		t.stiffen(t.stiffness)
		t.startAt(start)
		t.agreeOnGradient()
	}
	t.plan()
	for j, theta := range t.previous {
		wanted := theta/t.inverse[j] + math.Copysign(t.threshold[j], theta)
		if theta == 0 {
			wanted = t.v[j] - soft(t.v[j], t.threshold[j])
		}
		t.debt[j], t.v[j] = t.v[j]-wanted, wanted
	}
	t.instalments = t.runs
	kernels.Scale(t.debt, 1/float64(t.runs))
}

func (t *tuned) startFromNothing(start problem.Point) {
	clear(t.slope)
	clear(t.v)
	clear(t.centre)
	for i, y := range t.Target {
		if t.margin[i] = y; t.Loss.Slope(y, y) != 0 {
			t.margin[i] = 20 * y
		}
	}
	t.metric.Variables(t.previous, start)
	t.moveCentre(t.previous)
	t.v[t.Features] = t.pull(t.Features) * start.Intercept
}

func (t *tuned) wantedStiffness() float64 {
	switch {
	case !t.proximal:
		return 0
	case !t.outer.accelerated:
		return 1 * t.flatness * t.constants.stiffness(t.site, "computation")
	}
	return 1 * t.flatness * t.constants.stiffness(t.site, t.Options.Beta)
}

func (t *tuned) measureFlatness() float64 {
	t.Loss.Curvatures(t.curvature, t.slope, t.Target, t.Weight)
	return max(1e-3, t.most(kernels.Dot(t.curvature, t.constants.rowNorms)/t.share)/t.constants.stochastic)
}

func (t *tuned) plan() {
	if t.runs = 8; t.net.alone() {
		return
	}
	c := t.constants
	kappaS := t.flatness * t.most(t.Loss.Smoothness()*floats.Sum(t.coupling))
	kappaComm := 1 + kappaS*c.batch/c.stochastic
	gossips := kappaComm / t.net.polynomial.gap() * (c.rows + min(c.rows, kappaS)) / (c.rows + kappaS)
	if !t.proximal {
		gossips *= math.Pow(t.tau*float64(t.net.polynomial.degree)*gossips/c.rows, -0)
	}
	t.runs = int(math.Ceil(gossips * 1))
}

func (t *tuned) advance() bool {
	if t.run == 0 {
		if t.sweep == t.sweeps {
			if t.sweep = 0; t.proximal {
				t.extrapolate(t.outer.momentum(t.stiffness))
			}
		}
		t.deal()
	}
	if t.instalments > 0 {
		kernels.Axpy(t.v, 1, t.debt)
		t.instalments--
	}
	lo, hi := kernels.Span(len(t.order), t.runs, t.run)
	t.compute(t.order[lo:hi])
	t.gossip()
	if t.run++; t.run < t.runs {
		return false
	}
	t.run = 0
	t.sweep++
	return t.sweep == t.sweeps
}

func (t *tuned) deal() {
	t.Loss.Curvatures(t.curvature, t.slope, t.Target, t.Weight)
	total := 0.0
	for _, i := range t.live {
		t.curvature[i] *= t.coupling[i] / t.Weight[i]
		total += t.curvature[i]
	}
	scale := 1.0
	if total > float64(len(t.live)) {
		scale *= float64(len(t.live)) / total
	}
	t.order = deal(t.order, t.live, scale, t.curvature, t.dice)
}

func (t *tuned) compute(rows []int32) {
	for _, row := range rows {
		i := int(row)
		step := rowStep{t.Loss, t.Target[i], t.coupling[i], t.margin[i], t.slope[i] / t.Weight[i]}
		margin, slope := step.toward(t.aim(i))
		t.move(i, margin, slope)
	}
	t.stepped(len(rows))
}

func (t *tuned) adapt(c check) {
	if t.outer.accelerated {
		t.outer.observe(c)
		if c.setback {
			t.sweeps++
			t.sweep = t.sweeps
			t.outer.taken = 0
			if !(c.Objective < 2*c.best.Objective) {
				t.restart(c.best.Point)
				return
			}
		}
	}
	t.flatness = t.measureFlatness()
	if wanted := t.wantedStiffness(); wanted > 1.5*t.stiffness || wanted < t.stiffness/1.5 {
		t.stiffness = wanted
		t.restiffen(wanted)
	}
	t.plan()
}
