package papers

import (
	"fmt"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/internal/synth"
	"proxfit/internal/trace"
)

var dvr = Paper{
	Name:        "dvr",
	Title:       "Hendrikx, Bach and Massoulié: Dual-Free Stochastic Decentralized Optimization with Variance Reduction",
	experiments: dvrExperiments,
}

const tau = 250

// timeAt is the modelled time of a run, had a gossip cost otherwise than tau.
func timeAt(other float64) cost {
	return spent(fmt.Sprint("modelled time at τ = ", other), report.Measure{Of: func(r trace.Record) float64 {
		return r.SimulatedTime + (other-tau)*float64(r.GossipRounds)
	}})
}

func gossipCharts(runs report.Runs, left report.Measure) []report.Chart {
	return []report.Chart{
		runs.Chart("Against computation", report.Gradients, left),
		runs.Chart("Against gossip rounds", report.Gossips, left),
		runs.Chart("Against modelled time", report.TauTime, left),
	}
}

func algorithms(names ...string) (runs []variant) {
	for _, name := range names {
		runs = append(runs, variant{name, "--algorithm " + name})
	}
	return runs
}

func dvrExperiments(full bool) []protocol {
	nodes, rowsEach := sized(full, 81, 9), sized(full, 2430, 600)
	rcv1 := synth.Spec{Kind: "text", Rows: nodes * rowsEach, Features: sized(full, 47_236, 1000), RowNonZeros: sized(full, 73, 8)}
	on := func(graph string) string {
		return fmt.Sprintf("--as-published --simulate %d --tau %d --graph %s", nodes, tau, graph)
	}
	strong, weak := sized(full, "--l1 0 --l2 1e-5", "--l1 0 --l2 4e-5"), sized(full, "--l1 0 --l2 1e-7", "--l1 0 --l2 2e-6")
	notFarBehind := experiment.Between(more.Lo, 10)
	return []protocol{{
		title: "a random graph (Figure 1a)", data: rcv1, problem: strong, flags: on("erdos-renyi"), tol: 1e-6, charts: gossipCharts,
		runs: algorithms("dvr", "nids", "extra", "catalyst-dvr", "gt-saga"), limit: 100_000, limits: map[string]int{"gt-saga": 1500},
		claims: []claim{
			{"EXTRA and NIDS perform alike", tauTime, "extra", "nids", alike},
			{"GT-SAGA is the slowest", tauTime.until(0.1), "gt-saga", "extra", more},
			{"DVR computes much less", gradients, "dvr", "nids", muchLess},
			{"DVR communicates more", gossips, "dvr", "nids", more},
			{"DVR is faster at τ = 250", tauTime, "dvr", "nids", less},
			{"At τ = 1000 both are alike", timeAt(1000), "dvr", "nids", alike},
			{"Catalyst makes DVR faster", tauTime, "catalyst-dvr", "dvr", less},
			{"Catalyst saves much communication", gossips, "catalyst-dvr", "dvr", muchLess},
		},
	}, {
		title: "a grid (Figures 1b and 2b)", data: rcv1, problem: strong, flags: on("grid"), tol: 1e-6, charts: gossipCharts,
		runs: algorithms("dvr", "accelerated-extra", "msda", "extra", "catalyst-dvr"), limit: 100_000,
		claims: []claim{
			{"On a grid too, DVR is faster", tauTime, "dvr", "extra", less},
			{"On a grid too, Catalyst helps", tauTime, "catalyst-dvr", "dvr", less},
			{"At this l2, acceleration slows EXTRA down", tauTime, "accelerated-extra", "extra", more},
			{"Accelerated EXTRA and DVR communicate alike", gossips, "catalyst-dvr", "accelerated-extra", alike},
			{"Accelerated DVR is the fastest", tauTime, "catalyst-dvr", "extra", less},
			{"MSDA communicates least, with accelerated DVR not far behind", gossips, "catalyst-dvr", "msda", notFarBehind},
			{"DVR computes drastically less than MSDA", gradients, "catalyst-dvr", "msda", muchLess},
		},
	}, {
		// To the accuracy above, the accelerated methods would take ten times as long here, and the others a hundred.
		title: "a grid, with a small l2 (Figures 1c and 2c)", data: rcv1, problem: weak, flags: on("grid"), tol: sized(full, 0.25, 0.03), charts: gossipCharts,
		runs:  append(algorithms("msda", "extra", "accelerated-extra", "catalyst-dvr"), variant{"dvr for gossip", "--algorithm catalyst-dvr --beta communication"}),
		limit: 20_000, limits: map[string]int{"extra": sized(full, 4000, 6000)},
		claims: []claim{
			{"At this l2, acceleration speeds EXTRA up", tauTime, "accelerated-extra", "extra", less},
			{"Accelerated DVR is still the fastest", tauTime, "catalyst-dvr", "accelerated-extra", less},
			{"Catalyst's parameter can favour communication", gossips, "dvr for gossip", "catalyst-dvr", less},
			{"MSDA still communicates least, with that not far behind", gossips, "dvr for gossip", "msda", notFarBehind},
		},
	}}
}
