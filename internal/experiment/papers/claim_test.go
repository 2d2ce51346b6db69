package papers

import (
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/internal/testkit"
	"proxfit/internal/trace"
)

// linear is a run whose gap falls tenfold in so many seconds, checked at the given times.
func linear(name string, tenfold float64, times ...float64) report.Run {
	run := report.Run{Name: name, Trace: &trace.Trace{}}
	for _, at := range times {
		run.Checks = append(run.Checks, trace.Record{Seconds: at, Objective: 1, Gap: new(math.Pow(10, -at/tenfold))})
	}
	return run
}

func TestVerdicts(t *testing.T) {
	runs := report.Runs{linear("fast", 1, 1, 9), linear("slow", 2, 1, 5, 7), linear("stopped", 10, 1, 4)}
	for _, c := range []struct {
		of, over       string
		bounds         experiment.Interval
		ratio, verdict string
	}{
		{"fast", "slow", less, "0.5", "reproduced"}, // although its last check is the later
		{"slow", "fast", less, "2", "not reproduced"},
		{"fast", "stopped", less, "≤ 0.75", "reproduced"},
		{"fast", "stopped", muchLess, "≤ 0.75", "undecided"},
		{"stopped", "fast", same, "≥ 1.33", "not reproduced"},
		{"stopped", "stopped", same, "unknown", "undecided"},
	} {
		f := claim{"", seconds, c.of, c.over, c.bounds}.test(runs, goal{report.Gap, 1e-3})
		if f.ratio.String() != c.ratio || f.Verdict != c.verdict {
			t.Errorf("%v: got %v, %s", c, f.ratio, f.Verdict)
		}
	}
}

func TestCostsBetweenTwoAccuracies(t *testing.T) {
	runs := report.Runs{linear("fast", 1, 1, 9), linear("slow", 2, 1, 5, 7), linear("stopped", 2, 1, 5)}
	for name, want := range map[string]string{"fast": "1", "slow": "2", "stopped": "≥ 1"} {
		if f := (claim{"", seconds.between(1e-2, 1e-3), name, "", less}).test(runs, goal{report.Gap, 1e-9}); f.ratio.String() != want {
			t.Errorf("%s: got %v, want %s", name, f.ratio, want)
		}
	}
}

func TestClaimsNameRunsOfTheirExperiment(t *testing.T) {
	experiments, claims := 0, 0
	for _, paper := range All {
		for _, e := range slices.Concat(paper.experiments(false), paper.experiments(true)) {
			experiments, claims = experiments+1, claims+len(e.claims)
			has := func(name string) bool {
				return slices.ContainsFunc(e.runs, func(v variant) bool { return v.name == name })
			}
			for _, c := range e.claims {
				if !has(c.of) || c.over != "" && !has(c.over) || c.of == c.over {
					t.Errorf("%s: %q compares %q with %q", e.title, c.text, c.of, c.over)
				}
			}
		}
	}
	if len(All) != 4 || claims < experiments || experiments == 0 {
		t.Errorf("%d papers have %d experiments and %d claims", len(All), experiments, claims)
	}
}

func TestTheManualHasEveryClaimAtFullSize(t *testing.T) {
	manual := testkit.ReadFile(t, filepath.Join(testkit.Root(t), "docs", "papers.md"))
	for _, paper := range All {
		_, rest, _ := strings.Cut(manual, "<!-- bench:"+paper.Name+" -->")
		tables, _, _ := strings.Cut(rest, "--full --paper "+paper.Name+"`.\n<!-- /bench -->")
		for _, e := range paper.experiments(true) {
			for _, c := range e.claims {
				row := regexp.QuoteMeta("| "+c.text+" | "+c.cost.name+": "+c.of) + ".*" + regexp.QuoteMeta("| "+c.bounds.String()+" |")
				if tables == rest || !regexp.MustCompile(row).MatchString(tables) {
					t.Errorf("%s: the manual lacks %q; run bench papers --full --manual", paper.Name, c.text)
				}
			}
		}
	}
}
