// Package runstate lets the commands watch, save and resume a run of package glm, without making
// that part of its public interface. The hooks travel in the context, as those of net/http/httptrace do.
package runstate

import (
	"context"
	"iter"
	"time"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/trace"
)

// State is what a run has achieved, and so what a checkpoint holds. All ranks keep it alike.
type State struct {
	L1     []float64 `json:"l1"`
	MaxL1  float64   `json:"l1_max"` // 0 where it was not needed
	Solves []Solve   `json:"fits"`   // those begun, by stage, then fold, then class, then l1

	// Where a ratio sets l2, these have an entry for each of L1.
	L2     []float64 `json:"l2,omitempty"`
	Ratios []float64 `json:"l1_ratios,omitempty"`
	Stage  int       `json:"stage,omitempty"` // steps in each; 0 is one stage for all
}

// Solve is where one solve stands.
type Solve struct {
	Status    string   `json:"status"`
	Objective float64  `json:"objective"`
	Loss      float64  `json:"loss,omitempty"` // the objective less the penalty, if the run may stop early
	Gap       *float64 `json:"gap,omitempty"`
	Residual  *float64 `json:"residual,omitempty"`
	Error     float64  `json:"error"` // the figure that the tolerance bounds
	Nonzeros  int      `json:"nonzeros"`
	Intercept float64  `json:"intercept"`
	Updates   int64    `json:"updates"`
	HeldOut   HeldOut  `json:"held_out,omitzero"`
}

// Finished reports whether a solve leaves nothing to do at a tolerance.
func (s Solve) Finished(tol float64) bool {
	return s.Status == optim.Converged.String() && s.Error <= tol
}

// HeldOut measures a solve on the rows that its fold left out.
type HeldOut struct {
	Weight float64 `json:"weight"`           // their share of all rows
	Loss   float64 `json:"loss"`             // their mean
	Errors float64 `json:"errors"`           // the share of them with the wrong sign
	Metric float64 `json:"metric,omitempty"` // any other that was asked for
}

// Stream is a point whose weights, by ascending feature, can be ranged over once.
type Stream = struct {
	Intercept float64
	Weights   iter.Seq2[int32, float64]
}

// Setup describes a run that is about to solve.
type Setup struct {
	Algorithm, Loss string
	Vectors         int // that are fitted one after another
	Width           int // of a point
	Folds           int
	InParts         bool // the ranks' points are disjoint parts; otherwise each has the whole
	Monitor         *optim.Monitor
	// Restore is collective, and takes up a saved state. next is called on rank 0 for each solve that has a point.
	Restore func(state State, withPoints []int, next func() Stream)
	Run     Run
}

// Run is a run that was unwound because ranks were given up.
type Run interface {
	// Salvage is collective over the ranks that are left. It ends the run at the best points that all have reached, and
	// reports whether there is one, and whether they hold all its weights.
	Salvage() (found, whole bool)
	// Adopt replaces those, on this rank alone, by the whole points of a saved state.
	Adopt(state State, withPoints []int, next func() Stream)
}

// Hooks are called on every rank, but for Checked. With hooks, a model that is divided stays in the ranks' parts.
type Hooks struct {
	Start   func(Setup) error
	Checked func(trace.Record)
	Solved  func(trace.Progress)
	// Preparing, if set, is called on rank 0 while the classes' null models are fitted, which comes before any check.
	Preparing func(done, classes int, elapsed time.Duration)
	// Standardized, if set, is given the deviations of the features that vary, as the weights of a model.
	Standardized func(objective.Point)
	// Save, if set, is called periodically and at the end. The points are by solve, in the data's units.
	Save func(State, map[int]objective.Point)
	// DiscardModels says that only the certificates are wanted.
	DiscardModels bool
	// Salvaged, if set, has the call solve nothing, and return the results of that run.
	Salvaged Run
}

type key struct{}

// With returns a context that carries the hooks.
func With(ctx context.Context, hooks *Hooks) context.Context {
	return context.WithValue(ctx, key{}, hooks)
}

// From returns the context's hooks, or nil.
func From(ctx context.Context) *Hooks {
	hooks, _ := ctx.Value(key{}).(*Hooks)
	return hooks
}
