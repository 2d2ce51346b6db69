package e2e

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/experiment/papers"
	"proxfit/internal/experiment/scaling"
	"proxfit/internal/job"
	"proxfit/internal/report"
	"proxfit/internal/testkit"
)

// pageText returns the text in each kind of element. It fails on any element that pages do not use.
func pageText(t *testing.T, html string) map[string][]string {
	t.Helper()
	known := strings.Fields("html head meta title style body h1 h2 p pre section div table tr th td figure figcaption ul li svg g path text")
	parser := xml.NewDecoder(strings.NewReader(html))
	parser.Strict, parser.AutoClose = false, xml.HTMLAutoClose
	text, open := map[string][]string{}, []string{""}
	for {
		token, err := parser.Token()
		if errors.Is(err, io.EOF) {
			return text
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			open = append(open, token.Name.Local)
			if !slices.Contains(known, token.Name.Local) {
				t.Errorf("the page has the element %v", token)
			}
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			text[open[len(open)-1]] = append(text[open[len(open)-1]], string(token))
		}
	}
}

func wantOnPage(t *testing.T, page map[string][]string, element string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !slices.Contains(page[element], text) {
			t.Errorf("no <%s> says %q; they say %q", element, text, page[element])
		}
	}
}

func benchData(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data.svm")
	testkit.Run(t, 0, "gen", "classification", "--rows=200", "--features=25", "-o", path).OK(t)
	return path
}

func TestReportPlotsEachKindOfRun(t *testing.T) {
	t.Parallel()
	data, dir := benchData(t), t.TempDir()
	args := []string{"report", "-o", "-"}
	for name, flags := range map[string]string{
		"dave": "train --algorithm dave --simulate 4", "dvr": "train --algorithm catalyst-dvr --simulate 4 --l2 0.01",
		"mcp": "train --penalty mcp --simulate 3 --staleness 2", "path": "path", "cv": "cv",
	} {
		trace := filepath.Join(dir, name+".jsonl")
		testkit.Run(t, 0, append(strings.Fields(flags), data, "--trace", trace)...).OK(t)
		args = append(args, trace)
	}
	page := pageText(t, testkit.Run(t, 0, args...).OK(t).Stdout)
	wantOnPage(t, page, "figcaption", "Gap against time", "Gap against bytes", "Size of the support", "Longest delay", "Staleness",
		"Residual against time, where no gap exists", "Gap against gossip rounds", "Coefficients along the path", "Held-out loss")
	wantOnPage(t, page, "li", "dave (simulated)", "dvr (simulated)", "mcp (simulated)")
	wantOnPage(t, page, "h2", "Path: path", "Cross-validation: cv")

	alone := pageText(t, testkit.Run(t, 0, "report", "-o", "-", filepath.Join(dir, "path.jsonl")).OK(t).Stdout)
	if said := fmt.Sprint(alone); strings.Contains(said, "simulated") || strings.Contains(said, "Gossip") {
		t.Errorf("the page of a real path speaks of what it lacks: %s", said)
	}
}

func TestTheReportOfACrossValidationShowsTheChosenModel(t *testing.T) {
	t.Parallel()
	const hostile = "<img src=x>"
	data := testkit.WriteFile(t, "houses.csv", strings.Replace(housesTable(300), "area", hostile, 1))
	for _, ranks := range []int{0, 3} {
		for _, algorithm := range []string{"newton", "mspg"} {
			dir := t.TempDir()
			direct, trace := filepath.Join(dir, "cv.html"), filepath.Join(dir, "cv.jsonl")
			result := testkit.Decode[job.Validation](t, testkit.Run(t, ranks, "cv", data, "--target=price", "--prepare", "--count=12", "--min-frac=0.01", "--folds=3",
				"--select=one-se", "--json", "--algorithm", algorithm, "--report", direct, "--trace", trace).OK(t))
			if later := testkit.Run(t, 0, "report", trace, "-o", "-").OK(t).Stdout; later != testkit.ReadFile(t, direct) {
				t.Errorf("%s on %d ranks: --report and proxfit report write different pages", algorithm, ranks)
			}
			page := pageText(t, testkit.ReadFile(t, direct))
			if want := []string{"Coefficients along the path", "Held-out loss"}; !slices.Equal(page["figcaption"], want) {
				t.Errorf("the charts are %q", page["figcaption"])
			}
			wantOnPage(t, page, "text", hostile, "zone=north", "non-zero weights")
			wantOnPage(t, page, "td", hostile, report.Number(*result.OneSEL1), fmt.Sprintf("%.9g", result.Objective))
			said := fmt.Sprint(page["text"], page["p"])
			for _, phrase := range []string{"best", "one-se: l1 = " + report.Rough(*result.OneSEL1), data, "squared loss"} {
				if !strings.Contains(said, phrase) {
					t.Errorf("the page lacks %q", phrase)
				}
			}
		}
	}
	testkit.Run(t, 0, "cv", data, "--prepare", "--report", "absent/cv.html").Refused(t, "absent/cv.html")
	testkit.Run(t, 0, "cv", data, "--prepare", "--report", data).Refused(t, data)
	testkit.Run(t, 0, "cv", data, "--prepare", "--report", "out", "-o", "out").Refused(t, "a file of its own")
}

func TestReportKeepsNamesAsText(t *testing.T) {
	t.Parallel()
	const feature, class, name, title = "<img src=x>", "<b>R&D", `a<i>'&amp;"`, "</title><script>"
	table := feature + ",y\n" + strings.Repeat("1,"+class+"\n2,p\n3,q\n1.5,q\n", 5)
	trace, model := filepath.Join(t.TempDir(), name+".jsonl"), filepath.Join(t.TempDir(), "m.json")
	testkit.Run(t, 0, "train", testkit.WriteFile(t, "t.csv", table), "--target=y", "--trace", trace, "-o", model).OK(t)
	page := pageText(t, testkit.Run(t, 0, "report", trace, "--model", model, "--title", title, "-o", "-").OK(t).Stdout)
	wantOnPage(t, page, "td", feature, name, "newton; classes "+class+", p, q")
	wantOnPage(t, page, "li", name)
	wantOnPage(t, page, "h1", title)
}

func TestReportRefusesBadTracesAndKeepsTheOldPage(t *testing.T) {
	t.Parallel()
	const good = `{"version":1,"kind":"check","algorithm":"dave","ranks":2,"seconds":1,"objective":1,"gap":0.5}` + "\n"
	page := testkit.WriteFile(t, "page.html", "old")
	for text, phrase := range map[string]string{
		good + "1 1:2\n" + good:                                 "bad.jsonl:2: this is not",
		good + good + strings.Replace(good, "0.5", `"x"`, 1):    "bad.jsonl:3:",
		strings.Replace(good, `"version":1`, `"version":99`, 1): "bad.jsonl:1: a newer proxfit",
		"": "bad.jsonl: the trace is empty",
	} {
		testkit.Run(t, 0, "report", testkit.WriteFile(t, "bad.jsonl", text), "-o", page).Refused(t, phrase)
	}
	testkit.Run(t, 0, "report", page, "-o", page).Refused(t, "would replace")
	wantUntouched(t, page, "old")
}

func TestScalingOnRealRanks(t *testing.T) {
	t.Parallel()
	data := benchData(t)
	problem := []string{data, "--l1", "0.02", "--l2", "0.01", "--no-intercept"}
	want := testkit.Train(t, 0, problem...).Objective
	for name, start := range map[string]struct {
		mpirun   int
		launcher string
	}{"starts mpirun": {0, "mpirun --oversubscribe --bind-to none"}, "started by mpirun": {3, ""}, "in one process": {0, "none"}} {
		t.Run(name, func(t *testing.T) {
			if start.launcher != "none" {
				testkit.NeedMPI(t)
			}
			path := filepath.Join(t.TempDir(), "page.html")
			args := []string{"bench", "scaling", "--ranks=1,3", "--repeat=1", "--json", "-o", path, "--launcher=" + start.launcher}
			study := testkit.Decode[scaling.Study](t, testkit.Run(t, start.mpirun, append(args, problem...)...).OK(t))
			runs := study.Series[0].Runs
			if len(runs) != 2 || runs[0].Bytes != 0 || runs[1].Ranks != 3 || runs[1].Bytes == 0 || study.Simulated {
				t.Fatalf("got %+v", study)
			}
			for _, r := range runs {
				if math.Abs(r.Objective-want) > 2e-6*want || r.Speedup != runs[0].Seconds.Total/r.Seconds.Total {
					t.Errorf("want the objective %g and a true speed-up, got %+v", want, r)
				}
			}
			wantOnPage(t, pageText(t, testkit.ReadFile(t, path)), "figcaption", "Speed-up", "Efficiency")
		})
	}
}

func TestScalingLabelsOversubscribedRuns(t *testing.T) {
	t.Parallel()
	// Together, the two ranks have more threads than any machine has cores.
	out := testkit.Run(t, 0, "bench", "scaling", benchData(t), "--launcher=none", "--ranks=2", "--threads=1024", "--repeat=1").OK(t)
	if !strings.Contains(out.Stdout, "\n2 oversubscribed") || !strings.Contains(out.Stdout, "do not measure scaling") {
		t.Error(out)
	}
}

func TestSimulatedScalingRepeatsAndChargesRankZero(t *testing.T) {
	t.Parallel()
	data := benchData(t)
	args := []string{"bench", "scaling", data, "--simulate", "32", "--no-calibrate", "--algorithm=dave", "--plain-dual", "--tol=1e-3", "--json"}
	first := testkit.Run(t, 0, args...).OK(t)
	if again := testkit.Run(t, 0, args...); again.Stdout != first.Stdout {
		t.Errorf("two runs differ:\n%s\n%s", first, again)
	}
	study := testkit.Decode[scaling.Study](t, first)
	runs := study.Series[0].Runs
	if point := study.Series[0].SaturatesAt; !study.Simulated || len(runs) != 6 || point == nil || *point < 4 {
		t.Errorf("on so little data, rank 0 should saturate: %s", first)
	}
	train := testkit.Train(t, 0, data, "--simulate=32", "--algorithm=dave", "--plain-dual", "--tol=1e-3")
	if last := runs[len(runs)-1]; last.Seconds.Solve != train.Seconds.Solve || last.Bytes != train.Bytes {
		t.Errorf("the sweep has %+v, but train has %s", last, train.Stdout)
	}
	slow := testkit.Decode[scaling.Study](t, testkit.Run(t, 0, append(args, "--rate=parsed=1000")...).OK(t))
	if got, want := slow.Series[0].Runs[0].Seconds.Load, float64(len(testkit.ReadFile(t, data)))/1000; math.Abs(got-want) > 0.01*want {
		t.Errorf("at 1000 bytes a second, loading takes %g s, want %g", got, want)
	}
}

func TestSimulatedScalingIsCalibratedAndChecked(t *testing.T) {
	t.Parallel()
	cmd := testkit.Command(t, 0, "bench", "scaling", benchData(t), "--simulate=4", "--launcher=none", "--repeat=1", "--latency=1ms", "--json")
	study := testkit.Decode[scaling.Study](t, testkit.Capture(t, cmd).OK(t))
	if m := study.Machine; m.Rates.Sparse <= 0 || m.Rates.Sparse == scaling.BuiltIn().Rates.Sparse || m.Network.Latency != 1e-3 || len(study.Checks) != 2 {
		t.Fatalf("got %+v and %+v", m, study.Checks)
	}
	for _, c := range study.Checks {
		if math.Abs(c.Real.Total*(1+c.Error)/c.Simulated.Total-1) > 1e-6 {
			t.Errorf("the error is not that of the times: %+v", c)
		}
	}
	if left, _ := os.ReadDir(cmd.Dir); len(left) > 0 {
		t.Errorf("it left %v", left)
	}
}

func TestBenchRefusals(t *testing.T) {
	t.Parallel()
	data := benchData(t)
	for flags, phrase := range map[string]string{
		"scaling --latency 1ms":                 "add --simulate",
		"scaling --simulate --rate speed=1":     `not "speed"`,
		"scaling --simulate 8 --ranks 2":        "both give the ranks",
		"scaling --ranks 0":                     "above 0",
		"scaling --launcher no-such-launcher":   "cannot start the ranks",
		"scaling --launcher none --staleness 2": "does not read --staleness",
		"scaling --launcher none missing.svm":   "missing.svm",
		"scaling -o no/such/folder/page.html":   "no/such/folder",
		"scaling -":                             "standard input",
		"papers --manual page.md":               "leave out DATA",
		"papers --paper dave missing.svm":       "missing.svm",
	} {
		testkit.Run(t, 0, slices.Concat([]string{"bench"}, strings.Fields(flags), []string{data})...).Refused(t, phrase)
	}
}

func TestPapersShowTheCommandsThatTheyRan(t *testing.T) {
	t.Parallel()
	data, path := benchData(t), filepath.Join(t.TempDir(), "papers.html")
	result := testkit.Decode[papers.Result](t, testkit.Run(t, 0, "bench", "papers", data, "--max-updates", "200", "--json", "-o", path).OK(t))
	page := pageText(t, testkit.ReadFile(t, path))
	if len(papers.All) != 4 || len(result.Experiments) != 17 {
		t.Fatalf("%d papers have %d experiments", len(papers.All), len(result.Experiments))
	}
	for _, paper := range papers.All {
		wantOnPage(t, page, "h2", paper.Title)
	}
	for _, e := range result.Experiments {
		wantOnPage(t, page, "td", e.Findings[0].Claim)
		run := e.Runs[0]
		line := strings.Fields(strings.Replace(e.Commands[0], "FLAGS", run.Flags, 1))
		line[slices.Index(line, "DATA")] = data
		again := testkit.Run(t, 0, append(line[1:], "--trace", "-")...)
		if want := fmt.Sprintf(`"objective":%v,`, run.Last.Objective); !strings.Contains(again.Stdout, want) {
			t.Errorf("%s has no check with the page's %s: %s", line, want, again)
		}
	}
}

func TestPapersWriteTheirTablesIntoTheManual(t *testing.T) {
	t.Parallel()
	const before, after = "text\n<!-- bench:mspg -->\n", "<!-- /bench -->\n<!-- bench:dvr -->\nkept\n<!-- /bench -->\n"
	path := testkit.WriteFile(t, "manual.md", before+"stale\n"+after)
	result := testkit.Decode[papers.Result](t, testkit.Run(t, 0, "bench", "papers", "--paper", "mspg", "--json", "--manual", path).OK(t))
	page := testkit.ReadFile(t, path)
	if !strings.HasPrefix(page, before) || !strings.HasSuffix(page, "--paper mspg`.\n"+after) || strings.Contains(page, "stale\n") {
		t.Error(page)
	}
	testkit.Run(t, 0, "bench", "papers", "--manual", path).Refused(t, "no place marked <!-- bench:dave -->")
	for _, e := range result.Experiments {
		for _, f := range e.Findings {
			if row := fmt.Sprintf("| %s | %s | %s | %s |", f.Claim, f.Test, f.Needs, report.Rough(f.Least)); !strings.Contains(page, row) {
				t.Errorf("want %q in\n%s", row, page)
			}
		}
	}
}
