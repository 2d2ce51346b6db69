package papers

import (
	"fmt"
	"slices"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/internal/synth"
)

var spy = Paper{
	Name:        "spy",
	Title:       "Grishchenko, Iutzeler, Malick and Amini: Distributed Learning with Sparse Communications by Identification",
	experiments: spyExperiments,
}

func identification(runs report.Runs, left report.Measure) []report.Chart {
	return []report.Chart{
		runs.Chart("Size of the support", report.Updates, report.Support),
		runs.Chart("Against updates", report.Updates, left),
		runs.Chart("Against exchanges", report.Pairs, left),
	}
}

var support = cost{"support", func(run report.Run, g goal) experiment.Interval {
	if !slices.ContainsFunc(run.Checks, g.met) {
		return experiment.AtLeast(0)
	}
	return experiment.Exactly(float64(run.Last().Nonzeros))
}}

func reconditioned(c int) variant {
	return variant{fmt.Sprint("c = ", c), fmt.Sprint("--algorithm reconditioned-spy --explore ", c)}
}

func spyExperiments(full bool) []protocol {
	lasso, dave := synth.Spec{Kind: "spy-lasso", Rows: 500, Features: 1000}, variant{"dave", "--algorithm dave"}
	madelon := synth.Spec{Kind: "classification", Rows: 2000, Features: 500, RowNonZeros: 500, Support: 5}
	rcv1 := sized(full, synth.Spec{Kind: "text", Rows: 20_242, Features: 47_236, RowNonZeros: 73}, synth.Spec{Kind: "text", Rows: 4000, Features: 4000, RowNonZeros: 30})
	const tol, early, late, limit = 1e-10, 0.1, 1e-6, 400_000
	slope := pairs.between(late, tol)
	return []protocol{{
		title: "the lasso (Figure 1)", data: lasso, problem: "--l1-frac 0.005", tol: tol, charts: identification,
		flags: "--as-published --simulate 6 --check-every 10", limit: limit,
		runs: []variant{
			{"c = 24 with C3", reconditioned(24).flags + " --inner-stop c3"},
			dave, reconditioned(6), reconditioned(24), reconditioned(240),
			{"warm", reconditioned(24).flags + " --warm-start 300"}, // about when dave has found the support
			{"uniform masks", "--algorithm spy --masks uniform --explore 240"},
		},
		claims: []claim{
			{"It identifies the optimal support", support, "c = 24", "dave", same},
			{"Sparsifying costs iterations", updates, "c = 24", "dave", more},
			{"Far from the support it saves no exchanges", pairs.until(early), "c = 24", "dave", notLess},
			{"Near the optimum it saves many", slope, "c = 24", "dave", muchLess},
			{"Adaptive masks save exchanges", pairs, "c = 24", "dave", less},
			{"Uniform masks do not", pairs, "uniform masks", "dave", notLess},
			{"c near the support beats a smaller c", slope, "c = 24", "c = 6", less},
			{"c near the support beats a larger c", slope, "c = 24", "c = 240", less},
			{"The one-epoch rule is no worse than C3", pairs, "c = 24", "c = 24 with C3", notMore},
			{"Where the iterates start dense, a warm start saves drastically", pairs, "warm", "c = 24", muchLess},
		},
	}, {
		title: "the lasso with a stronger penalty", ours: true, data: lasso, problem: "--l1-frac 0.1", tol: tol, charts: identification,
		flags: "--as-published --simulate 6 --check-every 10", limit: limit,
		runs: []variant{dave, reconditioned(6), reconditioned(24), reconditioned(240)},
		claims: []claim{
			{"Where the support is found early, adaptive masks save exchanges", pairs, "c = 24", "dave", less},
			{"There, c near the support beats a smaller c", pairs, "c = 24", "c = 6", less},
			{"There, it beats a larger c", pairs, "c = 24", "c = 240", less},
		},
	}, {
		title: "like madelon (Figure 2)", data: madelon, problem: "--l1 0.03 --l2 0.001", tol: tol, charts: identification,
		flags: "--as-published --simulate 11 --check-every 10", limit: limit,
		runs: []variant{dave, reconditioned(10)},
		claims: []claim{
			{"It identifies the support of a logistic model", support, "c = 10", "dave", same},
			{"It saves exchanges on dense data", pairs, "c = 10", "dave", less},
		},
	}, {
		// The paper chooses l1 for a support of 61.
		title: "like rcv1 (Figure 3)", data: rcv1, problem: sized(full, "--l1 1.6e-4", "--l1-frac 0.3") + " --l2 1e-4", tol: tol, charts: identification,
		flags: "--as-published --simulate 21 --check-every 10", limit: limit,
		runs: []variant{{"cold", reconditioned(120).flags}, {"warm", reconditioned(120).flags + " --warm-start 2"}, dave},
		claims: []claim{
			{"It saves exchanges on sparse text", pairs, "warm", "dave", less},
			{"A warm start saves drastically more", pairs, "warm", "cold", muchLess},
		},
	}}
}
