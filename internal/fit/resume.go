package fit

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"time"

	"proxfit/internal/checkpoint"
	"proxfit/internal/fault"
	"proxfit/internal/model"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
)

const (
	// DefaultCheckpointEvery is the interval between checkpoints while they are cheap.
	DefaultCheckpointEvery = 30 * time.Second
	// workPerSave stretches that interval to so many times the last write, which keeps the cost near 1%.
	workPerSave = 100
)

// Resumed says what a run found in its checkpoint.
type Resumed struct {
	File      string    `json:"file"`
	Written   time.Time `json:"written"`
	Algorithm string    `json:"algorithm"`
	Ranks     int       `json:"ranks"`
	Resumes   int       `json:"resumes"`   // counting this one
	Finished  int       `json:"finished"`  // solves that were not repeated
	Objective float64   `json:"objective"` // where the last solve stood
}

// identity lists all that a checkpoint's progress depends on.
func (r *run) identity() map[string]string {
	cfg, data := r.cfg, r.data
	settings := map[string]string{
		"command": r.command,
		"data":    fmt.Sprintf("%d rows, %d features, fingerprint %016x", data.rows, data.schema.Features, data.fingerprint),

		"--loss": r.loss.Name, "--huber-delta": setting(cfg.HuberDelta),
		"--penalty": cfg.Penalty, "--concavity": setting(cfg.Concavity),
		"--groups": cmp.Or(setting(cfg.GroupSize), describeFile(cfg.GroupFile)), "--penalty-weights": describeFile(cfg.PenaltyWeights),
		"--l1": listSetting(r.strengths.L1), "--l1-frac": listSetting(r.strengths.Fractions), "--l2": setting(cfg.L2),
		"--count": setting(r.strengths.Count), "--min-frac": setting(r.strengths.MinFraction),
		"--no-intercept": setting(!cfg.Intercept), "--standardize": setting(cfg.Standardize),
	}
	if cfg.Balanced {
		settings["--class-weights"] = "balanced"
	}
	for _, label := range slices.Sorted(maps.Keys(cfg.ClassWeights)) {
		settings["--class-weights"] += fmt.Sprintf("[%s:%g]", label, cfg.ClassWeights[label])
	}
	if r.folds > 0 {
		settings["--folds"], settings["--seed"] = setting(r.folds), strconv.FormatUint(cfg.Options.Seed, 10)
	}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	return settings
}

// setting writes a flag's value, or "" for one that is not set.
func setting[T comparable](value T) string {
	var unset T
	if value == unset {
		return ""
	}
	return fmt.Sprint(value)
}

func listSetting(values []float64) string {
	text := fmt.Sprint(values)
	return text[1 : len(text)-1]
}

// openCheckpoint takes up the saved progress if asked to, and has the monitor save from now on.
func (r *run) openCheckpoint() error {
	if r.cfg.Checkpoint == "" {
		return nil
	}
	if r.root() {
		r.settings = r.identity()
	}
	r.monitor.SaveEvery = cmp.Or(r.cfg.CheckpointEvery, DefaultCheckpointEvery)
	r.monitor.Save = r.saveProgress
	var file *checkpoint.Reader
	if err := r.comm.OnRoot(func() (err error) {
		file, err = r.findCheckpoint()
		return err
	}); err != nil {
		return err
	}
	return r.restore(file)
}

// findCheckpoint returns the checkpoint to resume from, or nil.
func (r *run) findCheckpoint() (*checkpoint.Reader, error) {
	path := checkpoint.Path(r.cfg.Checkpoint)
	if !r.cfg.Resume {
		if checkpoint.Exists(r.cfg.Checkpoint) {
			r.cfg.Listener.Warn(path + " will be replaced; --resume would continue from it")
		}
		return nil, nil
	}
	file, err := checkpoint.Open(r.cfg.Checkpoint)
	if errors.Is(err, fs.ErrNotExist) {
		r.notef("no checkpoint in %s yet: starting afresh", r.cfg.Checkpoint)
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	difference := file.Difference(r.settings)
	if difference == "" && (file.Features != r.data.schema.Features || len(file.Fits) > (r.folds+1)*r.scores()*len(file.L1)) {
		difference = "it does not match the problem that it names"
	}
	if difference != "" {
		file.Close()
		return nil, fault.Inputf("cannot resume from %s: %s; to start afresh, leave out --resume or name another folder", path, difference)
	}
	return file, nil
}

// restore fills every rank's ledger from rank 0's file, if it has one.
func (r *run) restore(file *checkpoint.Reader) (err error) {
	var text []byte
	if file != nil {
		defer file.Close()
		if text, err = json.Marshal(file.State); err != nil {
			return err
		}
	}
	if text = r.comm.Bcast(0, text); len(text) == 0 {
		return nil
	}
	var state checkpoint.State
	if err := json.Unmarshal(text, &state); err != nil {
		return err
	}
	r.ledger = ledger{l1: state.L1, maxL1: state.MaxL1, fits: state.Fits, resumes: state.Resumes + 1, points: map[int]problem.Point{}}
	for _, i := range state.Points {
		var whole model.Vector
		if file != nil {
			whole = file.Next()
		}
		r.points[i] = r.data.scatter(whole)
	}
	r.announce(state)
	return r.comm.OnRoot(func() error { return file.Err() })
}

func (r *run) announce(state checkpoint.State) {
	r.resumed = &Resumed{
		File: checkpoint.Path(r.cfg.Checkpoint), Written: state.Written, Algorithm: state.Algorithm, Ranks: state.Ranks,
		Resumes: r.resumes, Objective: state.Fits[len(state.Fits)-1].Objective,
	}
	for i := range r.fits {
		if r.settled(i) {
			r.resumed.Finished++
		}
	}
	r.notef("resuming from %s, at objective %.9g", r.resumed.File, r.resumed.Objective)
}

// saveProgress is called on every rank during a solve, with its best point so far.
func (r *run) saveProgress(point problem.Point) {
	fit := checkpoint.Fit{Status: solver.Running.String()}
	if r.best != nil {
		fit.Objective, fit.Gap, fit.Residual, fit.Nonzeros = r.best.Objective, r.best.Gap, r.best.Residual, r.best.Nonzeros
	}
	r.enter(fit, point)
	r.failure = cmp.Or(r.failure, r.save())
}

// save writes the ledger.
func (r *run) save() error {
	began := r.comm.Now()
	state := checkpoint.State{
		Problem: r.settings, Features: r.data.schema.Features,
		Written: time.Now().UTC().Truncate(time.Second), Algorithm: r.method.Name, Ranks: r.comm.Size(), Resumes: r.resumes,
		L1: r.l1, MaxL1: r.maxL1, Fits: r.fits, Points: slices.Sorted(maps.Keys(r.points)),
	}
	points := make([]problem.Point, len(state.Points))
	for k, i := range state.Points {
		points[k] = r.points[i]
	}
	err := r.data.gather(points, func(vectors []model.Vector) error { return checkpoint.Write(r.cfg.Checkpoint, state, vectors) })
	took := r.comm.Now() - began
	r.costs.saves, r.costs.checkpoints = r.costs.saves+1, r.costs.checkpoints+took
	if r.cfg.CheckpointEvery == 0 {
		r.monitor.SaveEvery = max(DefaultCheckpointEvery, workPerSave*took)
	}
	return err
}

// saveEnd writes the last checkpoint, from which a repeated command only has to write its results.
func (r *run) saveEnd() error {
	if r.cfg.Checkpoint == "" || !r.unsaved {
		return nil
	}
	return r.save()
}
