package mspg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/optim"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// This file is Algorithm 1, by the paper's line numbers. Its ▲ is the margins, Σ_i A_i·x_i.
// The intercept is the weight of a column of ones, which the first worker holds.

// serve is lines 1 to 7, for one round. Workers need not send pull requests: ▲ goes to them all
// whenever the slowest one's clock has moved, which is when one may be waiting for it.
func (e *exchange) serve(length int) {
	announced, halted := 0, false
	for running := len(e.workers); running > 0; {
		for delta, ok := e.Comm.Recv(mpi.AnySource, tagPush), true; ok; delta, ok = e.Comm.TryRecv(mpi.AnySource, tagPush) { // line 2
			if e.add(delta) { // line 3: ▲ ← ▲ + Δ_i
				running--
			}
		}
		if slowest := e.slowest(-1); slowest > announced && slowest < length && !halted { // line 5
			announced, halted = slowest, e.stop.Due(e.clock) || e.params.AsPublished && e.stop.Overdue()
			if halted {
				e.passDown(tagHalt, nil)
			} else {
				e.announce() // line 6
			}
		}
	}
	e.passDown(tagEnded, nil)
}

// run is lines 8 to 12, for one round.
func (w *worker) run(s stepper, length int) {
	copy(w.view, w.margins)
	clock := 0
	for clock < length && w.pull(clock) { // lines 8 and 9
		w.record(clock)
		w.OverRows(w.differentiate) // f′(▲)
		w.CountGradients(len(w.derivative))
		s.step(w.delta, w.derivative) // lines 10 and 12
		w.delta.addTo(w.view)
		kernels.Axpy(w.unsent, 1, w.delta)
		w.charge(0, 2*len(w.view))
		w.Pause()
		clock++
		if clock < length && w.exchanges(clock) {
			w.push(clock, false) // line 11
		}
	}
	w.leave(clock)
}

// published is the paper's rule: every weight takes the step of Theorem 1 at every clock.
type published struct {
	*model
	exchange *exchange
	workers  []int
	eta      float64
	next     []float64
}

// newPublished sets η = 1/(L_f + 2·L·s), where L = Σ_i L_i, unless it is given.
func newPublished(m *model, c *checker, e *exchange) *published {
	p := &published{model: m, exchange: e, workers: m.workersWith(len(m.x)), next: make([]float64, len(m.x)), eta: m.params.Step}
	e.engage(p.workers)
	if p.eta == 0 {
		p.eta = p.theoremStep()
	}
	c.fixedStep = p.eta
	return p
}

func (p *published) theoremStep() float64 {
	s := float64(p.params.Staleness)
	if p.params.StepStaleness != nil {
		s = *p.params.StepStaleness
	}
	Lf := p.lipschitz(func(product []float64) { p.Comm.Allreduce(mpi.Sum, product) })
	L := p.Sum(p.lipschitz(func([]float64) {}))
	if Lf == 0 { // the loss is constant, and any step will do
		return 1
	}
	return 1 / (Lf + 2*L*s)
}

func (p *published) step(delta change, derivative []float64) {
	p.a.MulTransVec(p.next, derivative, p.Team) // line 10: U_i ← prox(x_i − η·A_iᵀ·f′(▲)) − x_i
	floats.AddScaledTo(p.next, p.x, -p.eta, p.next)
	for b := range p.Penalty.Blocks(len(p.x)) {
		p.Penalty.ProxBlock(p.next, p.next, b, p.eta)
	}
	p.x, p.next = p.next, p.x // line 12: x_i ← x_i + U_i
	U := floats.SubTo(p.next, p.x, p.next)
	p.a.MulVec(delta.rows(), U, p.Team) // line 11: Δ_i = A_i·U_i
	p.Charge(p.Matrix, 2)

	shift := 0.0
	if p.exchange.movesIntercept() {
		shift = -p.eta * floats.Sum(derivative)
	}
	p.offset += shift
	*delta.shift() = shift
}

// lipschitz returns L_i, or L_f if combine adds up the ranks' products. It works on A·Aᵀ, whose
// vectors have an entry for each row.
func (p *published) lipschitz(combine func(product []float64)) float64 {
	root, scaled := make([]float64, len(p.margins)), make([]float64, len(p.margins))
	for i, weight := range p.RowWeights() {
		root[i] = math.Sqrt(weight)
	}
	return p.Loss.Traits().Smoothness * p.LargestEigenvalue(len(root), func(dst, v []float64) {
		kernels.Mul(scaled, root, v)
		p.a.MulTransVec(p.next, scaled, p.Team)
		p.a.MulVec(dst, p.next, p.Team)
		p.Charge(p.Matrix, 2)
		if p.exchange.movesIntercept() {
			floats.AddConst(floats.Sum(scaled), dst)
		}
		kernels.Mul(dst, dst, root)
		combine(dst)
	})
}

func (p *published) reset() {}

func (p *published) plan(optim.Certificate, bool) (workers []int, enough float64) {
	return p.workers, 0
}

func (p *published) describe(progress *trace.Progress) {
	progress.Step, progress.ClockDifferences = p.eta, p.exchange.histogram(func(w *worker) []float64 { return w.differences })
}

// round runs up to the next check, and on to a whole number of windows of s + 1 clocks. There an exchange that is
// only forced leaves nothing in flight anyway, so the checks do not change its iterates.
func (p *published) round(untilCheck int64) outcome {
	window, clocks := p.exchange.histogramBins(), int(min(untilCheck, int64(p.params.MaxRound)))
	p.exchange.run(p, max(1, min((clocks+window-1)/window, p.params.MaxRound/window))*window)
	urgent := p.exchange.finish()
	p.refresh()
	return outcome{math.MaxFloat64, urgent}
}
