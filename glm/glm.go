// Package glm fits sparse generalised linear models to arrays in memory. It minimises
//
//	F(w, b) = Σ v_i·loss(y_i, a_i·w + b) + l1·P(w) + (l2/2)‖w‖²,
//
// and returns the coefficients with a certificate: for a convex problem, a duality gap that bounds F − min F.
//
// A fit runs alone, on all cores, or on the ranks of an [mpi.Comm]. There it is collective: each rank passes
// its own rows and otherwise the same arguments, and all get the same model, or all an error.
// It opens no file, and never changes the caller's arrays.
package glm

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"proxfit/internal/cores"
	"proxfit/internal/fault"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/kernels"
	"proxfit/mpi"
)

var (
	// ErrInput matches an error in the data or the arguments. Its text names fields in `backquotes`.
	ErrInput = fault.ErrInput
	// ErrNotConverged matches an early stop, after which the result still holds the best models so far.
	// If the context ended the run, the error matches its cause too.
	ErrNotConverged = errors.New("not converged")
)

// Fit fits one model, at the objective's L1 or L1Frac.
func Fit(ctx context.Context, data Dataset, o Objective, options Options) (result Result, err error) {
	err = execute(ctx, data, request{Objective: o, Options: options}, func(r *run) {
		result = Result{r.summary(), r.model(0)}
	})
	return result, err
}

// Path fits a model at each of a falling sequence of l1 values, each from the one before.
func Path(ctx context.Context, data Dataset, o Objective, sequence Sequence, options Options) (result PathResult, err error) {
	err = execute(ctx, data, request{Objective: o, Options: options, sequence: &sequence}, func(r *run) { result = r.path() })
	return result, err
}

// CrossValidate fits the path to all rows, and then without each fold in turn. It chooses the model
// whose l1 predicted the held-out rows best.
func CrossValidate(ctx context.Context, data Dataset, o Objective, sequence Sequence, folding Folding, options Options) (result CVResult, err error) {
	err = execute(ctx, data, request{Objective: o, Options: options, sequence: &sequence, folding: &folding}, func(r *run) {
		result = r.crossValidation()
	})
	return result, err
}

// A request is the arguments of one call.
type request struct {
	Objective
	Options
	sequence *Sequence // nil for Fit
	folding  *Folding  // nil but for CrossValidate

	unchecked kernels.RowBlock // the caller's matrix, until its values are known to be finite
}

// execute makes every solve of a request, as far as the limits allow, and then calls report.
func execute(ctx context.Context, data Dataset, req request, report func(*run)) error {
	if req.Comm == nil {
		return mpi.RunAlone(func(c *mpi.Comm) error {
			req.Comm = c
			return execute(ctx, data, req, report)
		})
	}
	if hooks := runstate.From(ctx); hooks != nil && hooks.Salvaged != nil {
		report(hooks.Salvaged.(*run))
		return ErrNotConverged
	}
	r, err := newRun(ctx, req)
	if err := req.Comm.Agree(err); err != nil {
		return err
	}
	if err := r.compareRanks(data); err != nil {
		return err
	}
	team := kernels.NewTeam(cmp.Or(r.Threads, cores.Threads(req.Comm)))
	defer team.Close()
	if err := r.setUp(data, team); err != nil {
		return err
	}
	if err := r.solveAll(); err != nil {
		return err
	}
	report(r)
	switch {
	case r.stopped == optim.Converged:
		return nil
	case r.stopped == optim.Interrupted && ctx.Err() != nil:
		return fault.Stoppedf("%w: %w", ErrNotConverged, context.Cause(ctx))
	}
	return fault.Stoppedf("%w: %s", ErrNotConverged, r.cause)
}

// tell passes a message to the user, on rank 0.
func (r *run) tell(to func(string), format string, args ...any) {
	if to != nil && r.Comm.Rank() == 0 {
		to(fmt.Sprintf(format, args...))
	}
}
