package papers

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/internal/report"
	"proxfit/internal/synth"
	"proxfit/internal/trace"
)

// A Runner makes experiments.
type Runner struct {
	// Train runs train up to the first check that is enough. It is called from several goroutines.
	Train     func(data, flags []string, enough func(trace.Record) bool) (*trace.Trace, error)
	Data      []string // if empty, each experiment generates its own
	Full      bool     // at the papers' own sizes
	Seed      uint64
	Limit     int // updates in a run; 0 leaves it to the experiment
	Progressf func(format string, args ...any)

	scratch   string
	generated synth.Spec // what is in it
}

// Reproduce makes the experiments of the papers with these names, or of all. After an error, it returns those so far.
func (r Runner) Reproduce(names []string) (result Result, err error) {
	result = Result{Version: Version, Simulated: true, Full: r.Full, Data: r.Data}
	if r.scratch, err = os.MkdirTemp("", "proxfit-papers-"); err != nil {
		return result, err
	}
	defer os.RemoveAll(r.scratch)
	for _, paper := range All {
		if names != nil && !slices.Contains(names, paper.Name) {
			continue
		}
		for _, e := range paper.experiments(r.Full) {
			r.Progressf("%s: %s", paper.Name, e.title)
			outcome, err := r.perform(e)
			if err != nil {
				return result, fmt.Errorf("%s: %s: %w", paper.Name, e.title, err)
			}
			outcome.Paper = paper.Name
			result.Experiments = append(result.Experiments, outcome)
		}
	}
	return result, nil
}

func (r *Runner) perform(e protocol) (o Outcome, err error) {
	o.Title, o.InPaper = e.title, !e.ours
	data, problem := r.Data, e.problem+" --no-intercept"
	if len(data) == 0 {
		if data, err = r.generate(&e, &o); err != nil {
			return o, err
		}
	}
	if len(r.Data) == 0 && e.data.Groups > 0 {
		problem += " --penalty-weights " + weightsName
	}
	o.goal = goal{report.Residual, e.tol}
	if !e.nonconvex {
		optimum, err := r.optimum(data, problem)
		if err != nil {
			return o, err
		}
		o.Optimum, o.goal.left = &optimum.Objective, report.Suboptimality(optimum.Objective)
		o.setting += fmt.Sprintf(", %s in the model", humanize.Comma(int64(optimum.Nonzeros)))
	}
	o.setting += fmt.Sprintf("; `%s %s`, to %s", e.problem, e.flags, report.Number(e.tol))
	common := fmt.Sprintf(" %s --plain-dual --tol %s --seed %d", e.flags, report.Number(e.tol), r.Seed)
	o.Commands = append(o.Commands, "proxfit train DATA "+problem+common+" FLAGS")
	runs, err := r.trainAll(data, problem+common, e, &o)
	if err != nil {
		return o, err
	}
	for _, c := range e.claims {
		o.Findings = append(o.Findings, c.test(runs, o.goal))
	}
	o.charts = report.Drawable(e.charts(runs, o.goal.left)...)
	return o, nil
}

// weightsName stands for the file of the groups' penalties.
const weightsName = "WEIGHTS"

func (r *Runner) arguments(flags string) []string {
	words := strings.Fields(flags)
	if k := slices.Index(words, weightsName); k >= 0 {
		words[k] = filepath.Join(r.scratch, weightsName)
	}
	return words
}

// generate writes an experiment's data, unless the last one had the same.
func (r *Runner) generate(e *protocol, o *Outcome) (paths []string, err error) {
	spec, path := e.data, filepath.Join(r.scratch, "data.svm")
	spec.Seed = r.Seed
	command := fmt.Sprintf("proxfit gen %s -o DATA --rows %d --features %d --seed %d", spec.Kind, spec.Rows, spec.Features, r.Seed)
	if spec.RowNonZeros > 0 {
		command += fmt.Sprint(" --row-nonzeros ", spec.RowNonZeros)
	}
	if spec.Support > 0 {
		command += fmt.Sprint(" --support ", spec.Support)
	}
	if spec.Groups > 0 {
		command += fmt.Sprint(" --groups ", spec.Groups, " --penalty-weights ", weightsName)
		err = synth.SaveGroupPenalties(filepath.Join(r.scratch, weightsName), spec)
	}
	if spec != r.generated && err == nil {
		_, err = synth.Save(path, spec)
	}
	r.generated, o.Commands = spec, []string{command}
	o.setting = fmt.Sprintf("`%s` of %s × %s", spec.Kind, humanize.Comma(int64(spec.Rows)), humanize.Comma(int64(spec.Features)))
	return []string{path}, err
}

// optimum is newton's last check, far closer than any experiment's goal.
func (r *Runner) optimum(data []string, problem string) (trace.Record, error) {
	checks, err := r.Train(data, strings.Fields(problem+" --algorithm newton --tol 1e-12 --threads 1"), func(trace.Record) bool { return false })
	if err != nil {
		return trace.Record{}, err
	}
	return report.Run{Trace: checks}.Last(), onlyOneModel(checks)
}

func onlyOneModel(checks *trace.Trace) error {
	if (report.Run{Trace: checks}).Last().Class != "" {
		return fault.Inputf("the papers fit one model, but the data has more than two classes")
	}
	return nil
}

// trainAll makes runs side by side, since each simulation keeps only one core busy.
func (r *Runner) trainAll(data []string, common string, e protocol, o *Outcome) (report.Runs, error) {
	variants := e.runs
	mostAtOnce := sized(r.Full, 2, 4) // each holds all the data
	runs, failures := make(report.Runs, len(variants)), make([]error, len(variants))
	slots := make(chan struct{}, min(runtime.GOMAXPROCS(0), mostAtOnce))
	o.Runs = make([]Run, len(variants))
	var running sync.WaitGroup
	for i, v := range variants {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			runs[i], o.Runs[i], failures[i] = r.train(data, common, v, cmp.Or(r.Limit, e.limits[v.name], e.limit), o.goal)
		})
	}
	running.Wait()
	return runs, cmp.Or(failures...)
}

// train stops a run at the goal, or once it has diverged. Of several choices it returns the one that takes the fewest updates.
func (r *Runner) train(data []string, common string, v variant, limit int, g goal) (best report.Run, run Run, err error) {
	const diverged = 1e3 // times the first objective
	for choice := range strings.SplitSeq(v.flags, " | ") {
		tried, flags, first := report.Run{Name: v.name}, fmt.Sprint(" --max-updates ", limit, " ", choice), 0.0
		tried.Trace, err = r.Train(data, r.arguments(common+flags), func(check trace.Record) bool {
			first = cmp.Or(first, check.Objective)
			return g.met(check) || check.Objective > diverged*first && check.GossipRounds == 0 // DVR's published start is that far off
		})
		if err != nil {
			return best, run, err
		}
		if run.Reached && !(tried.Spent(report.Updates, g.left, g.tol) < best.Spent(report.Updates, g.left, g.tol)) {
			break
		}
		best, run = tried, Run{v.name, flags[1:], g.met(tried.Last()), tried.Last()}
	}
	return best, run, onlyOneModel(best.Trace)
}
