package dvr

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// A node is one method's state on one rank. Only begin, consensus and adapt may use collectives.
type node interface {
	// begin starts every node from the point last checked.
	begin(problem.Point)
	// advance does the local work up to the next gossip and that gossip, and reports whether an epoch ended.
	advance() bool
	// gossip brings the nodes' iterates closer to their consensus, and does not change that.
	gossip()
	// consensus leaves in rank 0's dst the iterate that gossip alone would bring all nodes to.
	consensus(dst []float64)
	// iterate returns this node's own iterate, which is valid until the next call of any method.
	iterate() []float64
	// adapt follows each planned check that does not end the solve.
	adapt(check)
}

// check is the outcome of a check, the same on all nodes.
type check struct {
	solver.Certificate
	x       []float64     // the consensus that was checked
	setback bool          // it was no better than an earlier one
	best    solver.Result // so far
}

// run is one solve, under any of the methods.
type run struct {
	*site
	me        node
	referee   *solver.Referee
	timetable timetable
	agreed    []float64

	advances, epoch int64
	maxUpdates      int64
	checkedEpoch    int64
	checkedAt       time.Duration
}

func newRun(s *site, me node) *run {
	r := &run{site: s, me: me, referee: s.NewReferee(), agreed: s.vector(), maxUpdates: math.MaxInt64}
	limit := []float64{float64(s.Monitor.MaxUpdates)}
	if s.Comm.BcastSparse(0, limit); limit[0] > 0 && limit[0] < math.MaxInt64 {
		r.maxUpdates = int64(limit[0])
	}
	r.timetable = timetable{every: s.Options.CheckEvery, tol: s.Monitor.Tol}
	s.steps, s.net.rounds, s.net.alarm = 0, 0, 0
	return r
}

func (r *run) solve(start problem.Point) solver.Result {
	cert := r.Certifier().Certify(start)
	if r.referee.Judge(start, cert, trace.Progress{}) {
		return r.referee.Result()
	}
	r.timetable.plan(0, cert.Error(), false)
	r.me.begin(start)
	for {
		planned := r.advance()
		point := r.consensus()
		cert := r.Certifier().Certify(point)
		if cert.Meets(r.Monitor.Tol) {
			r.settle()
		}
		if r.referee.Judge(point, cert, r.progress()) {
			return r.referee.Result()
		}
		r.net.alarm, r.checkedEpoch, r.checkedAt = 0, r.epoch, r.Comm.Now()
		if planned { // the other checks come by the clock, and must not change the result
			r.timetable.plan(r.epoch, cert.Error(), r.referee.Setback())
			r.me.adapt(check{cert, r.agreed, r.referee.Setback(), r.referee.Result()})
		}
	}
}

// advance runs the method up to the next check, and reports whether that is the timetable's.
func (r *run) advance() (planned bool) {
	for {
		ended := r.me.advance()
		r.Pause()
		if r.advances++; ended {
			r.epoch++
		}
		if r.epoch >= r.timetable.next {
			return true
		}
		if r.Root() && r.net.alarm == 0 && r.checkWanted() {
			r.net.raiseAlarm()
		}
		if r.net.alarmed() || r.updates() >= r.maxUpdates {
			return false
		}
	}
}

// checkWanted tells rank 0 of a signal, the time limit, a checkpoint or a silent progress line.
func (r *run) checkWanted() bool {
	if r.referee.Due(r.updates()) {
		return true
	}
	// These methods do not descend at every step, and the referee gives up after many fruitless checks.
	rested := r.Comm.Now()-r.checkedAt >= time.Second || r.epoch > r.checkedEpoch && !r.referee.Setback()
	return rested && r.referee.Overdue()
}

// updates counts rounds of gossip, or on a lone rank the runs of local steps that they would divide.
func (r *run) updates() int64 {
	if r.net.alone() {
		return r.advances
	}
	return r.net.rounds
}

func (r *run) consensus() problem.Point {
	var point problem.Point
	if r.me.consensus(r.agreed); r.Root() {
		point = r.metric.Point(r.agreed)
	}
	point = r.Share(point)
	r.metric.Variables(r.agreed, point)
	return point
}

// disagreement returns the farthest node's distance from the consensus, relative to its length.
func (r *run) disagreement() float64 {
	if r.net.alone() {
		return 0
	}
	distance := r.most(floats.Distance(r.me.iterate(), r.agreed, 2))
	r.Comm.Charge(mpi.Work{Dense: 4 * len(r.agreed)})
	if length := floats.Norm(r.agreed, 2); length > 0 {
		return distance / length
	}
	return distance
}

// settle gossips until every node's own iterate is the certified point, to within the tolerance.
func (r *run) settle() {
	const attempts, rounding = 10, 1e-12
	goal, gap := max(r.Monitor.Tol, rounding), r.net.polynomial.gap()
	for range attempts {
		excess := r.disagreement() / goal
		if !(excess > 1) {
			return
		}
		for range int(math.Ceil(math.Log(2*excess) / gap)) {
			r.me.gossip()
		}
	}
}

func (r *run) progress() trace.Progress {
	return trace.Progress{
		Updates: r.updates(), Epoch: r.epoch, GossipRounds: r.net.rounds, Disagreement: r.disagreement(),
		SimulatedTime: r.most(float64(r.steps)) + r.tau*float64(r.net.rounds),
	}
}
