package cli

import (
	"io"

	"proxfit/internal/fault"
	"proxfit/internal/fit"
	"proxfit/kernels"
	"proxfit/mpi"
)

type trainCmd struct {
	Output string `short:"o" placeholder:"MODEL" help:"Write the model to this file."`

	L1     *nonNegative `group:"Objective" name:"l1" placeholder:"X" help:"Strength of the penalty."`
	L1Frac *nonNegative `group:"Objective" name:"l1-frac" placeholder:"F" help:"The same, as a fraction of the smallest l1 that zeroes the model (default 0.01, unless --l1 or --l2 is given)."`

	fitFlags
}

const defaultL1Fraction = 0.01

func (*trainCmd) Help() string {
	return `Minimises  mean loss(y, a.w + b) + l1 P(w) + (l2/2) |w|^2,  and proves it with a duality gap.

Examples:

	proxfit train data.svm -o model.json
	proxfit train table.csv --target price --standardize --l1-frac 0.05 -o model.json
	mpirun -n 4 proxfit train data.svm --algorithm dave --l1 0.001 --l2 0.0001 -o model.json --json

` + algorithmHelp()
}

func (cmd *trainCmd) Run(env *environment) error {
	cfg, err := cmd.fitConfig(cmd.Output)
	if err != nil {
		return err
	}
	strength, err := cmd.strength(cfg.Penalty)
	if err != nil {
		return err
	}
	if shaped := cfg.Penalty != "l1" && cfg.Penalty != "none" || cfg.PenaltyWeights != ""; shaped && cmd.onlyL2() && mpi.LaunchedRank() == 0 {
		env.warnf("with --l2 alone, l1 is 0 and the %s penalty has no effect; add --l1 or --l1-frac", cfg.Penalty)
	}
	return runFit(env, &cmd.fitFlags, cfg, fitCommand[fit.Training]{
		fit: func(c *mpi.Comm, t *kernels.Team) (fit.Training, error) { return fit.Train(c, t, cfg, strength) },
		print: func(w io.Writer, r fit.Training) {
			printSummary(w, r.Summary, func(t *facts) { t.solution(r.Summary, r.Solution) })
		},
		stopped: func(r fit.Training) error { return r.Stopped(standing(r.Solution)) },
	})
}

func (cmd *trainCmd) onlyL2() bool { return cmd.L2 != nil && cmd.L1 == nil && cmd.L1Frac == nil }

func (cmd *trainCmd) strength(penalty string) (fit.Strengths, error) {
	l1, fraction := float64(given(cmd.L1)), float64(given(cmd.L1Frac))
	switch {
	case cmd.L1 != nil && cmd.L1Frac != nil:
		return fit.Strengths{}, fault.Inputf("--l1 and --l1-frac both set l1: give one of them")
	case penalty == "none" && l1+fraction > 0:
		return fit.Strengths{}, fault.Inputf("--penalty none has no l1: leave out one or the other")
	case fraction > 0:
		return fit.Strengths{Fractions: []float64{fraction}}, nil
	case cmd.L1 != nil || cmd.L1Frac != nil || cmd.L2 != nil || penalty == "none":
		return fit.Strengths{L1: []float64{l1}}, nil
	}
	return fit.Strengths{Fractions: []float64{defaultL1Fraction}}, nil
}
