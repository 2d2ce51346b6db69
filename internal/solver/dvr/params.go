package dvr

import "proxfit/internal/optim"

// Params are the parameters of DVR and its baselines. AsPublished reads only the first two groups.
type Params struct {
	optim.Common
	Graph     string  `setting:""` // a name or a list of edges, for partition.NewGraph
	Tau       float64 `setting:""` // the paper's τ: the cost of a gossip in row gradients; 0 estimates it
	Chebyshev string  `setting:"dvr,catalyst-dvr" oneof:"auto,on,off"`
	Beta      string  `setting:"catalyst-dvr" oneof:"auto,computation,communication"` // what Catalyst should save

	Schedule                      optim.ScheduleParams
	MinShare                      float64 // of an even one: a node with few rows must still carry gossip, and the lightest sets the pace
	Latency, PerValue, PerRowStep float64 // for estimating τ: a round, a value sent and a local step, in entries of a row
	MinInnerSteps                 float64 // K is one pass, as in the paper's experiments, but a very short one would often miss rows
	ConvexityShare                float64 // of the curvature measured for q: no path lies wholly along the flattest direction
	ExtraStep, NIDSStep           float64 // as multiples of 1/L; their limits are 1 and 2
	DualAccuracy                  float64 // of MSDA's dual gradients: the relative residual of ∇f(θ) = x
	MaxDualIterations             int     // for one of them; only columns on very different scales take so many
	MaxSettles                    int     // attempts to bring the nodes within the tolerance of the certified point

	MaxCondition                   float64 // κ_s/m, above which plain dvr takes a proximal term too
	StochasticMargin               float64 // the factor on L_s in β, so that one sweep goes far enough into the inner problem; ≥ 1
	MinCurvature                   float64 // as a share of the bound: a loss may be linear at every row, and not a step further on
	IdleShare                      float64 // of the other features' curvature, that those at zero may have together
	PowerIterations                int     // at a start; a later measurement makes one more
	ObjectiveChange, SupportChange float64 // the shares by which either must change to repay a measurement
	MaxStalls, MaxSweeps           int     // so many stalls in a row double the sweeps of an inner solve, up to this many

	LoneRuns       int     // parts of a sweep on a lone rank, between which limits are tested
	GossipBudget   float64 // gossips may cost this share of the local steps,
	MinGossipShare float64 // but are at least this share of the paper's, below which the epochs start to grow
	MinMixing      float64 // and at least this over the spectral gap, since momentum amplifies disagreement
	MinDamping     float64 // by which a gossip's length stays below 2, its limit
	RowTolerance   float64 // the share of its best dual step by which a local step may miss; in (0, 1)
}

// Defaults are the values that the program uses.
var Defaults = Params{
	Graph: "grid",
	Schedule: optim.ScheduleParams{
		Growth: 0.5, MinWait: 3, MaxWait: 500, StallDivisor: 8, MaxStalledWait: 62, Safety: 0.7, Extrapolate: true, NoiseFloor: 1e-11,
	},
	MinShare: 0.5, Latency: 3000, PerValue: 0.5, PerRowStep: 40, MinInnerSteps: 16, ConvexityShare: 0.4, ExtraStep: 0.95, NIDSStep: 1.9, MaxSettles: 10,
	DualAccuracy: 1e-11, MaxDualIterations: 1000,
	MaxCondition: 4, StochasticMargin: 1.5, MinCurvature: 1e-3, IdleShare: 0.3, PowerIterations: 4,
	ObjectiveChange: 0.02, SupportChange: 0.1, MaxStalls: 3, MaxSweeps: 16,
	LoneRuns: 8, GossipBudget: 0.5, MinGossipShare: 0.05, MinMixing: 0.5, MinDamping: 0.2, RowTolerance: 0.2,
}
