// Package hub is the frame of the methods in which a coordinator averages its workers' gradient steps.
//
// Worker i keeps x_i = z − γ_i·∇f_i(z), for the last model z that it heard of. The coordinator keeps
// the weighted average x̄ of the x_i by adding their changes as they come, and the model is prox(x̄).
// A method says what the messages hold; this package sizes the steps, calls the checks and guards.
package hub

import (
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// The messages' tags.
const (
	TagModel  = iota // down: take a step
	TagAhead         // down: the same, but in no hurry
	TagCheck         // down: join a check
	TagProbe         // down: join a collective of the method's own
	TagChange        // up: the change in a worker's term of x̄
)

// Role is what the coordinator and a worker do differently.
type Role interface {
	// Begin starts every x_i from a point, with the current steps. It is collective.
	Begin(problem.Point)
	// Advance makes updates until the next check, and returns the coordinator's model.
	Advance() (problem.Point, trace.Progress)
	// Checked follows each check that does not end the solve.
	Checked(Check)
	// Halt leaves no message in flight.
	Halt()
}

// Check is a point that a referee has judged.
type Check struct {
	Point problem.Point
	solver.Certificate
	Margins []float64 // of this rank's rows, until the next check
	Traffic int64     // the bytes that this rank sent and received for it
	Final   bool      // the iterations must end
}

// A Judge checks rank 0's point. It is collective.
type Judge func(problem.Point, trace.Progress) Check

// NewJudge returns a Judge that certifies points and puts them before the referee.
func NewJudge(t *solver.Task, referee *solver.Referee) Judge {
	return func(point problem.Point, progress trace.Progress) Check {
		before, certifier := Traffic(t.Comm), t.Certifier()
		check := Check{Point: t.Share(point), Margins: certifier.Margins()}
		check.Certificate = certifier.Screen(check.Point)
		check.Final = referee.Judge(check.Point, check.Certificate, progress)
		check.Traffic = Traffic(t.Comm) - before
		return check
	}
}

// Traffic returns the bytes that a rank has sent and received.
func Traffic(c *mpi.Comm) int64 { return c.Stats().BytesSent + c.Stats().BytesReceived }

// checksPerRefresh bounds the drift of x̄, which is a long sum of differences.
const checksPerRefresh = 50

// Iterate goes on from the latest check until a final one.
func Iterate(steps *Steps, referee *solver.Referee, judge Judge, me Role, start Check) {
	steps.reset(start)
	me.Begin(start.Point)
	for checks, best := 1, start.Point; ; checks++ {
		check := judge(me.Advance())
		if check.Final {
			me.Halt()
			return
		}
		if check.Certificate == referee.Result().Certificate {
			best = check.Point
		}
		me.Checked(check)
		refresh := checks%checksPerRefresh == 0 && !steps.task.Options.AsPublished
		switch {
		case steps.retreat(referee, check):
			me.Halt()
			me.Begin(best)
		case !referee.Setback() && steps.adapt(check) || refresh:
			me.Halt()
			me.Begin(check.Point)
		}
	}
}
