package papers

import (
	"fmt"
	"strings"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/internal/synth"
	"proxfit/internal/trace"
)

var mspg = Paper{
	Name:        "mspg",
	Title:       "Zhou, Yu, Dai, Liang and Xing: On Convergence of Model Parallel Proximal Gradient Algorithm for Stale Synchronous Parallel System",
	experiments: func(full bool) []protocol { return append(groupExperiments(full), lassoExperiment(full)) },
}

var (
	messages  = spent("messages", report.Measure{Of: func(r trace.Record) float64 { return float64(r.Messages) }})
	clockTime = atEnd("time per clock", func(r report.Run) float64 { return r.Last().Seconds / float64(max(1, r.Last().Updates)) })
	growth    = atEnd("last objective over the first", func(r report.Run) float64 { return r.Last().Objective / r.Checks[0].Objective })
	step      = atEnd("step", func(r report.Run) float64 { return r.Last().Step })
)

// concentration is a run's mean clock difference, over what it would be if all up to s were equally common.
func concentration(s int) cost {
	return atEnd("mean clock difference over s/2", func(r report.Run) float64 {
		sum, count := 0.0, 0.0
		for difference, n := range r.Last().ClockDifferences {
			sum, count = sum+float64(difference)*float64(n), count+float64(n)
		}
		return sum / max(count, 1) / (float64(s) / 2)
	})
}

// groupExperiments follow Appendix F, whose loss is a sum over rows, so l1 is 1/n.
func groupExperiments(full bool) []protocol {
	data := synth.Spec{Kind: "mspg-groups", Rows: sized(full, 1000, 100), Features: sized(full, 2000, 200), Groups: 20}
	fixed := protocol{
		title: "group ℓ0 at the steps η(0) and η(10) (Figure 2, left)", data: data, nonconvex: true, limit: 20_000,
		tol:     0.03, // later the runs approach different critical points, at rates of their own
		problem: fmt.Sprintf("--penalty group-l0 --groups %d --l1 %g", data.Features/data.Groups, 1/float64(data.Rows)),
		flags:   "--algorithm mspg --as-published --exchange forced --simulate 5",
		runs:    []variant{{"s = 10 at η(0)", "--staleness 10 --step-staleness 0"}},
		claims: []claim{
			{"At the synchronous step, staleness diverges", growth, "s = 10 at η(0)", "", more},
			{"At one safe step, staleness hardly matters", updates, "s = 30", "s = 0", alike},
		},
		charts: func(runs report.Runs, left report.Measure) []report.Chart {
			return []report.Chart{runs.Chart("Objective", report.Updates, report.Objective), runs.Chart("Residual", report.Updates, left)}
		},
	}
	tuned := fixed
	tuned.title, tuned.runs = "group ℓ0 at the best step η(αs) (Figure 2, middle)", nil
	tuned.claims = []claim{
		{"With s = 10, convergence is comparable", updates, "s = 10", "s = 0", alike},
		{"It takes fewer messages", messages, "s = 10", "s = 0", less},
		{"More staleness needs a shorter step", step, "s = 30", "s = 10", less},
		{"More staleness is slower", updates, "s = 30", "s = 10", more},
	}
	for _, s := range []int{0, 10, 20, 30} {
		var choices []string
		for _, alpha := range []float64{0.01, 0.02, 0.03, 0.04, 0.06, 0.1, 0.2, 0.5, 1} {
			choices = append(choices, fmt.Sprintf("--staleness %d --step-staleness %s", s, report.Number(alpha*float64(s))))
		}
		fixed.runs = append(fixed.runs, variant{fmt.Sprint("s = ", s), fmt.Sprint("--step-staleness 10 --staleness ", s)})
		tuned.runs = append(tuned.runs, variant{fmt.Sprint("s = ", s), strings.Join(choices, " | ")})
	}
	return []protocol{fixed, tuned}
}

// lassoExperiment keeps the paper's 100 columns to a row and 1% of non-zeros, which set the curvature, but not its 10¹²
// non-zeros. Slower workers stand in for those, or the server would set the pace. Its η of 10⁻³ is for a sum over rows.
func lassoExperiment(full bool) protocol {
	const slowdown = 30 // the paper's entries in a row for each core, over ours
	rows, workers := sized(full, 2000, 200), sized(full, 100, 10)
	cluster := " --straggler "
	for rank := 1; rank <= workers; rank++ {
		cluster += fmt.Sprintf("%d:%d,", rank, slowdown)
	}
	cluster = strings.TrimSuffix(cluster, ",")
	e := protocol{
		title: "a wide lasso (Figure 3)", data: synth.Spec{Kind: "mspg-lasso", Rows: rows, Features: 100 * rows, RowNonZeros: rows},
		problem: "--l1-frac 0.1", tol: 0.03, limit: 20_000,
		flags: fmt.Sprintf("--algorithm mspg --as-published --step %g --simulate %d --check-every 200", 1e-3*float64(rows), workers+1),
		claims: []claim{
			{"Progress per clock hardly changes", updates, "s = 7", "s = 0", experiment.Between(0.8, 1.25)},
			{"Staleness raises the throughput", clockTime, "s = 3", "s = 0", less},
			{"A little staleness saves time", seconds, "s = 1", "s = 0", less},
			{"Most clock differences are small", concentration(7), "s = 7", "", muchLess},
			{"A server that cannot keep up spreads them out", concentration(7), "s = 7, fast workers", "s = 7", more},
		},
		charts: func(runs report.Runs, left report.Measure) []report.Chart {
			return append(againstTime(runs, left), runs.ClockDifferences(), runs.Staleness())
		},
	}
	for _, s := range []int{0, 1, 3, 5, 7} {
		e.runs = append(e.runs, variant{fmt.Sprint("s = ", s), fmt.Sprint("--jitter 0.1 --staleness ", s, cluster)})
	}
	e.runs = append(e.runs, variant{"s = 7, fast workers", "--jitter 0.1 --staleness 7"})
	return e
}
