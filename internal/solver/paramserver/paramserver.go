// Package paramserver is the frame of the methods in which a coordinator averages its workers' gradient steps.
//
// Worker i keeps x_i = z − γ_i·∇f_i(z), for the last model z that it received. The coordinator keeps
// the weighted average x̄ of the x_i by adding their changes as they come, and the model is prox(x̄).
// A method says what the messages hold; this package sizes the steps, calls the checks and guards.
package paramserver

import (
	"time"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// The messages' tags.
const (
	TagModel  = iota // down: take a step
	TagAhead         // down: the same, to a worker that is far ahead of the slowest
	TagCheck         // down: join a check
	TagProbe         // down: join a collective of the method's own
	TagChange        // up: the change in a worker's term of x̄
	TagHalt          // down: no model follows
)

// Role is what the coordinator and a worker do differently.
type Role interface {
	// Begin starts every x_i from a point, with the current steps. It is collective.
	Begin(objective.Point)
	// Advance makes updates until the next check, and returns the coordinator's model.
	Advance() (objective.Point, trace.Progress)
	// Checked follows each check that does not end the solve.
	Checked(Check)
	// Halt leaves no message in flight.
	Halt()
}

// Check is a certified point.
type Check struct {
	Point objective.Point
	optim.Certificate
	Margins []float64 // of this rank's rows, until the next check
	Traffic int64     // the bytes that this rank sent and received for it
	Final   bool      // the iterations must end
}

// A Checker checks rank 0's point. It is collective.
type Checker func(objective.Point, trace.Progress) Check

// NewChecker returns a Checker that certifies points and applies the stopping criterion.
func NewChecker(p *optim.Problem, stop *optim.Criterion) Checker {
	return func(point objective.Point, progress trace.Progress) Check {
		before, certifier := Traffic(p.Comm), p.Certifier()
		check := Check{Point: p.BcastPoint(point), Margins: certifier.Margins()}
		check.Certificate = certifier.CertifyQuantised(check.Point)
		check.Final = stop.Check(check.Point, check.Certificate, progress)
		check.Traffic = Traffic(p.Comm) - before
		return check
	}
}

// Traffic returns the bytes that a rank has sent and received.
func Traffic(c *mpi.Comm) int64 { return c.Stats().BytesSent + c.Stats().BytesReceived }

// Iterate goes on from the latest check until a final one.
func Iterate(steps *Steps, stop *optim.Criterion, checker Checker, me Role, start Check) {
	guard := newGuard(steps, stop, start)
	me.Begin(start.Point)
	for {
		point, progress := me.Advance()
		var final, restart bool
		steps.duringCheck(me, func() {
			check := checker(point, progress)
			final = check.Final
			if !final {
				me.Checked(check)
				point, restart = guard(check)
			}
		})
		if final {
			me.Halt()
			return
		}
		if restart {
			me.Halt()
			me.Begin(point)
		}
	}
}

// Worker is what a method's own worker embeds.
type Worker struct {
	*Steps
	Answer func(model mpi.Message) // takes a step, and sends the change

	ahead      bool
	aheadSince time.Duration
}

// Receive waits for the coordinator's next message.
func (w *Worker) Receive() mpi.Message {
	w.holdBack()
	message := w.next()
	w.notice(message)
	return message
}

// holdBack pauses a worker that is far ahead of the slowest. Each of its updates gains less than the last.
func (w *Worker) holdBack() {
	if w.ahead {
		w.Comm.Sleep(min((w.Comm.Now()-w.aheadSince)/w.Params.PauseDivisor, w.Params.MaxPause))
	}
}

func (w *Worker) notice(message mpi.Message) {
	if !w.ahead {
		w.aheadSince = w.Comm.Now()
	}
	w.ahead = message.Tag == TagAhead
}

// Checked does nothing.
func (*Worker) Checked(Check) {}
