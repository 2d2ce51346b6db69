package paramserver

import (
	"time"

	"proxfit/internal/optim"
)

// Params are the frame's parameters. AsPublished reads only the first group.
type Params struct {
	optim.Common
	Schedule      optim.ScheduleParams
	Synchronous   bool // gradients are summed before use, so L is the mean of the workers' constants and not the largest
	GradientsOnly bool // a term is −γ·G(z) alone

	InitialStep    float64 // multiplies the safe step until there is a support to measure the curvature on; ≥ 1
	StepMultiplier float64 // then γ times that curvature; 2 is the limit for one worker, and averaging allows a little more
	MaxStepGrowth  float64 // of γ in one measurement: far from the optimum the loss may be nearly linear
	MaxStretch     float64 // of a feature's step where its curvature is low; each backoff divides it by 4
	MaxBackoffs    int     // backoffs that the method answers in other ways, once the step is safe
	MaxStalls      int     // stalled checks in a row that count as a rise
	RefreshEvery   int     // checks after which x̄ is summed anew, since a sum of differences drifts

	// A measurement costs some passes. It is made once the objective or the support has changed by
	// these shares, or after MaxAge checks, unless a check divided the error by FastProgress.
	ObjectiveChange, SupportChange float64
	MaxAge                         int
	FastProgress                   float64
	StepChange                     float64 // the factor by which steps must be off to repay a restart; > 1

	Lead         int           // updates in an epoch, beyond two for each worker, after which a worker is ahead
	PauseDivisor time.Duration // it then pauses for its time ahead over this,
	MaxPause     time.Duration // and at most this long

	MaxDirect, MinTrees int     // more workers than the first may form trees, and then at least so many, lest one slow worker hold up most
	EntriesPerValue     float64 // what a value of a change costs the coordinator and its link, in entries of the matrix
}

// Defaults are the values for dave. The other methods change a few.
var Defaults = Params{
	Schedule:    optim.DefaultSchedule,
	InitialStep: 8, StepMultiplier: 2.4, MaxStepGrowth: 8, MaxStretch: 256, MaxStalls: 3, RefreshEvery: 50,
	ObjectiveChange: 0.1, SupportChange: 0.2, MaxAge: 5, FastProgress: 10, StepChange: 1.5,
	Lead: 8, PauseDivisor: 4, MaxPause: 2 * time.Millisecond,
	MaxDirect: 32, MinTrees: 8, EntriesPerValue: 16,
}
