package mspg

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
)

// A sweeper takes the default's local step: each block of a working set in turn takes a
// proximal-gradient step of its own length, and sees the steps before it. Within a sweep the loss
// is a quadratic with the given curvature on each row. Columns are centred, which moves the
// intercept along with the weights, and leaves the two uncoupled.
type sweeper struct {
	*model
	scales *scales

	blocks         []block
	columns        []int32   // the blocks' members, one block after another
	means, squares []float64 // of the columns, under the rows' curvatures
	order          []int32   // of the blocks in a sweep
	random         *rand.Rand

	curvature []float64 // by row
	total     float64   // of the curvatures, or 0 without an intercept
	damping   float64   // multiplies them all
	loss      float64   // about its present value

	// The state of a sweep.
	derivative    []float64 // the quadratic's, without the effect of delta's shift
	derivativeSum float64
	delta         change  // in the margins
	squaredStep   float64 // the sum of the steps' scores
	entries       int
	next          blockStep
}

// A block is a feature or a group in the working set.
type block struct {
	id, lo, hi int32 // its members are columns[lo:hi]
}

func newSweeper(m *model, s *scales) *sweeper {
	rows := len(m.margins)
	return &sweeper{
		model: m, scales: s, random: m.Random(uint64(m.Comm.Rank())),
		curvature: make([]float64, rows), derivative: make([]float64, rows),
	}
}

// choose sets the working set. measure must follow.
func (s *sweeper) choose(ids []int32) {
	s.blocks, s.columns, s.order = s.blocks[:0], s.columns[:0], s.order[:0]
	for k, id := range ids {
		s.order = append(s.order, int32(k))
		lo := len(s.columns)
		s.columns = s.Penalty.AppendMembers(s.columns, int(id))
		s.blocks = append(s.blocks, block{id: id, lo: int32(lo), hi: int32(len(s.columns))})
	}
	s.means = append(s.means[:0], make([]float64, len(s.columns))...)
	s.squares = append(s.squares[:0], s.means...)
}

// measure takes the rows' curvatures, and finds the columns' from them.
func (s *sweeper) measure(curvature []float64) {
	copy(s.curvature, curvature)
	s.total = s.centringTotal(curvature)
	entries := 0
	for place, j := range s.columns {
		s.means[place], s.squares[place] = s.a.moments(int(j), curvature, s.total)
		entries += s.a.ColumnStored(int(j))
	}
	s.charge(2*entries, 2*len(curvature))
}

// begin starts a sweep from the loss's derivatives. It will set delta to its change in the margins.
func (s *sweeper) begin(delta change, derivative []float64) {
	clear(delta)
	copy(s.derivative, derivative)
	s.delta, s.derivativeSum, s.squaredStep, s.entries = delta, floats.Sum(derivative), 0, 0
}

// stepIntercept must come first in a sweep.
func (s *sweeper) stepIntercept() {
	if s.total > 0 {
		*s.delta.shift() -= s.derivativeSum / (s.damping * s.total)
		s.squaredStep += s.derivativeSum * s.derivativeSum / s.total
	}
}

// stepBlocks replaces the penalty by its tangent, so that a nonconvex one makes no jumps to or from zero, which
// would not be safe from stale margins. In a fixed order, sweeps are slow on collinear columns.
// It makes one of so many parts of a sweep.
func (s *sweeper) stepBlocks(part, parts int) {
	if part == 0 {
		s.random.Shuffle(len(s.order), func(a, b int) { s.order[a], s.order[b] = s.order[b], s.order[a] })
	}
	lo, hi := kernels.Span(len(s.order), parts, part)
	for _, k := range s.order[lo:hi] {
		if s.Penalty.Groups == nil {
			s.stepFeature(int(k))
		} else {
			s.differentiate(s.blocks[k])
			s.stepBlock(s.blocks[k], false)
		}
	}
}

func (s *sweeper) end() {
	s.offset += *s.delta.shift()
	s.charge(s.entries, 3*len(s.derivative)+4*len(s.columns))
}

func (s *sweeper) gradient(place int) float64 {
	j := int(s.columns[place])
	s.entries += s.a.ColumnStored(j)
	return s.a.dot(j, s.derivative) - s.means[place]*s.derivativeSum
}

// apply accounts for a change in one weight.
func (s *sweeper) apply(place int, update float64) {
	j, mean := int(s.columns[place]), s.means[place]
	s.a.addTwice(s.delta.rows(), s.derivative, update, s.damping, s.curvature, j)
	s.derivativeSum += s.damping * update * mean * s.total
	*s.delta.shift() -= update * mean
	s.entries += 2 * s.a.ColumnStored(j)
}

// stepFeature is stepBlock for a feature without a group, which is the common case and the hot loop.
func (s *sweeper) stepFeature(k int) {
	p, j, own := s.Penalty, int(s.columns[k]), s.squares[k]
	x, next, D := s.x[j], 0.0, s.damping*own+p.L2
	if own > 0 {
		v := s.damping*own*x - s.gradient(k)
		if excess := math.Abs(v) - p.Scalar.Derivative(math.Abs(x), p.Threshold(j)); excess > 0 {
			next = math.Copysign(excess, v) / D
		}
	}
	if update := next - x; update != 0 {
		s.x[j] = next
		s.apply(k, update)
		if own > 0 {
			s.squaredStep += D * D * update * update / (own + p.L2)
		}
	}
}

// differentiate finds a block's gradient for stepBlock, and returns its length.
func (s *sweeper) differentiate(b block) float64 {
	p := &s.next
	p.reset(s.model, int(b.id))
	for k := range p.gradient {
		p.gradient[k] = s.gradient(int(b.lo) + k)
	}
	return math.Sqrt(kernels.Dot(p.gradient, p.gradient))
}

// stepBlock takes a step on a feature or a group. How a group's columns add up is not known
// beforehand: a step that meets more curvature than was assumed is taken again, shorter.
func (s *sweeper) stepBlock(b block, exact bool) {
	const tolerated = 1 + 1e-6 // rounding in the ratio of two curvatures
	const noise = 1e-20        // a step that gains less of the loss is too short to measure a curvature
	p, lo := &s.next, int(b.lo)
	for {
		floats.ScaleTo(p.curvature, s.damping*s.scales.inflationOf(p.block), s.squares[b.lo:b.hi])
		p.solve(s.model, exact)
		assumed := 0.0
		for k, update := range p.update {
			assumed += p.curvature[k] * update * update
		}
		s.applyStep(lo, 1)
		if len(p.members) == 1 || !(assumed > noise*s.loss) {
			break
		}
		excess := s.curvatureMet(lo) / assumed
		if !(excess > tolerated) {
			break
		}
		s.scales.inflation[p.block] *= s.params.GroupMargin * excess
		s.applyStep(lo, -1)
	}
	for k, j := range p.members {
		s.x[j] += p.update[k]
		if p.curvature[k] > 0 {
			mapping := p.update[k] * (p.curvature[k] + s.Penalty.L2)
			s.squaredStep += mapping * mapping / (p.curvature[k]/s.damping + s.Penalty.L2)
		}
	}
}

func (s *sweeper) applyStep(lo int, sign float64) {
	for k, update := range s.next.update {
		if update != 0 {
			s.apply(lo+k, sign*update)
		}
	}
}

// curvatureMet returns the update times the change that it has made in its block's gradient.
func (s *sweeper) curvatureMet(lo int) float64 {
	sum := 0.0
	for k, update := range s.next.update {
		sum += update * (s.gradient(lo+k) - s.next.gradient[k])
	}
	return sum
}
