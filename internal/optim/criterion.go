package optim

import (
	"math"
	"time"

	"proxfit/internal/objective"
	"proxfit/internal/trace"
)

// Status says why a solve ended.
type Status byte

// The statuses. All from TimeLimit on are called "limit".
const (
	Running Status = iota
	Converged
	Interrupted
	TimeLimit
	UpdateLimit
	Separable        // no finite optimum exists
	ChecksStalled    // maxStalls checks in a row
	StepsStalled     // by the algorithm's own test
	Crawling         // the error falls, but far too slowly
	RoundedIntercept // the model converged, but not as it can be stored
)

func (s Status) String() string {
	return [...]string{"running", "converged", "interrupted", "limit"}[min(s, TimeLimit)]
}

// Stalled reports whether a solve ended for lack of progress.
func (s Status) Stalled() bool { return s == ChecksStalled || s == StepsStalled || s == Crawling }

// Result is the end of a solve: the converged point, or else the best one checked.
type Result struct {
	Status Status
	Halt   Status // the limit on the whole run that has been reached, even if this solve converged; or Running
	Point  objective.Point
	Certificate
	trace.Progress // on rank 0
}

const (
	// maxStalls is how many checks in a row may improve on nothing before a solve is given up.
	maxStalls = 100
	// A solve crawls if it has not halved its error in the latter half of its updates, which are at least
	// its patience and span crawlChecks checks.
	crawlChecks, defaultPatience = 5, 100_000
	// maxCheckInterval keeps the progress line moving while checks are far apart.
	maxCheckInterval = 10 * time.Second
	// ObjectiveNoise is the share of the objective below which a difference is rounding.
	ObjectiveNoise = 1e-13
	// LeastRise is the share by which the objective must rise before a guard shortens the steps.
	LeastRise = 1e-12
)

// Criterion decides when one solve ends, and remembers its best point. Every rank has one.
type Criterion struct {
	// NewtonSteps says that the method's own steps do what a correction of the dual point would, so only a last check tries one.
	NewtonSteps bool
	// Patience is the updates that one halving of the error may take, however short the solve.
	Patience int64

	bound     lowerBound
	problem   *Problem
	best      Result
	checks    int
	lastCheck time.Duration
	bestError float64
	stalls    int
	givenUp   bool
	milestone milestone // when the error last halved
}

type milestone struct {
	err     float64
	checks  int
	updates int64
}

// NewCriterion begins a solve.
func (p *Problem) NewCriterion() *Criterion {
	c := &Criterion{Patience: defaultPatience, problem: p, lastCheck: p.Comm.Now(), bestError: math.Inf(1), bound: lowerBound{bar: firstBar * p.Monitor.Tol}}
	if p.Penalty.L1 == p.proved.l1 {
		c.bound.value = p.proved.bound
	}
	return c
}

// Due tells rank 0, cheaply, that a limit or an interruption wants a check now.
func (c *Criterion) Due(updates int64) bool {
	return c.problem.Monitor.limit(c.problem.Comm.Now(), updates) != Running
}

// Overdue tells rank 0 that a checkpoint or the progress line wants a check, once no rank is known to be lagging.
func (c *Criterion) Overdue() bool {
	interval := maxCheckInterval // a checkpoint at any longer interval waits for one of these checks
	if monitor := c.problem.Monitor; monitor.Save != nil {
		interval = min(interval, monitor.SaveEvery)
	}
	return c.problem.Comm.Now()-c.lastCheck >= interval
}

// GiveUp makes the next check the last. Only rank 0's call counts.
func (c *Criterion) GiveUp() { c.givenUp = true }

// Stalls returns how many checks in a row, up to the last, lowered neither the objective nor the error.
func (c *Criterion) Stalls() int { return c.stalls }

// Stalled reports whether the last check was one of those.
func (c *Criterion) Stalled() bool { return c.stalls > 0 }

// Rose reports whether an objective exceeds the best one by more than the given share.
func (c *Criterion) Rose(F, share float64) bool { return !(F <= c.best.Objective*(1+share)) }

// Best returns the best point so far, and the status.
func (c *Criterion) Best() Result { return c.best }

// Check is collective: it records a certified point, and reports whether the solve is over.
// The certificate must be the same on all ranks. Progress is read on rank 0.
func (c *Criterion) Check(point objective.Point, cert Certificate, progress trace.Progress) bool {
	p, monitor := c.problem, c.problem.Monitor
	c.compare(point, cert)
	c.best.Progress = progress
	if c.checks == 1 || c.bestError < c.milestone.err/2 {
		c.milestone = milestone{c.bestError, c.checks, progress.Updates}
	}
	correctable := p.corrects(cert) && !c.bound.tighten(cert).Meets(monitor.Tol)
	if correctable && !c.NewtonSteps && c.bound.due(cert, c.checks, monitor.Tol) {
		c.correct(cert)
		correctable = false
	}
	save := c.agree(point, cert, progress, correctable)
	if correctable && c.best.Status.hasTimeLeft() {
		c.correct(cert)
		save = c.agree(point, cert, progress, false)
	}
	if save && monitor.Save != nil {
		monitor.Save(c.best.Point, c.best.Certificate)
		monitor.saved = p.Comm.Now()
	}
	c.lastCheck = p.Comm.Now()
	return c.best.Status != Running
}

// hasTimeLeft reports whether a solve ends unconverged, but may still spend a little on its gap.
func (s Status) hasTimeLeft() bool {
	return s == UpdateLimit || s.Stalled()
}

func (c *Criterion) correct(cert Certificate) {
	iterations := min(iterationsPerCheck*max(c.checks, minChecks), maxIterations)
	c.bound.value = max(c.bound.value, c.problem.Certifier().correctedBound(cert.Objective, iterations))
	c.problem.prove(c.bound.value)
}

// agree sets the status to rank 0's decision, and reports whether to save. It does not record a check that a correction will follow.
func (c *Criterion) agree(point objective.Point, cert Certificate, progress trace.Progress, correctable bool) (save bool) {
	p, monitor := c.problem, c.problem.Monitor
	cert, c.best.Certificate = c.bound.tighten(cert), c.bound.tighten(c.best.Certificate)
	if cert.Meets(monitor.Tol) {
		c.best.Point, c.best.Certificate = point, cert
	}
	if monitor.Best != nil {
		monitor.Best(&Result{Point: c.best.Point, Certificate: c.best.Certificate})
	}
	totals := monitor.Totals(p.Comm)
	var status, halt Status
	if p.Root() {
		if !correctable || !c.decide(cert, progress.Updates).hasTimeLeft() {
			c.observe(point, cert, progress, totals)
		}
		status, halt = c.decide(cert, progress.Updates), monitor.limit(p.Comm.Now(), 0)
		save = status != Converged && monitor.Save != nil && (status != Running || p.Comm.Now()-monitor.saved >= monitor.SaveEvery)
	}
	decision := p.Comm.Bcast(0, []byte{byte(status), byte(halt)<<1 | byte(Indicator(save))})
	c.best.Status, c.best.Halt = Status(decision[0]), Status(decision[1]>>1)
	return decision[1]&1 == 1
}

// compare keeps the point if it is the best so far, and counts the stalls.
// Near the optimum the objective is flat to rounding while the error still falls.
func (c *Criterion) compare(point objective.Point, cert Certificate) {
	lower := c.checks == 0 || cert.Objective < c.best.Objective*(1-ObjectiveNoise)
	closer := cert.Error() < c.bestError
	if lower || closer && !c.Rose(cert.Objective, ObjectiveNoise) {
		c.best.Point, c.best.Certificate = point, cert
	}
	c.checks, c.stalls = c.checks+1, c.stalls+1
	if lower || closer {
		c.stalls = 0
	}
	if closer {
		c.bestError = cert.Error()
	}
}

func (c *Criterion) decide(cert Certificate, updates int64) Status {
	p := c.problem
	switch {
	case cert.Separated && p.Penalty.L1 == 0: // with a nonconvex penalty, features may still leave the model
		return Separable
	case cert.Meets(p.Monitor.Tol):
		return Converged
	case c.givenUp:
		return StepsStalled
	case c.stalls >= maxStalls:
		return ChecksStalled
	case c.crawls(updates):
		return Crawling
	}
	return p.Monitor.limit(p.Comm.Now(), updates)
}

// crawls is false where the caller has said how many updates to make.
func (c *Criterion) crawls(updates int64) bool {
	m := c.milestone
	return c.problem.Monitor.MaxUpdates == 0 && c.checks-m.checks >= crawlChecks && updates-m.updates >= max(m.updates, c.Patience)
}

func (c *Criterion) observe(point objective.Point, cert Certificate, progress trace.Progress, totals Totals) {
	monitor := c.problem.Monitor
	if monitor.Observe == nil || !objective.Finite(cert.Objective) { // JSON cannot hold a diverged step
		return
	}
	record := trace.Record{
		L1: c.problem.Penalty.L1, Seconds: totals.Elapsed.Seconds(), Objective: cert.Objective, Nonzeros: cert.Nonzeros,
		Bytes: totals.Bytes, BytesDown: totals.BytesDown, BytesUp: totals.Bytes - totals.BytesDown,
		Messages: totals.Messages, Gradients: totals.Gradients, Progress: progress,
	}
	if cert.HasGap {
		record.Gap = &cert.Gap
	} else if objective.Finite(cert.Residual) {
		record.Residual = &cert.Residual
	}
	monitor.Observe(record, point)
}
