package newton

import (
	"math"
	"slices"

	"proxfit/internal/halo"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// ownedSolver is the method for features that have owners. Each rank chooses its own part of the working set.
// Rank 0 takes the steps while that is faster. From then on each rank keeps its own part of every vector,
// and all run the same code and decide from the same sums.
type ownedSolver struct {
	*optim.Problem
	params    *Params
	whole     *halo.Matrix
	columns   []int32 // of whole, ascending: this rank's part of the working set
	size      int     // of the working set, over all ranks
	growth    growth
	predictor predictor

	central *central      // until descent takes over
	descent *ownedDescent // nil before that
	part    halo.Part     // its copy of the working set
}

func newOwnedSolver(p *optim.Problem, params *Params) *ownedSolver {
	set := &params.WorkingSet
	return &ownedSolver{Problem: p, params: params, whole: p.Matrix.(*halo.Matrix), growth: growth{params: set, least: set.MinSparse}}
}

func (s *ownedSolver) solve(point objective.Point) optim.Result {
	stop, certifier := s.NewCriterion(), s.Certifier()
	stop.Patience = s.params.Patience
	var progress trace.Progress
	for cert := certifier.CertifyOwned(point); !stop.Check(point, cert, progress); progress.Epoch++ {
		if stop.Stalls() >= s.params.MaxStalls {
			stop.GiveUp()
		}
		phase, z := s.revise(point, certifier.Gradient(), progress.Epoch == 0), certifier.Margins()
		if progress.Epoch == 0 && s.predictor.ready() {
			point, z = s.predictor.predict(s.Penalty, point, s.params.MaxExtrapolation), nil
		}
		progress.WorkingSet = s.size
		if s.descent == nil {
			point = s.centralRound(point, phase, cert, stop, &progress)
			cert = certifier.CertifyOwnedAt(point, s.central.eval.z)
			continue
		}
		s.descent.start(point, z)
		target := s.params.roundTarget(s.Monitor.Tol, cert, s.descent.errorEstimate(false))
		s.descent.run(target, phase, func() bool {
			progress.Updates++
			return !s.Root() || !stop.Due(progress.Updates)
		})
		if s.Penalty.L1 == 0 { // the point is as long as a pair, and one round is nearly always enough
			s.descent.release()
		}
		point = s.descent.point()
		cert = certifier.CertifyOwned(point) // the descent's margins have gathered rounding errors
	}
	s.predictor.add(s.Penalty.L1, stop.Best().Point)
	return stop.Best()
}

// centralRound has rank 0 solve the problem on the working set, which it knows by the matrix's global numbers.
func (s *ownedSolver) centralRound(point objective.Point, phase phase, cert optim.Certificate, stop *optim.Criterion, progress *trace.Progress) objective.Point {
	features := concatenate(s.Comm, s.whole.Global(s.columns))
	point.Index, point.Value = concatenate(s.Comm, s.whole.Global(point.Index)), concatenate(s.Comm, point.Value)
	if s.Root() {
		s.central.round(revisionTo(features, s.central.eval.features, phase), point, cert, stop, progress)
	} else {
		s.central.eval.serve()
	}
	point = s.central.eval.point()
	lo, columns := s.whole.Own(point.Index)
	point.Index, point.Value = columns, point.Value[lo:][:len(columns)]
	return point
}

// revise chooses the working set, given the gradient at a point: the support, and the best of the other features.
// first marks a solve's first round.
func (s *ownedSolver) revise(point objective.Point, gradient []float64, first bool) phase {
	if s.Penalty.L1 == 0 {
		if s.size < s.Features {
			s.adopt(nil, s.Features)
		}
		return complete
	}
	p := &s.params.Owned
	var candidates []int32
	var scores []float32
	violators, missing := 0.0, 0.0
	inSupport, inSet := walker(point.Index), walker(s.columns)
	for j, g := range gradient {
		if score := math.Abs(g) / s.Penalty.L1; score > s.params.WorkingSet.MinScore && !inSupport.has(int32(j)) {
			candidates, scores = append(candidates, int32(j)), append(scores, float32(score))
			if score > 1 {
				violators, missing = violators+1, missing+optim.Indicator(!inSet.has(int32(j)))
			}
		}
	}
	s.Comm.Charge(mpi.Work{Dense: len(gradient), Sparse: 8 * len(scores)})
	counts := []float64{float64(len(point.Index)), violators, missing}
	s.Comm.Allreduce(mpi.Sum, counts)
	support, violators, missing := counts[0], counts[1], counts[2]
	if missing == 0 && !first {
		if s.descent == nil { // its steps may have shown that the other method is faster
			s.adoptUnion(s.columns, point.Index) // rank 0 keeps a larger set until it needs new columns
		}
		return complete
	}

	room, settled := float64(s.growth.next(int(support), int(violators))), float64(s.params.WorkingSet.SettledRatio)
	if s.descent != nil || !s.staysCentral(int(support+min(room, violators))) {
		room, settled = max(p.MinCandidates, p.Growth*support), p.SettledRatio
	}
	least := s.NthLargest(scores, int(room))
	var columns []int32
	for k, j := range candidates {
		if scores[k] >= least {
			columns = append(columns, j)
		}
	}
	if !first && violators <= room && s.descent != nil { // a common feature's score is noisy, so it would leave only to come back
		columns = append(columns, s.columns...)
	}
	s.adoptUnion(columns, point.Index)
	switch {
	case violators > room:
		return growing
	case missing*settled > support:
		return settling
	}
	return complete
}

// staysCentral reports whether rank 0 should take the steps on a working set of this size. It should while the set
// is small, or while its columns are so independent that plain L-BFGS needs few steps.
func (s *ownedSolver) staysCentral(size int) bool {
	p, stays := &s.params.Owned, true
	if s.central != nil && s.Root() {
		d := s.central.descent
		stays = d.costs.spent <= p.MaxCentralSteps && (size <= p.MaxCorrelated || d.dense.independence >= p.MinIndependence)
	}
	return size*s.Comm.Size() <= p.MaxCentral && s.FromRoot(optim.Indicator(stays)) > 0 && s.Penalty.L1 > 0
}

// A walker is what is left of an ascending list that is asked about ascending features.
type walker []int32

func (w *walker) has(j int32) bool {
	for len(*w) > 0 && (*w)[0] < j {
		*w = (*w)[1:]
	}
	return len(*w) > 0 && (*w)[0] == j
}

// adoptUnion makes the support and some other columns the working set.
func (s *ownedSolver) adoptUnion(others, support []int32) {
	columns := slices.Concat(others, support)
	slices.Sort(columns)
	columns = slices.Compact(columns)
	s.adopt(columns, int(s.Sum(float64(len(columns)))))
}

// adopt makes some columns, which are so many over all ranks, the working set.
func (s *ownedSolver) adopt(columns []int32, size int) {
	s.columns, s.size = columns, size
	if s.descent == nil && s.staysCentral(size) {
		if s.central == nil {
			s.central = newCentral(s.Problem, s.params)
		}
		return
	}
	if s.descent == nil {
		s.central, s.descent = nil, newOwnedDescent(s.Problem, s.params)
	}
	matrix := &s.part
	if size < s.Features {
		s.whole.Restrict(matrix, columns, s.Team)
	} else {
		matrix, s.columns = &s.whole.Part, make([]int32, s.LocalFeatures())
		for j := range s.columns {
			s.columns[j] = int32(j)
		}
	}
	s.descent.follow(matrix, s.columns)
}
