package cli

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"proxfit/glm"
	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/job"
	"proxfit/internal/objective"
)

// fitFlags are the flags that train, path and cv share.
type fitFlags struct {
	Data []string `arg:"" name:"DATA" help:"Files, folders or patterns with the rows to fit; - is standard input."`

	JSON   bool   `brief:"Print the result as JSON" help:"Print the result as one JSON object."`
	Quiet  bool   `short:"q" help:"Print no progress and no notes; warnings and the result remain."`
	Trace  string `placeholder:"FILE" help:"Write a line of JSON for each check, for proxfit report."`
	Report string `placeholder:"FILE" brief:"Write an HTML page of plots" help:"Write the page that proxfit report would make of this run."`

	objectiveFlags

	Tol        positive  `group:"Stopping" default:"1e-6" placeholder:"X" help:"Stop when the duality gap is at most X times the objective; where no gap exists, when the residual is at most X (default ${default})."`
	MaxTime    *duration `group:"Stopping" placeholder:"TIME" help:"Stop this long after loading, such as 90s or 2h."`
	MaxUpdates *count    `group:"Stopping" placeholder:"N" help:"Stop a solve after N of the algorithm's updates."`
	PlainDual  bool      `group:"Stopping" help:"Never correct the dual point; without l2 the gap then lags far behind the error."`
	SilentFile string    `hidden:"" placeholder:"FILE" help:"Write this file if ranks were given up, so that a job script knows to requeue."`
	Checkpoint string    `group:"Stopping" placeholder:"DIR" help:"Save progress here: periodically, on SIGTERM, SIGINT or SIGUSR1, and at the end."`
	Every      *duration `group:"Stopping" name:"checkpoint-every" placeholder:"TIME" help:"Time between checkpoints (default ${checkpointEvery}, or longer if they are slow to write)."`
	Resume     bool      `group:"Stopping" help:"Continue from the checkpoint, or start afresh if there is none."`

	algorithmFlags
	dataFlags
	prepareFlags
	launchFlags

	Shares []nonNegative `group:"Ranks" placeholder:"X" help:"Relative shares of the rows, one for each rank that holds rows (default even)."`
	Memory byteSize      `group:"Ranks" placeholder:"SIZE" help:"Memory that each rank may use, such as 4GiB (default: its part of the job's or the machine's)."`
}

// objectiveFlags name the function to minimise, but for its l1.
type objectiveFlags struct {
	L2             *nonNegative `group:"Objective" name:"l2" placeholder:"X" brief:"Strength of the ridge term" help:"Strength of the ridge term (X/2)|w|^2."`
	Loss           *string      `group:"Objective" enum:"${losses}" placeholder:"NAME" brief:"logistic, squared, multinomial, poisson, cox..." help:"One of ${enum} (default: logistic for two distinct labels or text labels, else squared)."`
	HuberDelta     *positive    `group:"Objective" placeholder:"X" help:"The residual at which the huber loss turns from square to straight (default 1)."`
	TweediePower   *positive    `group:"Objective" placeholder:"P" help:"The tweedie loss's variance is the mean to this power, between 1 and 2 (default 1.5)."`
	Penalty        *string      `group:"Objective" enum:"${penalties}" placeholder:"NAME" brief:"l1 (default), group, mcp, scad..." help:"One of ${enum} (default l1, or group with --groups)."`
	Groups         string       `group:"Objective" placeholder:"SIZE|FILE" help:"Groups of SIZE consecutive features, or a file with a group name for each feature (default: a table's text columns)."`
	PenaltyWeights string       `group:"Objective" placeholder:"FILE" help:"A factor on l1 for each feature or group, one a line; 0 leaves it unpenalised (default: the square root of its size)."`
	Concavity      *positive    `group:"Objective" placeholder:"X" help:"Where mcp and scad level off, in multiples of l1 (default 3 and 3.7)."`
	NonNegative    bool         `group:"Objective" help:"Keep every weight at 0 or above."`
	Bounds         string       `group:"Objective" placeholder:"FILE" help:"Lines of a feature's name or index, a lower bound of at most 0, and an upper one of at least 0."`
	NoIntercept    bool         `group:"Objective" help:"Fit no intercept."`
	Standardize    bool         `group:"Objective" brief:"Penalise all columns alike, whatever their scales" help:"Penalise as if each column had standard deviation 1. Coefficients are still in the data's units."`
	ClassWeights   []string     `group:"Objective" aliases:"class-weight" placeholder:"LABEL:W|balanced" help:"Weigh the rows of a class by W, or give all classes the same total weight."`
}

func init() {
	var losses, penalties []string
	for _, kind := range objective.AllLosses() {
		losses = append(losses, kind.Name)
	}
	for _, kind := range objective.Penalties {
		penalties = append(penalties, kind.Name)
	}
	helpVars["losses"], helpVars["penalties"] = strings.Join(losses, ", "), strings.Join(penalties, ", ")
	helpVars["checkpointEvery"] = job.DefaultCheckpointEvery.String()
}

func (f *fitFlags) fitConfig(output string) (*job.Config, error) {
	cfg := &job.Config{
		Data: f.Data, Input: format.Options(f.dataFlags), Shares: numbers(f.Shares), PenaltyWeightsFile: f.PenaltyWeights, BoundsFile: f.Bounds,
		Objective: glm.Objective{
			Loss: given(f.Loss), HuberDelta: float64(given(f.HuberDelta)), Penalty: given(f.Penalty), Concavity: float64(given(f.Concavity)),
			L2: (*float64)(f.L2), TweediePower: float64(given(f.TweediePower)), NoIntercept: f.NoIntercept, Standardize: f.Standardize || f.Prepare, NonNegative: f.NonNegative,
		},
		Options: glm.Options{
			Algorithm: f.Algorithm, Settings: f.settings(), Seed: f.Seed, Memory: int64(f.Memory),
			Tol: float64(f.Tol), MaxTime: time.Duration(given(f.MaxTime)), MaxUpdates: int64(given(f.MaxUpdates)), PlainDual: f.PlainDual,
			Delay: map[int]time.Duration{}, RandomDelay: time.Duration(given(f.RandomDelay)),
		},
		Output: output, Trace: f.Trace, Report: f.Report, Checkpoint: f.Checkpoint, CheckpointEvery: time.Duration(given(f.Every)), Resume: f.Resume,
	}
	for _, p := range f.Pauses {
		cfg.Options.Delay[int(p.rank)] = time.Duration(p.length)
	}
	events := f.EventColumn+f.EventFile != ""
	if events && f.Loss == nil {
		cfg.Objective.Loss = objective.Cox.Name
	}
	switch size, err := strconv.ParseFloat(f.Groups, 64); {
	case events != (cfg.Objective.Loss == objective.Cox.Name):
		return cfg, fault.Inputf("--loss cox needs --event-column or --event-file, and no other loss takes them")
	case f.Checkpoint == "" && (f.Resume || f.Every != nil):
		return cfg, fault.Inputf("--resume and --checkpoint-every need --checkpoint DIR")
	case f.Shares != nil && slices.Max(f.Shares) == 0:
		return cfg, fault.Inputf("--shares are all 0, so no rank would hold the rows")
	case err != nil:
		cfg.GroupFile = f.Groups
	case size < 1 || size != math.Trunc(size):
		return cfg, fault.Inputf("--groups takes a whole size of at least 1, or a file; not %s", f.Groups)
	default:
		cfg.Objective.GroupSize = int(min(size, math.MaxInt32))
	}
	return cfg, cmp.Or(f.apply(&cfg.Input), f.weighClasses(&cfg.Objective))
}

func (f *objectiveFlags) weighClasses(o *glm.Objective) error {
	o.Balanced = slices.Equal(f.ClassWeights, []string{"balanced"})
	if o.Balanced || f.ClassWeights == nil {
		return nil
	}
	o.ClassWeights = map[string]float64{}
	for _, pair := range f.ClassWeights {
		colon := strings.LastIndexByte(pair, ':')
		var weight positive
		if colon < 0 || weight.UnmarshalText([]byte(pair[colon+1:])) != nil {
			return fault.Inputf("--class-weights takes balanced alone, or LABEL:W with W above 0; not %q", pair)
		}
		if _, repeated := o.ClassWeights[pair[:colon]]; repeated {
			return fault.Inputf("--class-weights names %q twice", pair[:colon])
		}
		o.ClassWeights[pair[:colon]] = float64(weight)
	}
	return nil
}
