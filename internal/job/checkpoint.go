package job

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"proxfit/internal/checkpoint"
	"proxfit/internal/fault"
	"proxfit/internal/model"
	"proxfit/internal/objective"
	"proxfit/internal/runstate"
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
func (j *job) identity() map[string]string {
	o, s := &j.objective, j.sequence
	l1, fraction := listSetting(s.L1), listSetting(s.L1Frac)
	if j.command == commandTrain && o.L1 != nil {
		l1 = fmt.Sprint(*o.L1)
	} else if j.command == commandTrain {
		fraction = fmt.Sprint(*o.L1Frac)
	}
	settings := map[string]string{
		"command": j.command,
		"data":    fmt.Sprintf("%d rows, %d features, fingerprint %016x", j.data.Total, j.data.Schema.Features, j.data.Fingerprint),

		"--loss": j.setup.Loss, "--huber-delta": setting(o.HuberDelta), "--penalty": o.Penalty, "--concavity": setting(o.Concavity),
		"--groups": cmp.Or(setting(o.GroupSize), describeFile(j.GroupFile)), "--penalty-weights": describeFile(j.PenaltyWeightsFile),
		"--l1": l1, "--l1-frac": fraction, "--l2": setting(j.l2()), "--count": setting(s.Count), "--min-frac": setting(s.MinFrac),
		"--no-intercept": setting(o.NoIntercept), "--standardize": setting(o.Standardize),
		"--non-negative": setting(o.NonNegative), "--bounds": describeFile(j.BoundsFile),
	}
	if o.Balanced {
		settings["--class-weights"] = "balanced"
	}
	for _, label := range slices.Sorted(maps.Keys(o.ClassWeights)) {
		settings["--class-weights"] += fmt.Sprintf("[%s:%g]", label, o.ClassWeights[label])
	}
	settings["--tweedie-power"], settings["--early-stop"], settings["--l1-ratio"] = setting(o.TweediePower), setting(s.EarlyStop), listSetting(j.ratios())
	if j.setup.Folds > 0 {
		settings["--folds"], settings["--seed"] = setting(j.setup.Folds), strconv.FormatUint(j.Options.Seed, 10)
		settings["--metric"] = j.metric()
	}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	return settings
}

// metric is "" for the loss.
func (j *job) metric() string { return strings.TrimPrefix(j.Folding.Metric, "loss") }

func (j *job) ratios() []float64 {
	if ratio := j.objective.L1Ratio; ratio != nil {
		return []float64{*ratio}
	}
	folding, _ := j.Folding.Resolve() // CrossValidate has passed it
	return folding.L1Ratios
}

func (j *job) l2() float64 { return *cmp.Or(j.objective.L2, new(0.0)) }

// setting writes a flag's value, or "" for one that is not set.
func setting[T comparable](value T) string {
	var unset T
	if value == unset {
		return ""
	}
	return fmt.Sprint(value)
}

func listSetting(values []float64) string { return strings.Trim(fmt.Sprint(values), "[]") }

// openCheckpoint takes up the saved progress if asked to.
func (j *job) openCheckpoint() error {
	if j.Checkpoint == "" {
		return nil
	}
	j.setup.Monitor.SaveEvery = cmp.Or(j.CheckpointEvery, DefaultCheckpointEvery)
	var file *checkpoint.Reader
	if err := j.comm.OnRoot(func() (err error) {
		j.problem = j.identity()
		file, err = j.findCheckpoint()
		return err
	}); err != nil {
		return err
	}
	return j.restore(file)
}

// findCheckpoint returns the checkpoint to resume from, or nil.
func (j *job) findCheckpoint() (*checkpoint.Reader, error) {
	path := checkpoint.Path(j.Checkpoint)
	if !j.Resume {
		if checkpoint.Exists(j.Checkpoint) {
			j.tell(j.Options.Warn, path+" will be replaced; --resume would continue from it")
		}
		return nil, nil
	}
	file, err := checkpoint.Open(j.Checkpoint)
	if errors.Is(err, fs.ErrNotExist) {
		j.tell(j.Options.Note, "no checkpoint in "+j.Checkpoint+" yet: starting afresh")
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	difference := file.Difference(j.problem)
	if difference == "" && (file.Features != j.setup.Width || len(file.Solves) > (j.setup.Folds+1)*j.setup.Vectors*len(file.L1)) {
		difference = "it does not match the problem that it names"
	}
	if difference != "" {
		file.Close()
		return nil, fault.Inputf("cannot resume from %s: %s; to start afresh, leave out --resume or name another folder", path, difference)
	}
	return file, nil
}

// restore gives every rank the state in rank 0's file, if it has one.
func (j *job) restore(file *checkpoint.Reader) error {
	var text []byte
	if file != nil {
		defer file.Close()
		text, _ = json.Marshal(file.State) // it came from JSON
	}
	text = j.comm.Bcast(0, text)
	if len(text) == 0 {
		return nil
	}
	var state checkpoint.State
	if err := json.Unmarshal(text, &state); err != nil {
		return err
	}
	j.setup.Restore(state.State, state.Points, func() runstate.Stream { return file.Next() })
	j.resumed = &Resumed{
		File: checkpoint.Path(j.Checkpoint), Written: state.Written, Algorithm: state.Algorithm, Ranks: state.Ranks,
		Resumes: state.Resumes + 1, Objective: state.Solves[len(state.Solves)-1].Objective,
	}
	for _, solve := range state.Solves {
		if solve.Finished(j.setup.Monitor.Tol) {
			j.resumed.Finished++
		}
	}
	j.tell(j.Options.Note, fmt.Sprintf("resuming from %s, at objective %.9g", j.resumed.File, j.resumed.Objective))
	return j.comm.OnRoot(func() error { return file.Err() })
}

func (j *job) resumes() int { return cmp.Or(j.resumed, &Resumed{}).Resumes }

func (j *job) save(progress runstate.State, bySolve map[int]objective.Point) {
	began := j.comm.Now()
	state := checkpoint.State{
		Problem: j.problem, Features: j.setup.Width, State: progress, Points: slices.Sorted(maps.Keys(bySolve)),
		Written: time.Now().UTC().Truncate(time.Second), Algorithm: j.setup.Algorithm, Ranks: j.comm.Size(), Resumes: j.resumes(),
	}
	points := make([]objective.Point, len(state.Points))
	for k, i := range state.Points {
		points[k] = bySolve[i]
	}
	err := j.gather(points, func(vectors []model.Vector) error {
		if err := j.lock.Check(); err != nil {
			return err
		}
		return checkpoint.Write(j.Checkpoint, state, vectors)
	})
	j.goOnWithout("new checkpoint", err)
	took := j.comm.Now() - began
	j.costs.checkpoints += took
	if err == nil {
		j.costs.saves++
	}
	if j.CheckpointEvery == 0 {
		j.setup.Monitor.SaveEvery = max(DefaultCheckpointEvery, workPerSave*took)
	}
}
