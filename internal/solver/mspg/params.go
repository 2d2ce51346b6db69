package mspg

import "proxfit/internal/optim"

// Params are the method's parameters. AsPublished reads only the first group.
type Params struct {
	optim.Common
	Staleness     int      `setting:""`                      // the paper's s: clocks by which a worker may lead the slowest
	Exchange      string   `setting:"" oneof:"eager,forced"` // at every clock, or only when the staleness bound demands it
	Step          float64  `setting:""`                      // the paper's η; 0 takes Theorem 1's
	StepStaleness *float64 `setting:""`                      // the s in that step, which the paper's experiments lower to α·s; nil takes Staleness
	Schedule      optim.ScheduleParams
	Patience      int64 // clocks that one halving of the error may take: see optim.Criterion

	// A round has Windows·(s + 1) clocks, within these bounds, so that the staleness is used and the momentum acts often.
	// MaxRound bounds the time between two reviews of a step, and so also the staleness. A lone worker's has LoneRound.
	Windows, MinRound, MaxRound, LoneRound int
	FanOut                                 int // workers that one rank sends the sum to; with more, the server's link sets the pace

	// A clock takes a part of a sweep, of at least so many entries for each row, and so many for each row and worker: the first
	// repays its passes over the rows, and the second the server's. A round then has RoundSweeps sweeps.
	MinClockEntries, ClockEntriesPerWorker, RoundSweeps int
	MinPacedEntries                                     int     // rows times features; below this, no sweep is long
	IdleShare                                           float64 // sweeps are divided further while some worker waits for less than this share of its time

	// A round's ratio is its actual decrease over the predicted one, which is ½ for an exact step on a quadratic.
	PoorRatio, GoodRatio      float64 // below the first the steps are shortened, and above the second lengthened
	Lengthen, Shorten, Reject float64 // the factors on the steps for those two, and for a rise; > 1
	// The floor on the Hessian weights starts at this share of the loss's curvature. It is divided by FloorDecay while the
	// measured curvature is under Accurate times the assumed one, and above Inaccurate raised by a factor to FloorPower.
	InitialFloor, MinFloor, FloorDecay float64
	Accurate, Inaccurate, FloorPower   float64
	Drift                              float64 // Hessian weights that have moved by less than this share are not worth a pass
	GroupMargin                        float64 // the factor beyond a group's measured curvature at which its step is retried; > 1

	MinCandidates, CheapDivisor int     // a working set admits so many features, or all over this, which cost less than a check
	Accuracy                    float64 // it is solved until a step is this share of the violation left outside it; in (0, 1)
	EnteringShare               float64 // of the greatest score, that a block needs to enter a nonconvex model; in (0, 1]
}

// forced is the value of Exchange that the code tests for.
const forced = "forced"

// Defaults are the values that the program uses.
var Defaults = Params{
	Staleness: 1, Schedule: optim.DefaultSchedule, Patience: 20_000, Windows: 2, MinRound: 8, MaxRound: 1024, LoneRound: 4, FanOut: 10,
	MinClockEntries: 64, ClockEntriesPerWorker: 4, RoundSweeps: 3, MinPacedEntries: 1 << 20, IdleShare: 0.25,
	PoorRatio: 0.25, GoodRatio: 0.5, Lengthen: 1.15, Shorten: 1.4, Reject: 2,
	InitialFloor: 1.0 / 64, MinFloor: 1e-9, FloorDecay: 4, Accurate: 1.2, Inaccurate: 1.5, FloorPower: 5, Drift: 0.1, GroupMargin: 1.1,
	MinCandidates: 32, CheapDivisor: 500, Accuracy: 0.3, EnteringShare: 0.5,
}
