package solver

import (
	"math"
	"time"

	"proxfit/internal/problem"
	"proxfit/internal/trace"
)

// Status says why a solve ended.
type Status byte

// The statuses.
const (
	Running Status = iota
	Converged
	Limit
	Interrupted
)

func (s Status) String() string {
	return [...]string{"running", "converged", "limit", "interrupted"}[s]
}

// Result is the end of a solve: the converged point, or else the best one checked.
type Result struct {
	Status Status
	Cause  string // of any status but Converged; on rank 0
	Point  problem.Point
	Certificate
	trace.Progress // on rank 0
}

const (
	// patience is how many checks in a row may improve on nothing before a solve is given up.
	patience = 100
	// longestSilence keeps the progress line moving while checks are far apart.
	longestSilence = 10 * time.Second
)

// Referee decides when one solve ends, and remembers its best point. Every rank has one.
type Referee struct {
	task      *Task
	best      Result
	checks    int
	lastCheck time.Duration
	bestError float64
	fruitless int
	stuck     string
}

// NewReferee begins a solve.
func (t *Task) NewReferee() *Referee {
	return &Referee{task: t, lastCheck: t.Comm.Now(), bestError: math.Inf(1)}
}

// Due tells rank 0, cheaply, that a limit or a signal wants a check now.
func (r *Referee) Due(updates int64) bool {
	status, _ := r.task.Monitor.limit(r.task.Comm.Now(), updates)
	return status != Running
}

// Overdue tells rank 0 that a checkpoint or the progress line wants a check at the next good
// moment, which is one when no rank is known to be lagging.
func (r *Referee) Overdue() bool {
	silence := longestSilence // a checkpoint at any longer interval waits for one of these checks
	if monitor := r.task.Monitor; monitor.Save != nil {
		silence = min(silence, monitor.SaveEvery)
	}
	return r.task.Comm.Now()-r.lastCheck >= silence
}

// GiveUp makes the next check the last. Only rank 0's call counts.
func (r *Referee) GiveUp(cause string) { r.stuck = cause }

// Setback reports that the last check bettered neither the objective nor the gap. An algorithm
// then returns to Result().Point and moves its bold parameters toward the published ones.
func (r *Referee) Setback() bool { return r.fruitless > 0 }

// Result returns the best point so far, and the status.
func (r *Referee) Result() Result { return r.best }

// Judge is collective: it records a check, and reports whether the solve is over.
// The certificate must be the same on all ranks. Progress is read on rank 0.
func (r *Referee) Judge(point problem.Point, cert Certificate, progress trace.Progress) bool {
	t, monitor := r.task, r.task.Monitor
	r.compare(point, cert)
	r.best.Progress = progress
	totals := monitor.Totals(t.Comm)

	verdict := []byte{byte(Running), 0}
	if t.Root() {
		r.observe(point, cert, progress, totals)
		status, cause := r.decide(cert, progress.Updates)
		verdict[0], r.best.Cause = byte(status), cause
		if status != Converged && monitor.Save != nil && (status != Running || monitor.saveDue(t.Comm.Now())) {
			verdict[1] = 1
		}
	}
	verdict = t.Comm.Bcast(0, verdict)
	r.best.Status = Status(verdict[0])
	if verdict[1] == 1 && monitor.Save != nil {
		monitor.Save(r.best.Point)
		monitor.saved = t.Comm.Now()
	}
	r.lastCheck = t.Comm.Now()
	return r.best.Status != Running
}

// compare keeps the point if it is the best so far, and counts the checks that gained nothing.
func (r *Referee) compare(point problem.Point, cert Certificate) {
	// Near the optimum the objective is flat to rounding while the gap still falls.
	const rounding = 1e-13
	closer := cert.Error() < r.bestError
	lower := cert.Objective < r.best.Objective*(1-rounding)
	level := cert.Objective <= r.best.Objective*(1+rounding)
	if r.checks == 0 || lower || level && closer || cert.Meets(r.task.Monitor.Tol) {
		r.best.Point, r.best.Certificate = point, cert
	}
	if r.fruitless++; r.checks == 0 || lower || closer {
		r.fruitless = 0
	}
	if closer {
		r.bestError = cert.Error()
	}
	r.checks++
}

func (r *Referee) decide(cert Certificate, updates int64) (Status, string) {
	switch {
	case cert.Separated:
		return Limit, "the classes are separable, so no finite optimum exists without a penalty; add --l1 or --l2"
	case cert.Meets(r.task.Monitor.Tol):
		return Converged, ""
	case r.stuck != "":
		return Limit, r.stuck
	case r.fruitless >= patience:
		return Limit, "the checks show no more progress; --tol may be below what rounding allows"
	}
	return r.task.Monitor.limit(r.task.Comm.Now(), updates)
}

func (r *Referee) observe(point problem.Point, cert Certificate, progress trace.Progress, totals Totals) {
	t := r.task
	if t.Monitor.Observe == nil || !finite(cert.Objective) { // JSON cannot hold a diverged step
		return
	}
	down := t.Comm.Stats().BytesSent - t.Monitor.before.BytesSent
	record := trace.Record{
		L1: t.Penalty.L1, Seconds: totals.Elapsed.Seconds(), Objective: cert.Objective, Nonzeros: cert.Nonzeros,
		Bytes: totals.Bytes, BytesDown: down, BytesUp: totals.Bytes - down,
		Messages: totals.Messages, Gradients: totals.Gradients, Progress: progress,
	}
	if cert.HasGap {
		record.Gap = &cert.Gap
	} else if finite(cert.Residual) {
		record.Residual = &cert.Residual
	}
	t.Monitor.Observe(record, point)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
