package newton

import "proxfit/internal/halo"

// Params are the method's constants. None is a setting: they change the speed, and not the answer.
type Params struct {
	Safety           float64 // a round aims at this share of the tolerance; in (0, 1]
	MinReduction     float64 // and at no more than this share of the error that it began with
	MaxStalls        int     // rounds in a row without progress, after which only rounding is left
	Patience         int64   // steps that one halving of the error may take: see optim.Criterion
	MaxSteps         int     // in a round, which bounds the time between two checkpoints
	MaxIdleSteps     int     // in a row without a new least error
	MaxQuantised     int     // values that rank 0 decodes in about a millisecond; more would save bytes and lose time
	MaxExtrapolation float64 // along a path, as a multiple of the last change in l1

	WorkingSet WorkingSetParams
	Step       StepParams
	Cost       CostParams
	Subproblem SubproblemParams
	LBFGS      LBFGSParams
	Owned      OwnedParams
	Block      BlockParams
	Twins      TwinParams
}

// WorkingSetParams say how many candidates join the support. Scores are those of optim.WorkingSet.
type WorkingSetParams struct {
	MinScore                    float64 // below this, a block is not worth its column; in (0, 1)
	EnteringScore               float64 // above this, a block is expected to enter just after l1 has changed
	MinDense, MinSparse         float64 // so many candidates cost hardly more than one, since a copy reads all rows
	SparseBelow                 int     // a matrix is sparse if it stores under one entry in so many
	MinGrowth, MaxGrowth        float64 // candidates as a multiple of the support, when none or all of the last ones entered
	SettledRatio                int     // a set is complete if the support is so many times its new violators
	WholeShare                  float64 // a set with this share of the features is not copied
	DenseGain, LBFGSGain        float64 // while the set grows, a round ends at a step with under this share of its gain
	SettlingGain, PartialTarget float64 // the same for L-BFGS while it settles; and the least share of the error that such a round aims at
}

// StepParams govern one Newton step.
type StepParams struct {
	MinForcing, MaxForcing float64 // bounds on the relative error to which the model is minimised
	Armijo                 float64 // the share of its predicted decrease that a step must achieve; in (0, ½)
	MinFirst, MaxFirst     float64 // bounds on a line search's first length
	Backtrack              float64 // the ratio of one length to the next; > 1
	Quadratic              float64 // the relative second-order term below which the third-order one is negligible
	NearOne, MaxLength     float64 // an exact length is used if it is this far from 1, and at most so long

	// The Hessian weights are raised by damping·|derivative|, since a loss may be linear where it is steep.
	Damping, MinDamping, MaxDamping float64
	ShortStep, FullStep             float64 // a length below the first raises the damping, and one above the second
	DampingDecay                    float64 // divides it by this
}

// CostParams choose between the dense Hessian and L-BFGS.
type CostParams struct {
	// Nanoseconds on a current x86 core. Only their ratios matter.
	DenseEntry, SparseEntry                     float64 // of a gradient
	DenseProduct, SparseProduct, FactorProduct  float64 // of a Gram matrix, and of its Cholesky factor
	StepEntry, StepOverhead                     float64 // on rank 0 for each feature, and in latency
	BlockedMargin                               float64 // of a loss in blocks, which has many margins for its entries and uses one thread
	MaxDense                                    int     // features, which keeps the Hessian and its factor within a few hundred megabytes
	SmallMessage                                int     // values whose sending is not worth counting
	TypicalSteps, MinIndependence               float64 // L-BFGS takes TypicalSteps/independence steps, with independence in (0, 1]
	Hessians                                    float64 // that a solve forms, unless the loss is quadratic
	MinDenseAge                                 float64 // steps before the next one, as a share of its cost
	MinDiagonalAge, MaxDiagonalAge, MinDecrease float64 // steps between two diagonals, the fewer if F has fallen by this share
}

// SubproblemParams govern the minimisation of the dense model.
type SubproblemParams struct {
	MaxSolves       int     // exact solves on the support
	ChangesPerSweep float64 // of the factor, that cost as much as one sweep of coordinate descent
	MaxIterations   float64 // of accelerated proximal gradient, for groups
	Excess, Shrink  float64 // its step is cut where the curvature exceeds the assumed one by Excess, to Shrink times the safe step
}

// LBFGSParams govern the limited-memory model.
type LBFGSParams struct {
	Entries, MinPairs, MaxPairs int     // it keeps as many pairs as have so many entries, within these bounds
	MinCurvature                float64 // the share of a pair's curvature that must lie on the free weights
	MaxScale                    float64 // of the initial inverse Hessian, over the diagonal's
}

// OwnedParams govern the method where features have owners.
type OwnedParams struct {
	// Rank 0 takes the steps until one of these limits is passed.
	MaxCentral      int     // the working set's size times the ranks, which is what a step sends
	MaxCentralSteps float64 // of L-BFGS
	MaxCorrelated   int     // the size, if the support's independence is below
	MinIndependence float64

	MinCandidates, Growth     float64 // the most candidates: a number, or else a multiple of the support
	SettledRatio              float64 // a set is complete if the support is so many times its new violators
	GrowingGain, SettlingGain float64 // otherwise a round ends once the steps between two estimates have under this share of its gain
	CheckEvery, MaxSteps      int     // steps between two estimates of the error, and in a round
	Pairs, RidgePairs         int     // each costs two vectors, which without l1 are as long as the model
	Flat, WholeFlat           float64 // a line search ends at this share of the first slope; the second is for a whole step with l1
	MinAge, MaxAge            int     // steps between two Hessians
	MinDecrease, LateDecrease float64 // the shares by which F must have fallen at those ages; with l1, the block's members change anyway

	// Thresholds are lowered by a power of the curvature, at a cost of this share of the tolerance (under MinReduction), and by at most a share of l1.
	InsidePower, InsideShare, MaxInside float64
}

// BlockParams govern blockDiagonal.
type BlockParams struct {
	MinSize, MaxSize int                // of its common features
	Cube, RidgeCube  float64            // between those, their number cubed over a core's matrix entries, with and without l1
	Joining          int                // of the features that have moved most since the last measurement
	Stay             float64            // measurements for which those are members
	Rows, RidgeRows  float64            // in the sample, for each member
	Damping          float64            // with l1, the variances are raised by this share: collinear columns have no curvature at all
	Ridge            float64            // relative, for what cancellation loses
	Accuracy         float64            // of the l1 subproblem, relative to its first sweep
	Nesting          halo.NestingLimits // without l1; a rare child adds too little curvature to matter
}

// TwinParams govern the steps within pairs of nearly equal columns.
type TwinParams struct {
	Nesting      halo.NestingLimits
	After        int     // steps, before which the support is too unsettled for the search to pay
	Every        int     // steps between two of these
	Growth       float64 // the factor on the working set's size at which pairs are looked for again
	MaxCurvature float64 // along a pair's difference, as a share of one column's; above it the usual steps do as well
	Ridge        float64 // the same share, added for what cancellation loses
}

// Defaults are the values that the program uses.
var Defaults = Params{
	Safety: 0.7, MinReduction: 0.5, MaxStalls: 4, Patience: 2000, MaxSteps: 300, MaxIdleSteps: 50, MaxQuantised: 1 << 18, MaxExtrapolation: 1.5,
	WorkingSet: WorkingSetParams{
		MinScore: 0.8, EnteringScore: 0.97, MinDense: 64, MinSparse: 256, SparseBelow: 20, MinGrowth: 0.7, MaxGrowth: 10,
		SettledRatio: 5, WholeShare: 0.9, DenseGain: 0.05, LBFGSGain: 0.005, SettlingGain: 0.001, PartialTarget: 0.01,
	},
	Step: StepParams{
		MinForcing: 0.001, MaxForcing: 0.1, Armijo: 1e-3, MinFirst: 0.01, MaxFirst: 0.7, Backtrack: 2.5, Quadratic: 1e-5, NearOne: 0.1, MaxLength: 3,
		Damping: 1e-4, MinDamping: 1e-8, MaxDamping: 1e3, ShortStep: 0.25, FullStep: 0.5, DampingDecay: 4,
	},
	Cost: CostParams{
		DenseEntry: 0.35, SparseEntry: 1, DenseProduct: 0.025, SparseProduct: 0.5, FactorProduct: 0.2, StepEntry: 40, StepOverhead: 5000, BlockedMargin: 12,
		MaxDense: 4000, SmallMessage: 1 << 15, TypicalSteps: 20, MinIndependence: 0.05, Hessians: 3,
		MinDenseAge: 0.2, MinDiagonalAge: 8, MaxDiagonalAge: 40, MinDecrease: 0.03,
	},
	Subproblem: SubproblemParams{MaxSolves: 30, ChangesPerSweep: 10, MaxIterations: 20000, Excess: 1.01, Shrink: 0.8},
	LBFGS:      LBFGSParams{Entries: 200_000, MinPairs: 6, MaxPairs: 40, MinCurvature: 0.1, MaxScale: 1e6},
	Owned: OwnedParams{
		MaxCentral: 1 << 16, MaxCentralSteps: 30, MaxCorrelated: 1500, MinIndependence: 0.3,
		MinCandidates: 4096, Growth: 4, SettledRatio: 1000, GrowingGain: 0.1, SettlingGain: 0.02, CheckEvery: 3, MaxSteps: 48,
		Pairs: 16, RidgePairs: 2, Flat: 0.1, WholeFlat: 0.7, MinAge: 5, MaxAge: 20, LateDecrease: 0.002, MinDecrease: 0.03,
		InsidePower: 0.7, InsideShare: 0.4, MaxInside: 0.05,
	},
	Block: BlockParams{
		MinSize: 256, MaxSize: 2048, Cube: 10, RidgeCube: 600, Joining: 80, Stay: 5, Rows: 40, RidgeRows: 20, Damping: 3e-4, Ridge: 1e-10, Accuracy: 0.1,
		Nesting: halo.NestingLimits{MinRows: 8, MaxRatio: 16},
	},
	Twins: TwinParams{Nesting: halo.NestingLimits{MinRows: 2, MaxRatio: 2}, After: 35, Every: 12, Growth: 1.5, MaxCurvature: 0.1, Ridge: 1e-9},
}
