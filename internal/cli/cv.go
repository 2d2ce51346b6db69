package cli

import (
	"fmt"
	"io"
	"slices"

	"proxfit/glm"
	"proxfit/internal/job"
	"proxfit/internal/report"
	"proxfit/internal/trace"
)

type cvCmd struct {
	Output     string        `short:"o" placeholder:"MODEL" brief:"Write the chosen model" help:"Write the model, fitted to all rows at the chosen l1, to this file."`
	Folds      *count        `short:"k" placeholder:"K" brief:"Number of folds (default 5)" help:"Number of folds (default 5, or as many as the given ones)."`
	FoldColumn string        `placeholder:"NAME|NUMBER" help:"A table's column that names each row's fold, or its group: a group is held out whole."`
	FoldFile   string        `placeholder:"FILE" help:"The same in a .npy vector, or in text with one a line."`
	Metric     string        `default:"loss" enum:"loss,auc,accuracy,mse,mae,concordance" placeholder:"NAME" brief:"Choose by loss (default), auc, accuracy, mse, mae..." help:"What to choose by: ${enum} (default ${default})."`
	L1Ratio    []nonNegative `group:"Objective" name:"l1-ratio" placeholder:"R" help:"Set l2 = l1 (1 - R)/R, and choose among the ratios given; 0 is ridge."`
	Select     string        `default:"best" enum:"best,one-se" placeholder:"best|one-se" brief:"The best l1, or the largest within a standard error" help:"Choose the l1 with the best held-out metric, or the largest within one standard error of that (default ${default})."`

	sequenceFlags
	fitFlags
}

func (*cvCmd) Help() string {
	return `Unless they are given, the folds are stratified by class, and depend on --seed alone, not on the number of ranks.

Examples:

	proxfit cv data.svm -o model.json
	proxfit cv table.csv --target price --prepare -o model.json --report cv.html
	proxfit cv table.csv --target sick --fold-column patient --metric auc --l1-ratio 1,0.5 --early-stop
	mpirun -n 4 proxfit cv data.svm --folds 10 --select one-se -o model.json --json

` + algorithmHelp()
}

func (cmd *cvCmd) Run(env *environment) error {
	cfg, err := cmd.fitConfig(cmd.Output)
	if err != nil {
		return err
	}
	cfg.Sequence, cfg.Input.FoldColumn, cfg.Input.FoldFile = cmd.sequence(), cmd.FoldColumn, cmd.FoldFile
	cfg.Folding = glm.Folding{Folds: int(given(cmd.Folds)), OneSE: cmd.Select == "one-se", Metric: cmd.Metric, L1Ratios: numbers(cmd.L1Ratio)}
	return runFit(env, &cmd.fitFlags, cfg, job.CrossValidate, printValidation, func(r job.Validation) string {
		return fmt.Sprintf("%d of %d folds are done, and the choice of l1 is unfinished; for the model chosen so far, %s", r.FoldsDone, r.Folds, standing(r.Solution))
	})
}

func printValidation(w io.Writer, r job.Validation) {
	if len(r.Curve) > 0 {
		printCurve(w, r.Curve, r.Metric)
	}
	printSummary(w, r.Summary, func(t *facts) {
		t.add("folds", "%d of %d done, seed %d", r.FoldsDone, r.Folds, r.Seed)
		for _, point := range r.Curve {
			strength, figure := fmt.Sprintf("%.6g", point.L1), fmt.Sprintf("loss %.6g", point.Loss)
			if point.L1Ratio != nil {
				strength += fmt.Sprintf(" at the ratio %g, so l2 = %.6g", *point.L1Ratio, *point.L2)
			}
			if point.Metric != nil {
				figure = fmt.Sprintf("%s %.6g", r.Metric, *point.Metric)
			}
			text := fmt.Sprintf("%s: held-out %s, %s", strength, figure, counted(point.Nonzeros, "non-zero"))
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

func printCurve(w io.Writer, curve []trace.Validity, metric string) {
	const around = 2 // rows on each side of a choice
	var table report.Table
	skipping, skipped := false, false
	for k, point := range curve {
		near := slices.ContainsFunc(curve[max(0, k-around):min(len(curve), k+around+1)], func(v trace.Validity) bool { return v.Best || v.OneSE })
		if !near && len(curve) > 2*(2*around+1) {
			if !skipping {
				table.Add("...")
			}
			skipping, skipped = true, true
			continue
		}
		skipping = false
		var head, row []string
		add := func(name, format string, value *float64) {
			if value != nil {
				head, row = append(head, name), append(row, fmt.Sprintf(format, *value))
			}
		}
		add("step", "%.0f", new(float64(k+1)))
		add("ratio", "%g", point.L1Ratio)
		add("l1", "%.6g", &point.L1)
		add("l2", "%.6g", point.L2)
		add("non-zeros", "%.0f", new(float64(point.Nonzeros)))
		add("held-out loss", "%#.6g", &point.Loss)
		add("std. error", "%#.3g", &point.StandardError)
		add(metric, "%#.6g", point.Metric)
		add("std. error", "%#.3g", point.MetricError)
		if point.ErrorRate != nil {
			add("error rate", "%.2f%%", new(100**point.ErrorRate))
		}
		if point.OneSE {
			row = append(row, "one-se")
		}
		if point.Best {
			row = append(row, "best")
		}
		table.Head, table.Rows = head, append(table.Rows, row)
	}
	fmt.Fprint(w, table)
	if skipped {
		fmt.Fprintf(w, "--json lists all %d steps, and --report FILE plots them.\n", len(curve))
	}
	fmt.Fprintln(w)
}
