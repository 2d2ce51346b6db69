// Package dvrbench measures DVR against its paper's baselines, and against scikit-learn's SAGA.
package dvrbench

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"proxfit/bench/harness"
)

// Run takes two to three minutes, most of it for the 81 simulated nodes.
func Run(ctx context.Context, env harness.Env) (harness.Report, error) {
	mushrooms, err := env.Dataset("mushrooms")
	if err != nil {
		return harness.Report{}, err
	}
	news, err := env.Dataset("news20-binary.svm.gz")
	if err != nil {
		return harness.Report{}, err
	}
	s := suite{env: env}
	if err = s.counts(ctx, ridge{mushrooms, 1e-4}, 9); err == nil {
		err = s.saga(ctx, ridge{news, 1e-5})
	}
	if err == nil {
		err = s.paper(ctx, ridge{news, 1e-4}, 81, 80)
	}
	return s.report, err
}

type suite struct {
	env    harness.Env
	report harness.Report
}

// ridge is the paper's problem: logistic regression with an l2 penalty and no intercept.
type ridge struct {
	path string
	l2   float64
}

func (p ridge) String() string {
	name, _, _ := strings.Cut(filepath.Base(p.path), ".")
	return fmt.Sprintf("%s (logistic, l2 = %g, no intercept)", name, p.l2)
}

// train takes the flags as one string.
func (s *suite) train(ctx context.Context, p ridge, flags string) (harness.Summary, error) {
	args := []string{p.path, "--loss", "logistic", "--l1", "0", "--l2", harness.Float(p.l2), "--no-intercept"}
	return s.env.Train(ctx, 0, append(args, strings.Fields(flags)...)...)
}

// solve is train for a run that must converge.
func (s *suite) solve(ctx context.Context, p ridge, flags string) (harness.Summary, error) {
	run, err := s.train(ctx, p, flags)
	if err == nil && !run.Converged() {
		err = fmt.Errorf("%s did not converge on %s", flags, p)
	}
	return run, err
}

// reference holds the flags that find the optimum.
const reference = "--algorithm newton --tol 1e-11"

// counts compares the row gradients and the gossip rounds to one gap.
func (s *suite) counts(ctx context.Context, p ridge, nodes int) error {
	const allowance = 200 // the baselines stop at this many times dvr's gradients
	table := harness.Table{
		Caption: fmt.Sprintf("Work to a relative gap of 1e-6 on %s, on a grid of %d simulated nodes. The counts are exact, "+
			"and include the checks. A baseline is stopped at %d times the gradients of `dvr`.", p, nodes, allowance),
		Header: []string{"algorithm", "row gradients per node", "gossip rounds", "relative gap"},
	}
	runs := map[string]harness.Summary{}
	measure := func(train func(context.Context, ridge, string) (harness.Summary, error), name, more string) error {
		run, err := train(ctx, p, fmt.Sprintf("--simulate %d --graph grid --algorithm %s %s", nodes, name, more))
		if err == nil {
			runs[name] = run
			table.Add("`"+name+"`", harness.Number(float64(run.Gradients)/float64(nodes)),
				harness.Number(float64(run.GossipRounds)), harness.Number(*run.Gap/run.Objective))
		}
		return err
	}
	for _, name := range []string{"dvr", "catalyst-dvr", "catalyst-dvr --beta computation", "dvr --as-published", "catalyst-dvr --as-published"} {
		if err := measure(s.solve, name, ""); err != nil {
			return err
		}
	}
	passes := runs["dvr"].Gradients / runs["dvr"].Rows
	for _, name := range []string{"nids", "extra"} {
		if err := measure(s.train, name, "--max-updates "+strconv.FormatInt(allowance*passes, 10)); err != nil {
			return err
		}
		what := "row gradients, `" + name + "` over `dvr`"
		if !runs[name].Converged() {
			what += " (a lower bound)"
		}
		s.report.AtLeast(50, float64(runs[name].Gradients)/float64(runs["dvr"].Gradients), what)
	}
	for _, mode := range []struct{ flag, words string }{{" --as-published", "as published"}, {"", "by default"}} {
		plain, fast := runs["dvr"+mode.flag], runs["catalyst-dvr"+mode.flag]
		what := ", `dvr` over `catalyst-dvr`, " + mode.words
		s.report.AtLeast(3, float64(plain.Gradients)/float64(fast.Gradients), "row gradients"+what)
		s.report.AtLeast(3, float64(plain.GossipRounds)/float64(fast.GossipRounds), "gossip rounds"+what)
	}
	s.report.Tables = append(s.report.Tables, table)
	return nil
}
