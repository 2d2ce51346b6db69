package cli

import (
	"fmt"
	"io"

	"proxfit/glm"
	"proxfit/internal/job"
	"proxfit/internal/report"
	"proxfit/internal/trace"
)

type cvCmd struct {
	Output string `short:"o" placeholder:"MODEL" help:"Write the model, fitted to all rows at the chosen l1, to this file."`
	Folds  count  `short:"k" default:"5" placeholder:"K" help:"Number of folds (default ${default})."`
	Select string `default:"best" enum:"best,one-se" placeholder:"best|one-se" help:"Choose the l1 with the least held-out loss, or the largest within one standard error of that (default ${default})."`

	sequenceFlags
	fitFlags
}

func (*cvCmd) Help() string {
	return `The folds are stratified by class, and depend on --seed alone, not on the number of ranks.

Examples:

	proxfit cv data.svm -o model.json
	mpirun -n 4 proxfit cv data.svm --folds 10 --select one-se -o model.json --json

` + algorithmHelp()
}

func (cmd *cvCmd) Run(env *environment) error {
	cfg, err := cmd.fitConfig(cmd.Output)
	if err != nil {
		return err
	}
	cfg.Sequence, cfg.Folding = cmd.sequence(), glm.Folding{Folds: int(cmd.Folds), OneSE: cmd.Select == "one-se"}
	return runFit(env, &cmd.fitFlags, cfg, job.CrossValidate, printValidation, func(r job.Validation) string {
		return fmt.Sprintf("%d of %d folds are done, and the choice of l1 is unfinished; for the model chosen so far, %s", r.FoldsDone, r.Folds, standing(r.Solution))
	})
}

func printValidation(w io.Writer, r job.Validation) {
	if len(r.Curve) > 0 {
		printCurve(w, r.Curve)
	}
	printSummary(w, r.Summary, func(t *facts) {
		t.add("folds", "%d of %d done, seed %d", r.FoldsDone, r.Folds, r.Seed)
		for _, point := range r.Curve {
			text := fmt.Sprintf("%.6g: held-out loss %.6g, %s", point.L1, point.Loss, counted(point.Nonzeros, "non-zero"))
			if point.Best {
				t.add("best l1", "%s", text)
			}
			if point.OneSE {
				t.add("one-se l1", "%s", text)
			}
		}
		t.solution(r.Summary, r.Solution)
	})
}

func printCurve(w io.Writer, curve []trace.Validity) {
	table := report.Table{Head: []string{"step", "l1", "non-zeros", "held-out loss", "std. error"}}
	if curve[0].ErrorRate != nil {
		table.Head = append(table.Head, "error rate")
	}
	for k, point := range curve {
		row := []string{fmt.Sprint(k + 1), fmt.Sprintf("%.6g", point.L1), fmt.Sprint(point.Nonzeros), fmt.Sprintf("%#.6g", point.Loss), fmt.Sprintf("%#.3g", point.StandardError)}
		if point.ErrorRate != nil {
			row = append(row, fmt.Sprintf("%.2f%%", 100**point.ErrorRate))
		}
		if point.OneSE {
			row = append(row, "one-se")
		}
		if point.Best {
			row = append(row, "best")
		}
		table.Add(row...)
	}
	fmt.Fprintln(w, table)
}
