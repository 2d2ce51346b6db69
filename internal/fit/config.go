// Package fit stands between the command line and the algorithms. It loads the data as the chosen
// algorithm needs it, poses one problem for each class, fold and l1, solves them in turn, and
// keeps the trace, the checkpoint and the model.
//
// Train, Path and CrossValidate are collective, and their results hold on rank 0.
package fit

import (
	"time"

	"proxfit/internal/format"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
)

// Config is what train, path and cv have in common. Its numbers must be finite and not negative.
type Config struct {
	Data   []string
	Input  format.Options
	Shares []float64 // relative, for the ranks that hold rows; nil is even
	Objective

	Algorithm string // a name from Methods, or Auto
	Options   solver.Options

	Tol        float64
	MaxTime    time.Duration // for the whole run
	MaxUpdates int64         // for each solve

	Output string // the model's file, or a path's folder; "" for none
	Trace  string

	Checkpoint      string        // a folder; "" for none
	CheckpointEvery time.Duration // 0 chooses
	Resume          bool

	MemoryLimit int64       // bytes for each rank; 0 asks the system
	Loaded      func()      // called on every rank when loading has ended
	Interrupted func() bool // polled on every rank
	Listener    Listener
}

// Objective names the function to minimise, but for its l1.
type Objective struct {
	Loss       string // "" chooses by the labels
	HuberDelta float64

	Penalty        string
	Concavity      float64 // 0 is the penalty's usual one
	GroupSize      int     // of consecutive features; or else
	GroupFile      string  // a group name for each feature
	PenaltyWeights string  // a file with a number for each feature or group
	L2             float64

	Intercept, Standardize bool

	Balanced     bool               // give all classes the same total weight; or else
	ClassWeights map[string]float64 // by label
}

// Strengths says which l1 values to fit: those given, or fractions of the smallest l1 that zeroes
// the model, or Count values that fall geometrically from that one to MinFraction of it.
type Strengths struct {
	L1          []float64 // descending
	Fractions   []float64 // descending
	Count       int
	MinFraction float64 // 0 chooses by the data's shape
}

// Listener hears, on rank 0, what a user would want to know while a run goes on.
type Listener interface {
	Note(text string)
	Warn(text string)
	Checked(check trace.Record)
}
