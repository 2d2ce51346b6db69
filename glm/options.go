package glm

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/solver"
	"proxfit/mpi"
)

// Options say how to solve. The zero value runs the default algorithm alone, on all cores.
type Options struct {
	Comm    *mpi.Comm // nil runs in this process, even under a launcher
	Threads int       // in each rank; 0 shares the cores fairly

	// Algorithm is one of the command line's. The default, auto, is newton; or mspg where the penalty is not
	// convex or no rank has room for the model. Where rank 0 coordinates, as in dave, it must have no rows.
	Algorithm string
	// Settings tune the algorithm. They are the command line's flags, spelt like "AsPublished": "true".
	Settings map[string]string
	KeepRows bool   // rule out an algorithm that divides the columns
	Seed     uint64 // of every random choice
	// Start, if set, is where the first solve on all rows begins: the Vectors of an earlier model.
	Start []Vector

	// Tol bounds the gap relative to the objective, or where no gap exists the residual; default 1e-6.
	Tol        float64
	MaxTime    time.Duration // for all solves together; 0 is no limit
	MaxUpdates int64         // for each solve; 0 is no limit
	// PlainDual spends no passes or bytes on correcting the dual point. Without L2, the gap then lags far behind the true error.
	PlainDual bool
	Memory    int64 // bytes that each rank may use; 0 asks the system

	// For experiments: a pause after each local step of a rank, and a random one after a tenth of all steps.
	Delay       map[int]time.Duration
	RandomDelay time.Duration

	// Note and Warn, if set, are called on rank 0 with what a user would want to know.
	Note, Warn func(text string)
}

// Auto is the name that leaves the choice of algorithm to the library, as "" does.
const Auto = "auto"

const (
	defaultTol = 1e-6
	maxThreads = 1 << 10
)

// Choose returns the algorithm that would fit an objective if memory allows, or an ErrInput. It needs no data.
func (o Options) Choose(problem Objective) (algorithm string, err error) {
	r := request{Options: o}
	if r.Objective, err = problem.Resolve(); err != nil {
		return "", err
	}
	method, _, err := r.choose()
	return method.Name, err
}

func (r *request) automatic() bool { return cmp.Or(r.Algorithm, Auto) == Auto }

// choose also returns the reason, if the caller named no algorithm.
func (r *request) choose() (method optim.Method, reason string, err error) {
	switch {
	case !allNonNegative(r.Tol, float64(r.MaxTime), float64(r.MaxUpdates), float64(r.Memory), float64(r.Threads)) || r.Threads > maxThreads:
		return method, "", fault.Inputf("`Tol`, `MaxTime`, `MaxUpdates`, `Memory` and `Threads` must not be negative, nor `Threads` above %d", maxThreads)
	case r.Tol >= 1:
		return method, "", fault.Inputf("`Tol` is relative to the objective, so it must be below 1")
	}
	for rank := range r.Delay {
		if r.Comm != nil && (rank < 0 || rank >= r.Comm.Size()) {
			return method, "", fault.Inputf("`Delay` names rank %d, but the ranks are 0 to %d", rank, r.Comm.Size()-1)
		}
	}
	name, subject := r.Algorithm, r.Algorithm
	if r.automatic() {
		name = solver.Names(func(m optim.Method) bool { return slices.Contains(m.Penalties, r.Penalty) })[0]
		subject, reason = name+", which auto chose,", "the problem is convex and the model fits on one rank"
		if !r.penaltyKind().Convex {
			reason = fmt.Sprintf("the %s penalty is not convex", r.Penalty)
		}
	}
	method = solver.Named(name)
	if method.Name == "" {
		return method, "", fault.Inputf("no algorithm is called %q", name)
	}
	obstacle := r.obstacle(method)
	if obstacle == "" {
		return method, reason, method.Check(r.Settings)
	}
	const recommended = 3
	advice := "no algorithm takes all these flags together"
	if able := solver.Names(func(m optim.Method) bool { return r.obstacle(m) == "" }); able != nil {
		advice = "use `Algorithm` " + english.WordSeries(able[:min(len(able), recommended)], "or")
	}
	return method, "", fault.Inputf("%s %s; %s", subject, obstacle, advice)
}

// obstacle says why a method cannot do what is asked, or returns "".
func (r *request) obstacle(m optim.Method) string {
	if !slices.Contains(m.Penalties, r.Penalty) {
		return "does not support `Penalty` " + r.Penalty
	}
	if r.lossKind().Coupled() && !m.Coupled {
		return "does not support `Loss` " + r.Loss + ", whose scores are coupled"
	}
	if r.Loss != "" && !r.lossKind().Coupled() && m.NeedsSmoothness && math.IsInf(r.lossKind().Bind(objective.Response{}, defaultPower).Traits().Smoothness, 1) {
		return fmt.Sprintf("does not support `Loss` %s, whose curvature has no bound", r.Loss)
	}
	if r.bounded() && !m.Bounded {
		return "supports neither `NonNegative` nor `Bounds`"
	}
	for _, name := range slices.Sorted(maps.Keys(r.Settings)) {
		if !slices.Contains(m.Settings, name) {
			return "does not read `" + name + "`"
		}
	}
	if r.KeepRows && m.Layout == optim.ColumnsOnWorkers {
		return "divides the columns, so it does not read `KeepRows`"
	}
	return ""
}
