package job

import (
	"slices"
	"time"

	"proxfit/glm"
	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// Summary is what every command says of its run.
type Summary struct {
	Status string `json:"status"`
	Cause  string `json:"cause,omitempty"` // of any status but converged

	Algorithm   string    `json:"algorithm"`
	Reason      string    `json:"algorithm_reason,omitempty"`
	Loss        string    `json:"loss"`
	Penalty     string    `json:"penalty"`
	Convex      bool      `json:"convex"`
	L2          float64   `json:"l2"`
	L1Ratios    []float64 `json:"l1_ratios,omitempty"`
	MaxL1       float64   `json:"l1_max,omitempty"`
	Tol         float64   `json:"tol"`
	Rows        int64     `json:"rows"`
	Features    int       `json:"features"`
	DataEntries int64     `json:"data_nonzeros"`

	Ranks     int      `json:"ranks"`
	Threads   int      `json:"threads"`
	Simulated bool     `json:"simulated"`
	Resumed   *Resumed `json:"resumed,omitempty"`
	Silent    string   `json:"silent,omitempty"` // the ranks that were given up, whose costs are left out

	Seconds     Seconds `json:"seconds"`
	Bytes       int64   `json:"bytes"`
	BytesDown   int64   `json:"bytes_down"`
	BytesUp     int64   `json:"bytes_up"`
	Messages    int64   `json:"messages"`
	Gradients   int64   `json:"gradients"`
	Checks      int     `json:"checks"`
	Checkpoints int     `json:"checkpoints,omitempty"`
	trace.Progress
	MaxStaleness *int `json:"max_staleness,omitempty"`

	Prepared []string     `json:"prepared,omitempty"` // what was done to a table's columns
	Trace    *trace.Trace `json:"-"`                  // if a report was asked for
}

// Seconds splits a run's time. The fields after Solve are parts of it.
type Seconds struct {
	Load        float64   `json:"load"`
	Solve       float64   `json:"solve"`
	Write       float64   `json:"write"`
	Checkpoints float64   `json:"checkpoints"`
	Root        Overhead  `json:"rank0"`
	Others      *Overhead `json:"others,omitempty"` // their mean
}

// Overhead is the time in which a rank did not compute.
type Overhead struct {
	Waiting       float64 `json:"waiting"`
	Communicating float64 `json:"communicating"`
}

// costs is what the monitor does not count.
type costs struct {
	began              time.Duration // the clock before loading
	write, checkpoints time.Duration
	saves, checks      int
	progress           trace.Progress
	unfinished         trace.Progress // of the solve in progress, at its last check
}

func (c *costs) solved(progress trace.Progress) {
	c.progress.Add(progress)
	c.unfinished = trace.Progress{}
}

// summarize is the last collective step of a run.
func (j *job) summarize(run glm.Summary) Summary {
	j.comm.Barrier() // so that all have sent what the totals count
	stats := j.comm.Stats()
	monitor := j.setup.Monitor
	totals := monitor.Totals(j.comm)
	if run.Status == optim.Interrupted.String() {
		run.Cause = "a signal asked the run to stop"
	}
	s := Summary{
		Status: run.Status, Cause: inFlags(run.Cause), Algorithm: run.Algorithm, Reason: run.Reason,
		Loss: run.Loss, Penalty: j.objective.Penalty, Convex: objective.PenaltyNamed(j.objective.Penalty).Convex,
		L2: j.l2(), L1Ratios: j.ratios(), MaxL1: run.MaxL1, Tol: monitor.Tol,
		Rows: j.data.Total, Features: j.data.Schema.Features, DataEntries: j.data.NonZeros,
		Silent: j.comm.Silent(), Ranks: j.ranks, Threads: j.team.Size(), Simulated: j.comm.Simulated(), Resumed: j.resumed,
		Seconds: Seconds{
			Load: (monitor.Began - j.costs.began).Seconds(), Solve: totals.Elapsed.Seconds(),
			Write: j.costs.write.Seconds(), Checkpoints: j.costs.checkpoints.Seconds(),
		},
		Bytes: totals.Bytes, BytesDown: totals.BytesDown, BytesUp: totals.Bytes - totals.BytesDown, Messages: totals.Messages, Gradients: totals.Gradients,
		Checks: j.costs.checks, Checkpoints: j.costs.saves, Progress: j.costs.progress,
		Prepared: j.data.Schema.Prepared, Trace: j.trace.Kept,
	}
	s.Seconds.Root, s.Seconds.Others = j.overheads(stats)
	if slices.Contains(solver.Named(run.Algorithm).Settings, "Staleness") {
		s.MaxStaleness = new(max(0, len(s.Staleness)-1))
	}
	return s
}

func (j *job) overheads(stats mpi.Stats) (own Overhead, others *Overhead) {
	own = Overhead{
		Waiting:       (stats.Waiting - j.setup.Monitor.Before.Waiting).Seconds(),
		Communicating: (stats.Communicating - j.setup.Monitor.Before.Communicating).Seconds(),
	}
	count := float64(j.comm.Size() - 1)
	if count == 0 {
		return own, nil
	}
	mean := []float64{own.Waiting / count, own.Communicating / count}
	if j.comm.Rank() == 0 {
		clear(mean)
	}
	j.comm.ReduceSparse(0, mean)
	return own, &Overhead{mean[0], mean[1]}
}

// Traced returns the Trace.
func (s Summary) Traced() *trace.Trace { return s.Trace }

// Stopped returns the error with which a run that did not converge ends, or nil.
// where says how far it came.
func (s Summary) Stopped(where string) error {
	if s.Status == optim.Converged.String() {
		return nil
	}
	return fault.Stoppedf("not converged: %s; %s", s.Cause, where)
}
