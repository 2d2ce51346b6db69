package solver

import "time"

// Options are the algorithms' tuning flags. A zero or empty field asks for the default.
type Options struct {
	AsPublished bool
	Seed        uint64
	CheckEvery  int64 // epochs, clocks or passes between checks

	Delays      map[int]time.Duration // by rank: a pause after each local step
	RandomDelay time.Duration         // one local step in ten is followed by a pause up to this long

	Repeats int // dave: local steps between two exchanges

	Explore   float64  // spy: how many features outside the support a mask holds, on average
	Masks     string   // spy: adaptive, uniform or slowed
	InnerStop string   // reconditioned and catalyst spy: epoch, c1, c2 or c3
	Rho       *float64 // the same: the weight of the proximal term, fixed
	WarmStart *int     // the same: dense updates by each worker before sparse ones

	Staleness *int   // mspg
	Exchange  string // mspg: eager or forced

	Graph     string  // dvr and its baselines: a name or a file
	Chebyshev string  // auto, on or off
	Beta      string  // catalyst-dvr: auto, computation or communication
	Tau       float64 // the cost of a gossip, in row gradients
}
