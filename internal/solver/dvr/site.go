package dvr

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
)

// site is what a node has under every method: its rows, its links and its counters.
// Vectors have one entry more than there are features, for the intercept.
type site struct {
	*solver.Task
	net *network
	// share is this node's part of the penalty, σ_i/l2 in the paper. The shares add up to 1.
	share float64
	live  []int32 // the rows that have weight
	tau   float64 // the cost of a round of gossip, in row gradients
	steps int64   // row gradients in this solve, without the checks'

	metric *solver.Metric
	smooth *solver.Smooth
	design *design
}

func newSite(t *solver.Task) *site {
	graph, err := loadGraph(t)
	if err != nil {
		panic(err) // the file has changed since Refuse passed it
	}
	s := &site{Task: t}
	for i, weight := range t.Weight {
		if weight > 0 {
			s.live = append(s.live, int32(i))
		}
	}
	// A node with few rows or none must still carry its neighbours' gossip, and the lightest node sets the pace.
	mass := max(floats.Sum(t.Weight), 0.5/float64(t.Comm.Size()))
	s.share = mass / t.Sum(mass)
	s.net = newNetwork(t.Comm, graph, s.share, t.Features+1)
	s.tau = cmp.Or(t.Options.Tau, s.estimateTau())
	return s
}

// estimateTau prices a round from sizes alone, so that a run is repeatable. The unit is one entry of a row.
func (s *site) estimateTau() float64 {
	const latency, perValue, perStep = 3000, 0.5, 40
	perRow := perStep + s.Sum(float64(s.Matrix.Stored()))/float64(s.Rows)
	neighbours := s.most(float64(len(s.net.neighbours)))
	return (latency + perValue*(1+neighbours)*float64(s.Features)) / perRow
}

// chooseVariables is collective. With rescale, and unless the run is as published, steps are
// taken in variables that even out the columns.
func (s *site) chooseVariables(rescale bool) {
	if rescale && !s.Options.AsPublished {
		s.metric = rowMetric(s.Metric())
	} else {
		s.metric = solver.UnitMetric(s.Features)
	}
	s.smooth, s.design = s.NewSmooth(s.metric), newDesign(s.Task, s.metric)
}

// rowMetric centres only the columns whose mean exceeds their spread. Those are mostly non-zero,
// so a step on a centred row still costs about as much as its non-zeros.
func rowMetric(full *solver.Metric) *solver.Metric {
	m := &solver.Metric{Step: full.Step, Centre: slices.Clone(full.Centre)}
	for j, mean := range m.Centre {
		if mean*mean*m.Step[j] < 1 {
			m.Centre[j] = 0
		}
	}
	return m
}

// unitSteps returns the metric's step for every variable.
func (s *site) unitSteps() []float64 { return append(slices.Clip(s.metric.Step), 1) }

// lipschitz returns the smoothness of this node's loss, in the metric and per unit of its share.
func (s *site) lipschitz() float64 {
	if len(s.live) == 0 {
		return 0
	}
	return s.smooth.Lipschitz() / s.share
}

// ridge returns l2 for a feature, and 0 for the intercept.
func (s *site) ridge(j int) float64 {
	if j == s.Features && s.Intercept {
		return 0
	}
	return s.Penalty.L2
}

// stronglyConvex reports whether l2 holds every variable.
func (s *site) stronglyConvex() bool { return s.Penalty.L2 > 0 && !s.Intercept }

func (s *site) vector() []float64 { return make([]float64, s.Features+1) }

func (s *site) countSteps(rows int) {
	s.steps += int64(rows)
	s.CountGradients(rows)
}

// most is collective, and returns the largest of the nodes' values.
func (s *site) most(x float64) float64 {
	values := [1]float64{x}
	s.Comm.Allreduce(mpi.Max, values[:])
	return values[0]
}

// meanOnRoot is collective, and leaves the share-weighted mean of the nodes' x in rank 0's dst.
func (s *site) meanOnRoot(dst, x []float64) {
	clear(dst)
	kernels.Axpy(dst, s.share, x)
	s.Comm.ReduceSparse(0, dst)
}

// ownRandom returns numbers that no other node draws. Stream 0 is the same on all nodes.
func (s *site) ownRandom() *rand.Rand { return s.Random(1 + uint64(s.Comm.Rank())) }

// checkedSlopes sets each row's margin and weighted slope at the point last checked. The two may be one slice.
func (s *site) checkedSlopes(slopes, margins []float64) {
	copy(margins, s.Certifier().Margins())
	s.Loss.Slopes(slopes, margins, s.Target, s.Weight)
}

// gradient sets dst to the sum of this node's rows, each times its slope.
func (s *site) gradient(dst, slopes []float64) {
	s.countSteps(len(s.live))
	clear(dst)
	for _, i := range s.live {
		s.design.add(dst, slopes[i], int(i))
	}
	s.Charge(s.Matrix, 1)
}
