// Package job stands between the command line and package glm. It loads the data, and keeps the
// trace, the checkpoint and the models. It also applies a model to data that is spread over the ranks.
//
// Its commands are collective, and their results hold on rank 0.
package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"proxfit/glm"
	"proxfit/internal/checkpoint"
	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/model"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// Config is what train, path and cv have in common.
type Config struct {
	Data   []string
	Input  format.Options
	Shares []float64 // relative, for the ranks that hold rows; nil is even

	Objective                     glm.Objective
	GroupFile, PenaltyWeightsFile string // these set the objective's lists
	BoundsFile                    string
	Options                       glm.Options // but for Comm and Threads; the setting Graph may name a file

	Sequence *glm.Sequence // for Path and CrossValidate; nil for Train
	Folding  glm.Folding   // for CrossValidate

	Output       string // the model's file, or a path's folder; "" for none
	Trace        string
	Report       string // a page's file; the caller writes it, from Summary.Trace
	Coefficients string // a path's table; "" for none

	Checkpoint      string        // a folder; "" for none
	CheckpointEvery time.Duration // 0 chooses
	Resume          bool
	// GiveUp has the run end without the ranks that do not answer once the context or MaxTime has ended it.
	GiveUp bool

	Loaded    func()                                         // if set, called on every rank when loading has ended
	Checked   func(trace.Record)                             // if set, called on rank 0 at each check
	Preparing func(done, classes int, elapsed time.Duration) // if set, called on rank 0 before the first check
}

// arguments returns glm's arguments, but for what depends on the data or the ranks.
func (cfg *Config) arguments() (glm.Objective, glm.Options) {
	o, options := cfg.Objective, cfg.Options
	o.Groups = groupList(cfg.GroupFile)
	o.PenaltyWeights = weightList(cfg.PenaltyWeightsFile, o.Groups != nil || o.GroupSize > 0 || objective.PenaltyNamed(o.Penalty).Grouped)
	if cfg.BoundsFile != "" {
		o.Bounds = []glm.Bound{} // until the features' names are known
	}
	options.KeepRows, options.Note, options.Warn = cfg.Shares != nil, withFlags(options.Note), withFlags(options.Warn)
	return o, options
}

// Check refuses what can be refused before any file is opened.
func (cfg *Config) Check() error {
	o, options := cfg.arguments()
	_, err := options.Choose(o)
	return errorWithFlags(err)
}

// A job is one rank's view of one command.
type job struct {
	*Config
	comm *mpi.Comm
	team *kernels.Team

	command  string
	sequence glm.Sequence // resolved; zero for train

	objective  glm.Objective   // resolved
	data       *partition.Rows // its matrix is glm's
	setup      runstate.Setup
	costs      costs
	deviations objective.Point  // of the standardised features, in the parts of a model; only if a path is traced
	selection  *model.Selection // of a cross-validation
	ranks      int              // at the start
	incomplete bool             // the models lack the weights of ranks that were given up

	trace   trace.Writer     // on rank 0; elsewhere it writes nothing
	lock    *checkpoint.Lock // on rank 0
	warned  map[string]bool  // of the failure to write these
	resumed *Resumed
	problem map[string]string // on rank 0: what a checkpoint must agree with
}

// A fit calls glm.
type fit[Fitted any] = func(context.Context, glm.Dataset, glm.Objective, glm.Options) (Fitted, error)

// run loads the data and fits it. Unless that fails, it has write store the results, and summarizes the run.
func run[Fitted any](ctx context.Context, j *job, fit fit[Fitted], write func(Fitted) (glm.Summary, error)) (summary Summary, err error) {
	if j.Sequence != nil {
		j.sequence, err = j.Sequence.Resolve(j.Objective)
	}
	o, options := j.arguments()
	options.Comm, options.Threads = j.comm, j.team.Size()
	algorithm, refusal := options.Choose(o)
	if err := cmp.Or(err, refusal); err != nil {
		return summary, errorWithFlags(err)
	}
	j.objective, _ = o.Resolve() // Choose has passed it
	j.ranks, j.warned = j.comm.Size(), map[string]bool{}
	defer func() { j.lock.Release() }()
	if err := j.comm.OnRoot(j.checkFiles); err != nil {
		return summary, err
	}
	j.costs.began = j.comm.Now()
	if err := j.load(solver.Named(algorithm), &o, &options); err != nil {
		return summary, err
	}
	hooks := &runstate.Hooks{Checked: j.checked, Solved: j.costs.solved, Preparing: j.Preparing}
	hooks.Start = func(setup runstate.Setup) error { return j.start(ctx, setup) }
	if j.Checkpoint != "" {
		hooks.Save = j.save
	} else { // a run that resumes may ask for the models
		hooks.DiscardModels = j.command == commandPath && j.Output == "" && j.Coefficients == "" && !j.traced()
	}
	if j.Sequence != nil && j.traced() {
		hooks.Standardized = func(deviations objective.Point) { j.deviations = deviations }
	}
	defer func() { j.goOnWithout("trace", j.trace.Close()) }()
	conclude := func() (glm.Summary, error) {
		fitted, err := fit(runstate.With(ctx, hooks), glm.Adopt(j.data), o, options)
		if err != nil && !errors.Is(err, glm.ErrNotConverged) {
			return glm.Summary{}, errorWithFlags(err)
		}
		return write(fitted)
	}
	var outcome glm.Summary
	if !j.comm.Attempt(func() { outcome, err = conclude() }) {
		hooks.Salvaged = j.setup.Run
		return j.salvage(conclude)
	}
	if err != nil {
		return summary, err
	}
	return j.summarize(outcome), nil
}

// load reads the rows as the method needs them, and completes the arguments from the files.
func (j *job) load(method optim.Method, o *glm.Objective, options *glm.Options) (err error) {
	if err := j.loadGraph(options); err != nil {
		return err
	}
	holders, who := j.comm.Size(), "one for each rank"
	if method.Layout != optim.RowsEverywhere && holders > 1 {
		holders, who = holders-1, "one for each rank but the coordinator, rank 0"
	}
	shares := j.Shares
	if shares == nil {
		shares = slices.Repeat([]float64{1}, holders)
	} else if len(shares) != holders {
		return fault.Inputf("--shares has %d numbers, but %s takes %d here: %s", len(shares), method.Name, holders, who)
	}
	j.data, err = partition.LoadRows(j.comm, j.team, j.Data, partition.Options{
		Format: j.Input, Shares: append(make([]float64, j.comm.Size()-holders), shares...),
		MemoryLimit: options.Memory, Sparse: method.Layout == optim.ColumnsOnWorkers, Pack: method.Packed,
	})
	if err != nil {
		return err
	}
	for _, note := range j.data.Notes {
		j.tell(j.Options.Note, note)
	}
	if j.Input.Steps.All {
		j.tell(j.Options.Note, "prepared: standardised the features; the weights are still in the data's units")
	}
	j.warnOfScales()
	j.warnOfClasses()
	if j.BoundsFile != "" {
		o.Bounds, err = j.loadBounds()
	}
	if objective.PenaltyNamed(j.objective.Penalty).Grouped && j.objective.GroupSize == 0 && o.Groups == nil {
		o.Groups, err = columnGroups(&j.data.Schema, j.objective.Penalty)
	}
	return err
}

func (j *job) tell(to func(string), text string) {
	if to != nil && j.comm.Rank() == 0 {
		to(text)
	}
}

// start is called once glm is set up.
func (j *job) start(ctx context.Context, setup runstate.Setup) error {
	j.setup = setup
	if j.GiveUp {
		j.comm.GiveUpWhen(func() bool { return ctx.Err() != nil || setup.Monitor.OutOfTime(j.comm.Now()) })
	}
	if j.Loaded != nil {
		j.Loaded()
	}
	if err := j.openCheckpoint(); err != nil || !j.traced() {
		return err
	}
	return j.comm.OnRoot(func() (err error) {
		run := trace.Run{Algorithm: setup.Algorithm, Ranks: j.comm.Size(), Simulated: j.comm.Simulated(), Resumes: j.resumes()}
		if j.Trace != "" {
			j.trace, err = trace.Create(j.Trace, run)
		}
		if j.Report != "" {
			j.trace.Kept = &trace.Trace{Run: run}
		}
		if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
			j.goOnWithout("trace", err)
			return nil
		}
		return err
	})
}

func (j *job) traced() bool { return j.Trace != "" || j.Report != "" }

// goOnWithout warns once that an output has failed. None of these is worth the model.
func (j *job) goOnWithout(output string, err error) {
	if err != nil && !j.warned[output] {
		j.tell(j.Options.Warn, fmt.Sprintf("%v; the run goes on without the %s", err, output))
		j.warned[output] = true
	}
}

func (j *job) checked(check trace.Record) {
	j.costs.checks, j.costs.unfinished = j.costs.checks+1, check.Progress
	if j.Checked != nil {
		j.Checked(check)
	}
	j.trace.Check(check)
	j.goOnWithout("trace", j.trace.Err())
}
