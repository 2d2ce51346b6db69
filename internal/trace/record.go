// Package trace defines the lines of a trace file.
package trace

// Record is one check of a run. Its counts are totals since loading, over all ranks.
type Record struct {
	Algorithm string   `json:"algorithm"`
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

	Staleness []int64 `json:"staleness,omitempty"` // how many steps were 0, 1, … clocks stale

	GossipRounds  int64   `json:"gossip_rounds,omitempty"`
	Disagreement  float64 `json:"disagreement,omitempty"`
	SimulatedTime float64 `json:"simulated_time,omitempty"` // a row gradient costs 1 and a gossip τ
}
