// Package trace writes and reads trace files: a line of JSON for each check of a run, and for each
// point of a path or a cross-validation curve.
package trace

import (
	"cmp"
	"slices"
)

// Record is one check of a run. Its counts are totals since loading, over all ranks.
type Record struct {
	Class     string   `json:"class,omitempty"` // when each is fitted against the rest
	Fold      int      `json:"fold,omitempty"`  // the one held out, from 1
	L1        float64  `json:"l1"`
	Seconds   float64  `json:"seconds"`
	Objective float64  `json:"objective"`
	Gap       *float64 `json:"gap"`                // nil where none exists
	Residual  *float64 `json:"residual,omitempty"` // only there
	Nonzeros  int      `json:"nonzeros"`
	Bytes     int64    `json:"bytes"`
	BytesDown int64    `json:"bytes_down"` // sent by rank 0
	BytesUp   int64    `json:"bytes_up"`   // sent by the others
	Messages  int64    `json:"messages"`
	Gradients int64    `json:"gradients"`
	Progress
	Place Place `json:"-"`
}

// Place says which of a run's solves a check is of. Each stage of steps is taken by every vector, on all rows and then
// without each fold in turn.
type Place struct {
	Folds                int
	Vector, Vectors      int // the first counts from 0, like Step
	Step, Steps          int
	StageStart, StageEnd int
}

// Progress is what only the algorithm knows. Each fills in what applies to it, counted from the start of the solve.
type Progress struct {
	Updates   int64   `json:"updates"` // the unit of --max-updates
	Epoch     int64   `json:"epoch,omitempty"`
	Step      float64 `json:"step,omitempty"`
	MaxDelay  int64   `json:"max_delay,omitempty"` // in updates
	MeanDelay float64 `json:"mean_delay,omitempty"`
	PairsUp   int64   `json:"pairs_up,omitempty"` // values sent in updates
	PairsDown int64   `json:"pairs_down,omitempty"`

	Rho        float64 `json:"rho,omitempty"`
	WorkingSet int     `json:"working_set,omitempty"`

	Staleness        []int64 `json:"staleness,omitempty"`         // how many steps were 0, 1, … clocks stale, up to the stalest
	ClockDifferences []int64 `json:"clock_differences,omitempty"` // the same against each other worker, not the slowest

	GossipRounds  int64   `json:"gossip_rounds,omitempty"`
	Disagreement  float64 `json:"disagreement,omitempty"`
	SimulatedTime float64 `json:"simulated_time,omitempty"` // a row gradient costs 1 and a gossip τ
}

// Add extends the progress of earlier solves by a later one's: counts add up, and settings are the latest.
func (p *Progress) Add(later Progress) {
	earlier := *p
	if later.Updates == 0 && earlier.Updates > 0 {
		return
	}
	*p = later
	p.Updates += earlier.Updates
	p.Epoch += earlier.Epoch
	p.PairsUp += earlier.PairsUp
	p.PairsDown += earlier.PairsDown
	p.GossipRounds += earlier.GossipRounds
	p.SimulatedTime += earlier.SimulatedTime
	p.MaxDelay = max(p.MaxDelay, earlier.MaxDelay)
	p.MeanDelay += (earlier.MeanDelay - later.MeanDelay) * float64(earlier.Updates) / float64(max(1, p.Updates))
	p.Staleness = addHistograms(earlier.Staleness, later.Staleness)
	p.ClockDifferences = addHistograms(earlier.ClockDifferences, later.ClockDifferences)
}

func addHistograms(a, b []int64) []int64 {
	sum := append(slices.Clone(b), make([]int64, max(0, len(a)-len(b)))...)
	for bin, count := range a {
		sum[bin] += count
	}
	return sum
}

// Step is the model at one l1 of a path, fitted to all rows.
type Step struct {
	L1        float64  `json:"l1"`
	Status    string   `json:"status"`
	Objective float64  `json:"objective"`
	Gap       *float64 `json:"gap"`
	Nonzeros  int      `json:"nonzeros"`
	L2        *float64 `json:"l2,omitempty"` // where a ratio sets it

	Chosen  bool               `json:"chosen,omitempty"`  // by cross-validation
	Weights map[string]float64 `json:"weights,omitempty"` // of the path's largest, by name
	Problem *Problem           `json:"problem,omitempty"` // only at the first step
}

// Problem is what a path was fitted to.
type Problem struct {
	Data     string `json:"data"`
	Target   string `json:"target,omitempty"`
	Rows     int64  `json:"rows"`
	Features int    `json:"features"`
	Loss     string `json:"loss"`
	Penalty  string `json:"penalty"`
	Metric   string `json:"metric,omitempty"` // that chooses, unless the loss does
	Entered  int    `json:"entered"`          // the weights that are not zero at some step
	// Deviations are those of the features that the steps name, if they were standardised.
	Deviations map[string]float64 `json:"deviations,omitempty"`
}

// Strength returns what falls along a path: l1, or for ridge l2.
func (s Step) Strength() float64 { return cmp.Or(s.L1, *cmp.Or(s.L2, new(0.0))) }

// Validity is one point of a cross-validation curve.
type Validity struct {
	L1            float64  `json:"l1"`
	Nonzeros      int      `json:"nonzeros"` // when fitted to all rows
	Loss          float64  `json:"held_out_loss"`
	StandardError float64  `json:"standard_error"`
	ErrorRate     *float64 `json:"error_rate,omitempty"` // for two classes
	Best          bool     `json:"best,omitempty"`
	OneSE         bool     `json:"one_se,omitempty"` // the largest l1 within one standard error of the best

	L2          *float64 `json:"l2,omitempty"` // where a ratio sets it
	L1Ratio     *float64 `json:"l1_ratio,omitempty"`
	Metric      *float64 `json:"metric,omitempty"` // that chooses, unless the loss does
	MetricError *float64 `json:"metric_standard_error,omitempty"`
}

// Strength is that of Step.
func (v Validity) Strength() float64 { return Step{L1: v.L1, L2: v.L2}.Strength() }
