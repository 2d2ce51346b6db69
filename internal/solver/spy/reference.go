package spy

import (
	"proxfit/internal/objective"
	"proxfit/internal/solver/paramserver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// This file is Algorithm 3.1, SPY, in the paper's symbols. The paper does not number its lines: C1 to C9
// count those of the coordinator's column, and W1 to W8 the worker's. An update costs O(|S|) on both sides.
//
// Two economies leave the iterates as they are. Both ends draw S from one seed, so it is never sent. And the
// outer loop's term (ρ/2)‖x − y‖² goes into the prox, so a worker needs neither ρ nor the values of y.

// link is what both ends of the line to a worker remember.
type link struct {
	sampler
	x, y wire.Stream // of y, only the support is sent
}

// coordinator is completed in tuned.go, which decides when to check.
type coordinator struct {
	*outerLoop
	links []link // by rank

	x, previous   *vector // now, and an epoch ago
	all           []int32 // every variable
	buffer, zeros []float64
	nextCheck     checkBudget
}

func (c *coordinator) Begin(start objective.Point) {
	c.Collect() // C1: x̄⁰
	c.Scaling.Variables(c.x.at, start)
	c.x.relist(c.all)
	c.previous.set(c.x.entries(c.buffer))
	c.warming = c.Params.AsPublished && c.masks.params.WarmStart > 0
	c.begin(c.x)
	c.prox(c.all)
}

func (c *coordinator) Advance() (objective.Point, trace.Progress) {
	for due := false; !due; { // C2
		c.answer()                             // C6 and C7, for the last iteration
		epochEnded := c.update(c.NextChange()) // C3
		due = epochEnded && c.endEpoch() || c.Limited()
	}
	c.Interrupt(paramserver.TagCheck)
	c.Counts.Step, c.Counts.Rho = c.innerGamma(), c.rho
	return c.Scaling.Point(c.x.at), c.Counts.Progress
}

func (c *coordinator) answer() {
	for _, i := range c.Idle {
		c.send(i)
	}
	c.Idle = c.Idle[:0]
}

// update reports whether a change ends an epoch.
func (c *coordinator) update(delta mpi.Message) bool {
	S := c.links[delta.From].variables
	c.add(delta, S)        // C4
	c.prox(S)              // C5
	return c.Record(delta) // C8: k ← k + 1
}

// Poll is an iteration of Advance that does not wait. The outer loop, which needs every worker, stands still.
func (c *coordinator) Poll() bool {
	c.answer()
	delta, came := c.TryChange()
	if came {
		c.update(delta)
	}
	return came
}

// add is C4: x̄ ← x̄ + α_i·[Δ]_S. The worker has applied α_i.
func (c *coordinator) add(message mpi.Message, S []int32) {
	delta := c.buffer[:len(S)]
	c.Comm.Decode(message.Data, func(r *wire.Reader) { r.Values(delta) })
	for k, j := range S {
		if delta[k] != 0 {
			c.XBar[j] += delta[k]
			c.Counts.PairsUp++
		}
	}
	c.received(message.From)
}

// prox is C5: x ← prox_γr(x̄), on the whole blocks where x̄ has changed.
func (c *coordinator) prox(S []int32) {
	r, x, xBar, gamma := &c.r, c.x.at, c.buffer, c.innerGamma()
	c.innerAverage(xBar, S)
	for _, j := range S {
		if int(j) == c.Features {
			x[j] = xBar[j]
		} else if b := r.BlockOf(int(j)); r.Groups == nil || r.Groups.Members(b)[0] == j {
			r.ProxBlock(x, xBar, b, gamma*c.Scale(j))
		}
	}
	c.x.relist(S)
	c.Comm.Charge(mpi.Work{Sparse: 5 * len(S)})
}

// send is C6 and C7: draw S, and send x with what the worker needs to draw the same S.
func (c *coordinator) send(i int) {
	l := &c.links[i]
	if c.warming && l.dense == 0 { // the outer loop starts from where DAve-PG has got to
		c.warming = false
		c.begin(c.x)
		c.prox(c.all)
	}
	c.Comm.Send(i, c.Tag(i), c.Comm.Encode(func(w *wire.Writer) {
		w.Streamed(&l.x, c.x.entries(c.buffer), c.Features+1)
		w.Streamed(&l.y, wire.Sparse{Index: c.y.support, Value: c.zeros}, c.Features+1)
	}))
	c.masks.draw(&l.sampler, c.x.support, c.y.support)
	c.current[i] = true
	c.Counts.PairsDown += int64(len(c.x.support))
}

// Halt drops the changes in flight: whatever follows makes x̄ anew.
func (c *coordinator) Halt() { c.Drain(func(mpi.Message) {}) }

type worker struct {
	paramserver.Worker
	masks    *masks
	link     link
	gradient *maskedGradient

	receivedX, receivedY wire.Sparse
	x                    *vector
	xi, xiPlus, delta    []float64 // all times α_i
}

func newWorker(m *masks) *worker {
	dense := func() []float64 { return make([]float64, m.Features+1) }
	w := &worker{
		Worker: paramserver.Worker{Steps: m.Steps}, masks: m, link: link{sampler: m.newSampler(m.Top)},
		gradient: newMaskedGradient(m.Problem, m.Scaling.Centre), x: newVector(m.Features), xi: dense(), xiPlus: dense(), delta: dense(),
	}
	w.Answer = w.answer
	return w
}

func (w *worker) Begin(start objective.Point) {
	w.Scaling.Variables(w.delta, start)
	w.Contribute(w.xi, w.xiPlus, w.delta) // W1
}

func (w *worker) Advance() (objective.Point, trace.Progress) {
	for message := w.Receive(); message.Tag != paramserver.TagCheck; message = w.Receive() { // W2
		if message.Tag == paramserver.TagProbe {
			probe(w.Steps, w.xiPlus, w.delta)
		} else {
			w.answer(message)
		}
	}
	return objective.Point{}, trace.Progress{}
}

func (w *worker) answer(message mpi.Message) {
	S := w.read(message) // W3
	w.step(S.variables)  // W4
	delta := w.delta[:len(S.variables)]
	for k, j := range S.variables {
		delta[k] = w.xiPlus[j] - w.xi[j] // W5: Δ ← x_i⁺ − x_i
	}
	if w.masks.params.Masks == slowedMasks { // Algorithm SM3.1
		kernels.Scale(delta[:S.certain], S.probability)
	}
	for k, j := range S.variables {
		w.xi[j] += delta[k] // W7: [x_i]_S ← [x_i⁺]_S
	}
	w.Comm.Charge(mpi.Work{Sparse: 3 * len(delta)})
	w.Pause()
	w.Merge(func(child mpi.Message) { // a tree's members draw one mask
		w.Comm.Decode(child.Data, func(r *wire.Reader) { r.AddTo(delta) })
		w.Comm.Charge(mpi.Work{Dense: len(delta)})
	})
	w.Comm.Send(w.Parent, paramserver.TagChange, w.Comm.Encode(func(out *wire.Writer) { out.Values(delta) })) // W6
}

// read is W3: receive x and S.
func (w *worker) read(message mpi.Message) mask {
	w.Comm.Decode(message.Data, func(r *wire.Reader) {
		r.Streamed(&w.link.x, &w.receivedX, w.Features+1)
		r.Streamed(&w.link.y, &w.receivedY, w.Features+1)
	})
	w.x.set(w.receivedX)
	w.masks.draw(&w.link.sampler, w.receivedX.Index, w.receivedY.Index)
	return w.link.mask
}

// step is W4: [x_i⁺]_S ← [x − γ·∇f_i(x)]_S.
func (w *worker) step(S []int32) {
	if 2*len(S) > w.Features { // one pass by rows is then faster than two by columns
		w.GradientStep(w.xiPlus, w.x.at)
		return
	}
	w.gradient.compute(w.xiPlus, w.x, S)
	w.GradientStepOn(w.xiPlus, w.x.at, S)
}
