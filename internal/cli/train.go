package cli

import (
	"cmp"
	"io"

	"proxfit/internal/job"
)

type trainCmd struct {
	Output string `short:"o" placeholder:"MODEL" brief:"Write the model" help:"Write the model to this file."`

	L1     *nonNegative `group:"Objective" name:"l1" placeholder:"X" brief:"Strength of the penalty" help:"Strength of the penalty."`
	L1Frac *nonNegative `group:"Objective" name:"l1-frac" placeholder:"F" brief:"The same, as a fraction of the largest (default 0.01)" help:"The same, as a fraction of the smallest l1 that zeroes the model (default 0.01, unless --l1 or --l2 is given)."`

	L1Ratio *nonNegative `group:"Objective" name:"l1-ratio" placeholder:"R" help:"Set l2 = l1 (1 - R)/R."`
	fitFlags
}

func (*trainCmd) Help() string {
	return `Minimises  mean loss(y, a.w + b) + l1 P(w) + (l2/2) |w|^2,  and proves it with a duality gap.

Examples:

	proxfit train data.svm -o model.json
	proxfit train table.csv --target price --prepare --l1-frac 0.05 -o model.json
	mpirun -n 4 proxfit train data.svm --algorithm dave --l1 0.001 --l2 0.0001 -o model.json --json

` + algorithmHelp()
}

func (cmd *trainCmd) Run(env *environment) error {
	cfg, err := cmd.config()
	if err != nil {
		return err
	}
	return runFit(env, &cmd.fitFlags, cfg, job.Train, printTraining, func(r job.Training) string { return standing(r.Solution) })
}

func printTraining(w io.Writer, r job.Training) {
	printSummary(w, r.Summary, func(t *facts) { t.solution(r.Summary, r.Solution) })
}

func (cmd *trainCmd) config() (*job.Config, error) {
	cfg, err := cmd.fitConfig(cmd.Output)
	cfg.Objective.L1, cfg.Objective.L1Frac = (*float64)(cmd.L1), (*float64)(cmd.L1Frac)
	cfg.Objective.L1Ratio = (*float64)(cmd.L1Ratio)
	return cfg, cmp.Or(err, cfg.Check())
}
