package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"proxfit/glm"
	"proxfit/internal/fault"
	"proxfit/internal/job"
	"proxfit/internal/report"
)

type pathCmd struct {
	Output string `short:"o" placeholder:"DIR" brief:"Write the models into this folder" help:"Write the models into this folder, as model-001.json and so on, in place of an earlier run's."`

	Coefficients string       `placeholder:"FILE" brief:"Write all their weights as one CSV table" help:"Write one CSV table, with a row for each feature in use and a column for each l1."`
	L1Ratio      *nonNegative `group:"Objective" name:"l1-ratio" placeholder:"R" help:"Set l2 = l1 (1 - R)/R at each step; 0 is a path of ridge."`
	sequenceFlags
	fitFlags
}

// sequenceFlags say which l1 values path and cv fit.
type sequenceFlags struct {
	Count     *count        `group:"Sequence of l1" placeholder:"N" brief:"Number of l1 values (default 100)" help:"Fit N values, falling geometrically from the smallest l1 that zeroes the model (default 100)."`
	MinFrac   *positive     `group:"Sequence of l1" placeholder:"F" help:"End at this fraction of that l1 (default 0.0001, or 0.01 with more features than rows)."`
	L1        []nonNegative `group:"Sequence of l1" name:"l1" placeholder:"X" help:"Fit these values instead."`
	L1Frac    []nonNegative `group:"Sequence of l1" name:"l1-frac" placeholder:"F" help:"Fit these fractions of that l1 instead."`
	EarlyStop bool          `group:"Sequence of l1" brief:"End once more steps would not help" help:"End once the fit has saturated, or in cv the held-out error has clearly turned up."`
}

func (f *sequenceFlags) sequence() *glm.Sequence {
	return &glm.Sequence{
		L1: numbers(f.L1), L1Frac: numbers(f.L1Frac), Count: int(given(f.Count)), MinFrac: float64(given(f.MinFrac)), EarlyStop: f.EarlyStop,
	}
}

func (*pathCmd) Help() string {
	return `Each fit starts from the one before, and is certified like that of train.

Examples:

	proxfit path data.svm
	proxfit path data.svm --count 20 --min-frac 0.01 -o models
	mpirun -n 4 proxfit path data.svm --l1 0.01,0.003,0.001 --json

` + algorithmHelp()
}

func (cmd *pathCmd) Run(env *environment) error {
	cfg, err := cmd.fitConfig(cmd.Output)
	if err != nil {
		return err
	}
	if cmd.Output == "-" {
		return fault.Inputf("path writes many models, so -o must name a folder")
	}
	cfg.Sequence, cfg.Coefficients, cfg.Objective.L1Ratio = cmd.sequence(), cmd.Coefficients, (*float64)(cmd.L1Ratio)
	return runFit(env, &cmd.fitFlags, cfg, job.Path, cmd.print, pathStanding)
}

func pathStanding(r job.Regularisation) string {
	unconverged := slices.DeleteFunc(slices.Clone(r.Steps), func(s job.Step) bool { return s.Status == glm.Converged })
	return fmt.Sprintf("%d of %d values of l1 converged", len(r.Steps)-len(unconverged), r.Planned)
}

func (cmd *pathCmd) print(w io.Writer, r job.Regularisation) {
	measure := "gap"
	if r.Steps[0].Gap == nil {
		measure = "residual"
	}
	table := report.Table{Head: []string{"step", "l1", "non-zeros", "objective", measure, "updates", "status"}}
	if r.L1Ratios != nil {
		table.Head = slices.Insert(table.Head, 2, "l2")
	}
	for k, step := range r.Steps {
		figure := fmt.Sprintf("%.1e", given(cmp.Or(step.Gap, step.Residual)))
		if step.Gap == nil && measure == "gap" {
			figure = "residual " + figure
		}
		table.Add(fmt.Sprint(k+1), fmt.Sprintf("%.6g", step.L1), fmt.Sprint(step.Nonzeros), fmt.Sprintf("%.9f", step.Objective), figure, fmt.Sprint(step.Updates), step.Status)
		if step.L2 != nil {
			table.Rows[k] = slices.Insert(table.Rows[k], 2, fmt.Sprintf("%.6g", *step.L2))
		}
	}
	fmt.Fprintln(w, table)
	printSummary(w, r.Summary, func(t *facts) {
		ridge := fmt.Sprintf("l2 = %.6g", r.L2)
		if r.L1Ratios != nil {
			ridge = fmt.Sprintf("l1 ratio %g", r.L1Ratios[0])
		}
		t.add("problem", "%s loss, penalty %s, %s", r.Loss, r.Penalty, ridge)
		t.add("path", "%s", pathStanding(r))
		if first := r.Steps[0].Model; first != "" {
			t.add("written", "%s to %s", first, r.Steps[len(r.Steps)-1].Model)
		} else if cmd.Coefficients == "" {
			t.add("written", "nothing; -o DIR keeps the models")
		}
		if cmd.Coefficients != "" {
			t.add("written", "%s", cmd.Coefficients)
		}
	})
}
