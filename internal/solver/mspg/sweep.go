package mspg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
)

// A sweeper takes the default's local step: each unit of a working set in turn takes a
// proximal-gradient step of its own length, and sees the steps before it. Within a sweep the loss
// is a quadratic with the given curvature on each row. Columns are centred, which moves the
// intercept along with the weights, and leaves the two uncoupled.
type sweeper struct {
	*model
	scales *scales

	units   []unit
	columns []int32   // the units' members, one unit after another
	means   []float64 // of the columns

	curvature, inverse []float64 // by row
	total              float64   // of the curvatures, or 0 without an intercept
	damping            float64   // multiplies them all

	// The state of a sweep.
	slope            []float64 // the quadratic's, without the effect of shift
	slopeSum, shift  float64
	movement         float64 // the sum of the steps' scores
	entries          int
	before, proposal []float64 // of a group: its gradient and its update
	noise            float64   // a gain in the objective too small to learn from
}

// A unit is a feature or a group in the working set.
type unit struct {
	id, lo, hi int32   // its members are columns[lo:hi]
	curvature  float64 // the greatest of their own
}

func newSweeper(m *model, s *scales) *sweeper {
	rows := len(m.margins)
	return &sweeper{
		model: m, scales: s,
		curvature: make([]float64, rows), inverse: make([]float64, rows), slope: make([]float64, rows),
	}
}

// choose sets the working set. measure must follow.
func (s *sweeper) choose(ids []int32) {
	s.units, s.columns = s.units[:0], s.columns[:0]
	for _, id := range ids {
		lo := len(s.columns)
		s.columns = s.Penalty.AppendMembers(s.columns, int(id))
		s.units = append(s.units, unit{id: id, lo: int32(lo), hi: int32(len(s.columns))})
	}
	s.means = append(s.means[:0], make([]float64, len(s.columns))...)
}

// measure takes the rows' curvatures, and finds the units' from them.
func (s *sweeper) measure(curvature []float64) {
	for i, h := range curvature {
		if s.curvature[i], s.inverse[i] = h, 0; h > 0 {
			s.inverse[i] = 1 / h
		}
	}
	s.total = s.centringTotal(curvature)
	entries := 0
	for k := range s.units {
		u := &s.units[k]
		u.curvature = 0
		for place := u.lo; place < u.hi; place++ {
			j := int(s.columns[place])
			mean, squares := s.a.moments(j, curvature, s.total)
			s.means[place], u.curvature = mean, max(u.curvature, squares)
			entries += s.a.ColumnStored(j)
		}
	}
	s.charge(2*entries, 2*len(curvature))
}

// begin starts a sweep from the loss's slopes.
func (s *sweeper) begin(slope []float64) {
	copy(s.slope, slope)
	s.slopeSum, s.shift, s.movement, s.entries = floats.Sum(slope), 0, 0, 0
}

// stepIntercept must come first in a sweep.
func (s *sweeper) stepIntercept() {
	if s.total > 0 {
		s.shift -= s.slopeSum / (s.damping * s.total)
		s.movement += s.slopeSum * s.slopeSum / s.total
	}
}

// stepUnits replaces the penalty by its tangent, so that a nonconvex one makes no leaps, which
// would not be safe from stale margins.
func (s *sweeper) stepUnits() {
	for k := range s.units {
		if s.Penalty.Groups == nil {
			s.stepFeature(k)
		} else {
			s.stepGroup(s.units[k], false)
		}
	}
}

// end sets delta to the sweep's change in the margins, which it reads off the change in the slopes.
func (s *sweeper) end(delta change, slope []float64) {
	rows := floats.SubTo(delta.rows(), s.slope, slope)
	kernels.Mul(rows, rows, s.inverse)
	kernels.Scale(rows, 1/s.damping)
	*delta.shift() = s.shift
	s.offset += s.shift
	s.charge(s.entries, 5*len(rows)+4*len(s.columns))
}

func (s *sweeper) gradient(place int) float64 {
	j := int(s.columns[place])
	s.entries += s.a.ColumnStored(j)
	return s.a.ColumnDot(j, s.slope) - s.means[place]*s.slopeSum
}

// apply accounts for a change in one weight.
func (s *sweeper) apply(place int, update float64) {
	j, mean := int(s.columns[place]), s.means[place]
	s.a.addWeighted(s.slope, s.damping*update, s.curvature, j)
	s.slopeSum += s.damping * update * mean * s.total
	s.shift -= update * mean
	s.entries += s.a.ColumnStored(j)
}

func (s *sweeper) stepFeature(k int) {
	p, j, own := s.Penalty, int(s.columns[k]), s.units[k].curvature
	x, next, stiffness := s.x[j], 0.0, s.damping*own+p.L2
	if own > 0 {
		pull := s.damping*own*x - s.gradient(k)
		if excess := math.Abs(pull) - p.Shape.Slope(math.Abs(x), p.L1*p.Weight(j)); excess > 0 {
			next = math.Copysign(excess, pull) / stiffness
		}
	}
	if update := next - x; update != 0 {
		s.x[j] = next
		s.apply(k, update)
		if own > 0 {
			s.movement += stiffness * stiffness * update * update / (own + p.L2)
		}
	}
}

// stepGroup takes a step on any unit, with the penalty's own prox if exact. A group's curvature is
// not known beforehand: a step that meets more than was assumed is taken again, shorter.
func (s *sweeper) stepGroup(u unit, exact bool) {
	const slack = 1.1
	members, lo := s.columns[u.lo:u.hi], int(u.lo)
	s.before, s.proposal = s.before[:0], s.proposal[:0]
	for k := range members {
		s.before, s.proposal = append(s.before, s.gradient(lo+k)), append(s.proposal, 0)
	}
	for {
		assumed := s.damping * u.curvature
		if len(members) > 1 {
			assumed *= s.scales.spread[u.id]
		}
		squares := s.propose(u, assumed, exact)
		if squares == 0 {
			return
		}
		s.applyProposal(lo, 1)
		if len(members) > 1 && assumed*squares > s.noise {
			if met := s.curvatureAlongProposal(lo) / squares; met > assumed*(1+1e-6) {
				s.scales.spread[u.id] *= slack * met / assumed
				s.applyProposal(lo, -1)
				continue
			}
		}
		for k, j := range members {
			s.x[j] += s.proposal[k]
		}
		if stiffness := assumed + s.Penalty.L2; assumed > 0 {
			s.movement += stiffness * stiffness * squares / (assumed/s.damping + s.Penalty.L2)
		}
		return
	}
}

// propose finds a unit's update at some curvature, and returns its squared length.
func (s *sweeper) propose(u unit, curvature float64, exact bool) float64 {
	p, id, members, factor := s.Penalty, int(u.id), s.columns[u.lo:u.hi], 0.0
	if curvature > 0 {
		for k, j := range members {
			s.proposal[k] = s.x[j] - s.before[k]/curvature
		}
		switch size := math.Sqrt(kernels.Dot(s.proposal, s.proposal)); {
		case size == 0:
		case exact:
			factor = p.ProxFeature(size, id, 1/curvature) / size
		default:
			hold := p.Shape.Slope(p.Size(s.x, id), p.L1*p.Weight(id))
			factor = max(0, curvature-hold/size) / (curvature + p.L2)
		}
	}
	for k, j := range members {
		s.proposal[k] = factor*s.proposal[k] - s.x[j]
	}
	return kernels.Dot(s.proposal, s.proposal)
}

func (s *sweeper) applyProposal(lo int, sign float64) {
	for k, update := range s.proposal {
		s.apply(lo+k, sign*update)
	}
}

func (s *sweeper) curvatureAlongProposal(lo int) float64 {
	sum := 0.0
	for k, update := range s.proposal {
		sum += update * (s.gradient(lo+k) - s.before[k])
	}
	return sum
}
