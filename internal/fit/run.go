package fit

import (
	"cmp"
	"fmt"
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A run is one rank's view of one command.
type run struct {
	cfg  *Config
	comm *mpi.Comm
	team *kernels.Team

	method  choice
	data    *share
	loss    problem.LossKind
	classes []float64 // ascending; nil for a regression
	weight  []float64 // of this rank's rows
	penalty *problem.Penalty
	scale   scaling

	plan
	ledger
	monitor  *solver.Monitor
	costs    costs
	trace    *trace.Writer     // on rank 0
	settings map[string]string // on rank 0: what a checkpoint must agree with
	resumed  *Resumed
	failure  error // of a write during a solve, which it ends
}

// A plan is what a command asks beyond its Config.
type plan struct {
	command   string
	strengths Strengths
	folds     int  // 0 without cross-validation
	keep      bool // the models fitted to all rows are wanted
}

// execute prepares a run, and has body solve it and report.
func execute(c *mpi.Comm, team *kernels.Team, cfg *Config, p plan, body func(*run) error) error {
	r := &run{cfg: cfg, comm: c, team: team, plan: p}
	r.monitor = &solver.Monitor{
		Tol: cfg.Tol, MaxTime: cfg.MaxTime, MaxUpdates: cfg.MaxUpdates,
		Interrupted: func() bool { return r.failure != nil || cfg.Interrupted() },
		Observe:     r.observe,
	}
	for _, step := range []func() error{
		r.checkRequest, r.load, r.readLabels, r.weighRows, r.openCheckpoint, r.openTrace,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	err := body(r)
	if r.trace != nil {
		err = cmp.Or(err, r.trace.Close())
	}
	return err
}

func (r *run) root() bool { return r.comm.Rank() == 0 }

func (r *run) notef(format string, args ...any) {
	if r.root() {
		r.cfg.Listener.Note(fmt.Sprintf(format, args...))
	}
}

// checkRequest refuses what can be refused before any time goes into loading.
func (r *run) checkRequest() (err error) {
	if r.method, err = r.cfg.choose(); err != nil {
		return err
	}
	for rank := range r.cfg.Options.Delays {
		if rank >= r.comm.Size() {
			return fault.Inputf("--delay names rank %d, but the ranks are 0 to %d", rank, r.comm.Size()-1)
		}
	}
	return r.comm.OnRoot(r.checkFiles)
}

// load reads the data and the penalty's files, and starts the clock of the solve.
func (r *run) load() (err error) {
	began := r.comm.Now()
	if r.data, err = r.loadShare(); err != nil {
		return err
	}
	kind, _ := penaltyNamed(r.cfg.Penalty)
	r.penalty = &problem.Penalty{Shape: kind.New(r.cfg.Concavity), L2: r.cfg.L2}
	if r.penalty.Groups, r.penalty.Weights, err = r.data.units(); err != nil {
		return err
	}
	for _, note := range r.data.notes {
		r.notef("%s", note)
	}
	if r.method.reason != "" {
		r.notef("algorithm %s, because %s", r.method.Name, r.method.reason)
	}
	r.costs = costs{load: r.comm.Now() - began, began: r.comm.Now(), before: r.comm.Stats()}
	r.monitor.Start(r.comm)
	r.cfg.Loaded()
	return nil
}

func (r *run) loadShare() (*share, error) {
	rows, err := loadRows(r.comm, r.team, r.cfg, r.method.Method)
	if err != nil {
		return nil, err
	}
	if slices.Contains(r.strengths.L1, 0) {
		r.method.Vectors = max(r.method.Vectors, r.method.RidgeVectors)
	}
	if r.method.Layout != solver.ColumnsOnWorkers {
		err := rows.checkMemory(r.cfg.MemoryLimit, r.method.Method)
		if err == nil {
			return rows.share(), nil
		}
		switch wide, able := r.cfg.wideChoice(); {
		case !able || !rows.wide(r.method.Method):
			return nil, err
		case r.cfg.Algorithm != Auto:
			return nil, fault.Inputf("%w; or use --algorithm %s, which divides the features", err, wide.Name)
		default:
			r.method = wide
		}
	}
	return divideColumns(r.comm, r.team, r.cfg, r.method.Method, rows.data)
}

func (r *run) openTrace() error {
	if r.cfg.Trace == "" {
		return nil
	}
	return r.comm.OnRoot(func() (err error) {
		r.trace, err = trace.Create(r.cfg.Trace, trace.Run{
			Algorithm: r.method.Name, Ranks: r.comm.Size(), Simulated: r.comm.Simulated(), Resumes: r.resumes,
		})
		return err
	})
}
