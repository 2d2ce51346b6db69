package papers

import (
	"fmt"
	"strings"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/internal/synth"
)

var dave = Paper{
	Name:        "dave",
	Title:       "Mishchenko, Iutzeler, Malick and Amini: A Delay-tolerant Proximal-Gradient Algorithm for Distributed Learning",
	experiments: daveExperiments,
}

func againstTime(runs report.Runs, left report.Measure) []report.Chart {
	return []report.Chart{runs.Chart("Against time", report.Time, left), runs.Chart("Against updates", report.Updates, left)}
}

// elasticNet has the paper's l2 = 1/n.
func elasticNet(data synth.Spec, l1 float64) string {
	return fmt.Sprintf("--l1 %s --l2 %s", report.Number(l1), report.Rough(1/float64(data.Rows)))
}

func daveExperiments(full bool) []protocol {
	small := synth.Spec{Kind: "text", Rows: 10_000, Features: 500, RowNonZeros: 30}
	rcv1 := sized(full, synth.Spec{Kind: "text", Rows: 697_641, Features: 47_236, RowNonZeros: 73}, small)
	// A hundred workers would need 50 GB for vectors as long as URL's, so both of its sides are divided by 10.
	url := sized(full, synth.Spec{Kind: "text", Rows: 239_613, Features: 323_196, RowNonZeros: 115}, small)
	rcv1Problem, urlProblem := elasticNet(rcv1, sized(full, 3e-6, 1e-4)), elasticNet(url, sized(full, 1e-5, 1e-4))
	workers := sized(full, 100, 20)
	cluster, limit := fmt.Sprint("--as-published --simulate ", workers+1), 2000*workers
	// At the papers' size the published step takes thousands of passes to the 10⁻² that it names, and 50 times that with
	// p = 50. Ratios hardly depend on the accuracy, so those runs stop early.
	tol, early := sized(full, 0.1, 0.01), sized(full, 0.35, 0.1)
	urlTol := sized(full, 0.03, 0.01) // half of that at the start

	overloaded := func(title string, data synth.Spec, problem string, percent, tol float64) protocol {
		shares := fmt.Sprint(" --shares ", report.Rough(percent/(100-percent)*float64(workers-1)), strings.Repeat(",1", workers-1))
		return protocol{
			title: fmt.Sprintf("%s, with %g%% of the rows on one worker (Figure 3)", title, percent), data: data, problem: problem,
			flags: cluster, tol: tol, limit: limit, limits: map[string]int{"piag": limit / 5}, charts: againstTime,
			runs: []variant{
				{"pg", "--algorithm pg" + shares},
				{"dave", "--algorithm dave" + shares},
				{"piag", "--algorithm piag" + shares},
			},
			claims: []claim{
				{"DAve-PG beats synchronous PG", seconds, "dave", "pg", less},
				{"DAve-PG beats PIAG", seconds, "dave", "piag", less},
			},
		}
	}
	repetitions := []variant{{"p = 1", "--repeats 1"}, {"p = 4", "--repeats 4"}, {"p = 7", "--repeats 7"}, {"p = 10", "--repeats 10"}}
	return []protocol{overloaded("like RCV1", rcv1, rcv1Problem, sized(full, 9.0, 35), tol), {
		title: "random delays (Figure 4)", data: rcv1, problem: rcv1Problem, flags: cluster, tol: tol, limit: limit,
		runs: []variant{
			{"dave", "--algorithm dave"},
			{"delayed dave", "--algorithm dave --random-delay " + sized(full, "50ms", "500us")},
			{"delayed pg", "--algorithm pg --random-delay " + sized(full, "50ms", "500us")},
		},
		claims: []claim{
			{"Delays leave the speed comparable", seconds, "delayed dave", "dave", alike},
			{"Delays hurt its competitors more", seconds, "delayed dave", "delayed pg", less},
		},
		charts: func(runs report.Runs, left report.Measure) []report.Chart {
			return append(againstTime(runs, left), runs.Chart("Longest delay", report.Time, report.MaxDelay))
		},
	}, {
		title: "more workers (Figure 6)", data: rcv1, problem: rcv1Problem, tol: early, limit: limit, charts: againstTime,
		flags: "--algorithm dave --as-published --repeats 50",
		runs:  []variant{{"5 workers", "--simulate 6"}, {"80 workers", "--simulate 81"}},
		claims: []claim{
			{"Speed-up is real, but far from linear", seconds, "80 workers", "5 workers", experiment.Between(1.0/12, less.Hi)}, // linear is 1/16
		},
	}, overloaded("like URL", url, urlProblem, sized(full, 15.0, 50), urlTol), {
		title: "local repetitions (Figure 5)", data: url, problem: urlProblem, tol: urlTol, limit: limit, charts: againstTime,
		flags: "--algorithm dave " + cluster, runs: repetitions,
		claims: []claim{
			{"Repetitions save exchanges", updates, "p = 7", "p = 1", less},
			{"Some repetitions are faster than one", seconds, "p = 7", "p = 1", less},
			{"Too many are slower again", seconds, "p = 10", "p = 7", more},
		},
	}, {
		title: "one worker slower than a round of all the others' messages", ours: true, data: small, problem: elasticNet(small, 1e-4),
		flags: "--as-published --simulate 21 --straggler 1:30", tol: 0.01, limit: limit, charts: againstTime, runs: algorithms("dave", "pg"),
		claims: []claim{{"There, DAve-PG beats synchronous PG", seconds, "dave", "pg", less}},
	}, {
		title: "local repetitions on two workers and a slow link", ours: true, data: small, problem: elasticNet(small, 1e-4),
		flags: "--algorithm dave --as-published --simulate 3 --latency 5ms", tol: 0.01, limit: limit, charts: againstTime, runs: repetitions,
		claims: []claim{
			{"Where a worker has half the rows, repetitions save exchanges", updates, "p = 7", "p = 1", less},
			{"On a slow link they then save time", seconds, "p = 7", "p = 1", less},
		},
	}}
}
