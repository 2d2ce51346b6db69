package spy

import (
	"math"
	"math/rand/v2"

	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
	"proxfit/mpi"
)

// A mask is the variables that one update may change: whole units, and the intercept.
type mask struct {
	variables []int32
	certain   int     // the first so many had probability 1
	chance    float64 // the probability of the others
}

// A lottery is the random state of one worker's masks. The coordinator keeps a twin of each, which
// draws the same masks, so none ever travels.
type lottery struct {
	random *rand.Rand
	dense  int // draws left in the warm start
	mask
}

// masks draws masks.
type masks struct {
	task  *solver.Task
	steps *hub.Steps
	// followModel makes the support of each update's own model certain, besides that of the centre.
	followModel bool
	taken       []bool // by unit; all false between draws
}

func newMasks(t *solver.Task, v variant, steps *hub.Steps) *masks {
	return &masks{
		task: t, steps: steps, taken: make([]bool, t.Penalty.Units(t.Features)),
		followModel: t.Options.Masks != uniformMasks && (v == plain || !t.Options.AsPublished),
	}
}

func (m *masks) newLottery(rank int) lottery {
	l := lottery{random: m.task.Random(uint64(rank))}
	if updates := m.task.Options.WarmStart; updates != nil {
		l.dense = *updates
	}
	return l
}

// explore returns the paper's c, when so many features are certain.
func (m *masks) explore(certain int) float64 {
	const fixedShare, fixedFewest, perCertain, fewest = 1.0 / 32, 10, 0.5, 4
	switch o := m.task.Options; {
	case o.Explore > 0:
		return o.Explore
	case o.AsPublished || o.Masks == uniformMasks:
		return math.Ldexp(max(fixedFewest, fixedShare*float64(m.task.Features)), m.steps.Setbacks)
	}
	return math.Ldexp(max(fewest, perCertain*float64(certain)), m.steps.Setbacks)
}

// draw sets the lottery's next mask, given the supports of the model and of the centre.
// It takes time in proportion to the mask.
func (m *masks) draw(l *lottery, model, centre []int32) {
	t := m.task
	l.variables = l.variables[:0]
	if m.followModel {
		l.variables = m.include(l.variables, model)
	}
	l.variables = m.include(l.variables, centre)
	l.chance = min(1, m.explore(len(l.variables))/float64(t.Features-len(l.variables)))
	if l.dense > 0 {
		l.dense, l.chance = l.dense-1, 1
	}
	if t.Intercept {
		l.variables = append(l.variables, int32(t.Features))
	}
	l.certain = len(l.variables)

	// The gaps between the units that are drawn are geometric.
	spacing := -1 / math.Log1p(-l.chance)
	for at := 0.0; ; at++ {
		if l.chance < 1 {
			at += math.Floor(spacing * l.random.ExpFloat64())
		}
		if !(at < float64(len(m.taken))) {
			break
		}
		if unit := int(at); !m.taken[unit] {
			l.variables = t.Penalty.AppendMembers(l.variables, unit)
		}
	}
	m.release(l.variables[:l.certain])
	t.Comm.Charge(mpi.Work{Sparse: len(l.variables), Rows: len(l.variables) - l.certain})
}

// release undoes the marks of include.
func (m *masks) release(variables []int32) {
	for _, j := range variables {
		if int(j) < m.task.Features {
			m.taken[m.task.Penalty.UnitOf(int(j))] = false
		}
	}
}

// include appends the units of some variables to dst, and marks them so that none comes twice.
func (m *masks) include(dst, variables []int32) []int32 {
	p := m.task.Penalty
	for _, j := range variables {
		if int(j) == m.task.Features {
			continue
		}
		if unit := p.UnitOf(int(j)); !m.taken[unit] {
			m.taken[unit], dst = true, p.AppendMembers(dst, unit)
		}
	}
	return dst
}
