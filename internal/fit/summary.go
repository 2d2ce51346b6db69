package fit

import (
	"fmt"
	"slices"
	"time"

	"proxfit/internal/fault"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/mpi"
)

// Summary is what every command says of its run.
type Summary struct {
	Status string `json:"status"`
	Cause  string `json:"cause,omitempty"` // of any status but converged

	Algorithm   string  `json:"algorithm"`
	Reason      string  `json:"algorithm_reason,omitempty"`
	Loss        string  `json:"loss"`
	Penalty     string  `json:"penalty"`
	Convex      bool    `json:"convex"`
	L2          float64 `json:"l2"`
	MaxL1       float64 `json:"l1_max,omitempty"`
	Tol         float64 `json:"tol"`
	Rows        int64   `json:"rows"`
	Features    int     `json:"features"`
	DataEntries int64   `json:"data_nonzeros"`

	Ranks     int      `json:"ranks"`
	Threads   int      `json:"threads"`
	Simulated bool     `json:"simulated"`
	Resumed   *Resumed `json:"resumed,omitempty"`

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
	load, write, checkpoints time.Duration
	saves, checks            int
	progress                 trace.Progress

	// At the end of loading.
	began  time.Duration
	before mpi.Stats
}

func (r *run) elapsed() time.Duration { return r.comm.Now() - r.costs.began }

// summarize is the last collective step of a run.
func (r *run) summarize() (Summary, error) {
	if err := r.comm.Agree(r.failure); err != nil {
		return Summary{}, err
	}
	stats := r.comm.Stats()
	totals := r.monitor.Totals(r.comm)
	down := stats.BytesSent - r.costs.before.BytesSent
	s := Summary{
		Status: r.status().String(), Cause: r.cause,
		Algorithm: r.method.Name, Reason: r.method.reason, Loss: r.loss.Name, Penalty: r.cfg.Penalty, Convex: r.penalty.Convex(),
		L2: r.cfg.L2, MaxL1: r.maxL1, Tol: r.cfg.Tol,
		Rows: r.data.rows, Features: r.data.schema.Features, DataEntries: r.data.nonzeros,
		Ranks: r.comm.Size(), Threads: r.team.Size(), Simulated: r.comm.Simulated(), Resumed: r.resumed,
		Seconds: Seconds{
			Load: r.costs.load.Seconds(), Solve: totals.Elapsed.Seconds(),
			Write: r.costs.write.Seconds(), Checkpoints: r.costs.checkpoints.Seconds(),
		},
		Bytes: totals.Bytes, BytesDown: down, BytesUp: totals.Bytes - down, Messages: totals.Messages, Gradients: totals.Gradients,
		Checks: r.costs.checks, Checkpoints: r.costs.saves, Progress: r.costs.progress,
	}
	s.Seconds.Root, s.Seconds.Others = r.overheads(stats)
	if slices.Contains(r.method.Flags, "staleness") {
		s.MaxStaleness = new(s.Progress.MaxStaleness())
	}
	return s, nil
}

func (r *run) overheads(stats mpi.Stats) (own Overhead, others *Overhead) {
	own = Overhead{
		Waiting:       (stats.Waiting - r.costs.before.Waiting).Seconds(),
		Communicating: (stats.Communicating - r.costs.before.Communicating).Seconds(),
	}
	count := float64(r.comm.Size() - 1)
	if count == 0 {
		return own, nil
	}
	mean := []float64{own.Waiting / count, own.Communicating / count}
	if r.root() {
		clear(mean)
	}
	r.comm.ReduceSparse(0, mean)
	return own, &Overhead{mean[0], mean[1]}
}

func (r *run) status() solver.Status {
	switch {
	case r.halted != solver.Running:
		return r.halted
	case r.cause != "":
		return solver.Limit
	}
	return solver.Converged
}

// Stopped returns the error with which a run that did not converge ends, or nil.
// where says how far it came.
func (s *Summary) Stopped(where string) error {
	if s.Status == solver.Converged.String() {
		return nil
	}
	return stopped(fmt.Sprintf("not converged: %s; %s", s.Cause, where))
}

type stopped string

func (s stopped) Error() string { return string(s) }
func (stopped) ExitCode() int   { return fault.Stopped }
