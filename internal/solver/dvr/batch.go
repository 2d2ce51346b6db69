package dvr

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
)

// primal is what the baselines have in common: an iterate, and a proximal-gradient step on it.
type primal struct {
	*node
	x, mixed []float64
	scale    []float64 // the preconditioner's steps
	step     []float64
}

func newPrimal(n *node) primal {
	n.chooseVariables(true)
	return primal{node: n, x: n.vector(), mixed: n.vector(), scale: n.scales(), step: n.vector()}
}

func (p *primal) setStep(length float64) { floats.ScaleTo(p.step, length, p.scale) }

// prox sets x from z, which it may alias.
func (p *primal) prox(z []float64) {
	d := p.Features
	p.Penalty.Prox(p.x[:d], z[:d], p.step[:d])
	p.x[d] = z[d]
}

func (p *primal) gossip()                 { p.net.average(p.x, p.mixed) }
func (p *primal) consensus(dst []float64) { p.meanOnRoot(dst, p.x) }
func (p *primal) iterate() []float64      { return p.x }

// batch is EXTRA (Shi et al.) or NIDS (Li, Shi and Yan), with a prox, in primal-dual form. Both step
// along the node's whole gradient plus a correction, which in time makes up for the other nodes' gradients.
type batch struct {
	primal
	nids       bool
	z          []float64 // x before the prox
	descent    []float64 // the step along this node's gradient
	correction []float64

	centre       []float64 // of a proximal term, if there is one,
	proximalStep float64   // and its weight times the step
}

func newExtra(n *node) algorithm { return newBatch(n, false).withStep(n.params.ExtraStep) }

func newNIDS(n *node) algorithm {
	if n.params.AsPublished { // the DVR paper gives both one step
		return newBatch(n, true).withStep(n.params.ExtraStep)
	}
	return newBatch(n, true).withStep(n.params.NIDSStep)
}

func newBatch(n *node, nids bool) *batch {
	return &batch{primal: newPrimal(n), nids: nids, z: n.vector(), descent: n.vector(), correction: n.vector()}
}

// withStep takes the step as a multiple of 1/L.
func (b *batch) withStep(length float64) *batch {
	b.setStep(length / cmp.Or(b.Max(b.lipschitz()), 1))
	return b
}

func (b *batch) begin(start objective.Point) {
	b.scaling.Variables(b.x, start)
	copy(b.z, b.x)
	clear(b.correction)
	if cold(start) {
		return
	}
	// With the corrections that hold at an optimum, every node takes the step of the whole gradient.
	b.descend()
	floats.ScaleTo(b.correction, b.share, b.descent)
	b.Comm.Allreduce(mpi.Sum, b.correction)
	kernels.Axpy(b.z, 1, b.correction)
	kernels.Axpy(b.correction, -1, b.descent)
	b.prox(b.z)
}

func (b *batch) descend() {
	b.smooth.Gradient(b.descent, b.x)
	b.steps += int64(len(b.weight))
	kernels.Mul(b.descent, b.descent, b.step)
	kernels.Scale(b.descent, -1/b.share)
	if b.centre != nil {
		kernels.Axpy(b.descent, -b.proximalStep, b.x)
		kernels.Axpy(b.descent, b.proximalStep, b.centre)
	}
}

func (b *batch) advance() bool {
	b.descend()
	next := b.descent
	kernels.Axpy(next, 1, b.x)
	kernels.Axpy(next, 1, b.correction)
	if b.nids {
		kernels.Scale(b.z, -1)
		kernels.Axpy(b.z, 1, b.x)
		kernels.Axpy(b.z, 1, next)
		b.net.mix(b.mixed, b.z)
		kernels.Axpy(b.correction, -1, b.mixed)
	} else {
		b.net.mix(b.mixed, b.x)
		kernels.Axpy(b.correction, -0.5, b.mixed)
	}
	kernels.Axpy(next, -1, b.mixed)
	b.z, b.descent = next, b.z
	b.prox(b.z)
	b.Comm.Charge(mpi.Work{Dense: 10 * len(b.x)})
	return true
}

func (*batch) adapt(check) {}

// cold reports whether a start has no progress to keep.
func cold(start objective.Point) bool { return len(start.Index) == 0 }
