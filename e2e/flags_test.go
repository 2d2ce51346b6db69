package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

// An effect is what a flag must do, when it is added to a command line that has the context.
type effect struct {
	commands, context, flag string
	// want matches all that the command prints and writes with the flag, and not without it. If it is empty,
	// the flag must change the course of a simulated run, which otherwise repeats exactly.
	want string
}

const (
	fits    = "train path cv"
	solves  = fits + " scaling"
	readers = solves + " predict papers"
)

var effects = []effect{
	{fits + " predict gen export scaling papers report", "", "--output out", `file out`},
	{solves + " predict inspect papers doctor version", "", "--json", `(?m)^\{$`},
	{fits + " scaling papers", "", "--quiet", `\Aexit \d\nstderr:\n(proxfit: (warning|wrote).*\n)*stdout`},
	{fits, "", "--trace out", `"gradients":\d`},
	{fits, "data.svm --json", "--l1 0.0625", `"l1": 0.0625,`},
	{"train", "", "--l1-frac 0.5", `\(0.5 of the largest\)`},
	{"path cv", "data.svm --simulate 2", "--l1-frac 0.5,0.4", `(?m)^ +2  .*\n\n`},
	{"scaling", "", "--l1 0.0625", ""},
	{"scaling", "", "--l1-frac 0.5", ""},
	{"path cv", "data.svm", "--count 7", `(?m)^ +7  .*\n\n`},
	{"path cv", "data.svm --simulate 2 --count 2", "--min-frac 0.5", ""},
	{"cv", "--json", "--folds 3", `"folds_done": 3`},
	{"cv", "data.svm --simulate 2 --count 20 --folds 3", "--select one-se", ""},
	{fits, "--json", "--l2 0.25", `"l2": 0.25`},
	{fits, "--json", "--loss huber", `"loss": "huber"`},
	{fits, "--loss huber -o out", "--huber-delta 0.5", `"huber_delta": 0.5`},
	{fits, "--loss tweedie -o out", "--tweedie-power 1.25", `"tweedie_power": 1.25`},
	{"scaling", "--loss tweedie", "--tweedie-power 1.25", ""},
	{fits, "", "--l1-ratio 0.5", ""},
	{"path cv", "data.svm --simulate 2", "--early-stop", `stopping early`},
	{"path", "", "--coefficients out", `file out\nfeature,"l1=`},
	{"cv", "", "--metric auc", `held-out auc`},
	{"cv", "", "--fold-file weights.txt", `groups`},
	{"cv", "table.csv", "--fold-column v", `groups`},
	{fits, "--json", "--penalty scad", `"penalty": "scad"`},
	{fits, "--json", "--groups 2", `"penalty": "group"`},
	{fits, "-o out", "--no-intercept", `\{"intercept": 0, "weights": \[\s+\[`},
	{fits, "-o out", "--standardize", `"standardized": true`},
	{"scaling", "", "--l2 0.25", ""},
	{"scaling", "", "--loss huber", ""},
	{"scaling", "--loss huber", "--huber-delta 0.1", ""},
	{"scaling", "", "--penalty scad", ""},
	{"scaling", "", "--groups 2", ""},
	{"scaling", "", "--no-intercept", ""},
	{"scaling", "", "--standardize", ""},
	{solves, "", "--penalty-weights factors.txt", ""},
	{solves, "", "--non-negative", ""},
	{solves, "", "--bounds bounds.txt", ""},
	{solves, "--penalty mcp", "--concavity 30", ""},
	{solves, "", "--class-weights 1:3", ""},
	{solves, "", "--tol 0.1", ""},
	{solves, "", "--max-time 1ns", `exit 3`},
	{solves, "", "--max-updates 1", `exit 3`},
	{"papers", "data.svm --paper dave", "--max-updates 30", ""},
	{solves, "--algorithm pg", "--plain-dual", ""},
	{fits, "", "--checkpoint saved", `file saved/`},
	{fits, "--checkpoint saved --json", "--checkpoint-every 1ns", `"checkpoints": ([2-9]|\d\d+),\s+"updates"`},
	{fits, "--checkpoint saved", "--resume", `starting afresh`},
	{"scaling", "data.svm --ranks 1 --launcher none", "--checkpoint saved", `file saved/`},
	{"scaling", "", "--resume", `error: --resume needs --checkpoint`},
	{solves, "--json", "--algorithm dave", `"algorithm": "dave"`},
	{solves, "--algorithm dave", "--as-published", ""},
	{solves, "--algorithm dave", "--check-every 50", ""},
	{solves, "--algorithm dave", "--repeats 3", ""},
	{solves, "--algorithm spy --as-published", "--explore 0.5", ""},
	{solves, "--algorithm spy", "--masks uniform", ""},
	{solves, "--algorithm reconditioned-spy", "--inner-stop c2", ""},
	{solves, "--algorithm reconditioned-spy", "--rho 2", ""},
	{solves, "--algorithm spy --as-published --explore 0.5", "--warm-start 5", ""},
	{solves, "--algorithm mspg", "--staleness 4", ""},
	{solves, "--algorithm mspg", "--exchange forced", ""},
	{solves, "--algorithm mspg --as-published", "--step 0.125", ""},
	{solves, "--algorithm mspg --as-published", "--step-staleness 0.5", ""},
	{solves, "--algorithm nids", "--graph line", ""},
	{solves, "--algorithm dvr --graph line --chebyshev off", "--chebyshev on", ""},
	{solves, "--algorithm catalyst-dvr", "--beta communication", ""},
	{solves, "--algorithm catalyst-dvr", "--tau 1e6", ""},
	{solves, "", "--delay 0:1ms", ""},
	{fits, "--algorithm dave", "--delay 1:1ms", ""},
	{fits, "--algorithm mspg", "--delay 0:1ms", `rank 0 takes no local steps`},
	{solves, "--algorithm dave", "--random-delay 1ms", ""},
	{solves, "--algorithm dvr", "--seed 2", ""},
	{"gen papers", "", "--seed 2", ""},
	{readers, "", "--input-format numpy", `exit 2`},
	{readers, "table.csv", "--target absent", `--target: there is no column "absent"`},
	{solves + " papers", "table.csv", "--ignore a", ""},
	{solves + " papers", "table.csv", "--categorical b", ""},
	{"predict", "table.csv", "--ignore a", `"a", which the model needs`},
	{"predict", "table.csv", "--categorical b", `"b", which the model takes for numbers`},
	{solves + " papers", "gaps.csv", "--drop-missing", `exit [03]`},
	{"predict", "gaps.csv", "--drop-missing", `dropped 1 row`},
	{fits, "gaps.csv", "--prepare", `prepared: missing numbers`},
	{fits, "gaps.csv", "--missing impute", `prepared: missing numbers`},
	{fits, "messy.csv --ignore day,word,key", "--coerce", `without their unit: "cost"`},
	{fits, "messy.csv --ignore cost,word,key", "--dates dmy", `since 1970: "day"`},
	{fits, "messy.csv --ignore cost,day,word", "--drop-identifiers", `as identifiers: "key"`},
	{fits, "messy.csv --ignore cost,day,word", "--hash-bits 3", `hashed: "key"`},
	{fits, "messy.csv --ignore cost,day,key", "--merge-spellings", `merged: "word"`},
	{fits, "messy.csv --ignore cost,day,word,key", "--drop-constant", `or empty: "same"`},
	{fits, "table.csv --categorical v", "--min-count 13", `pooled: "v"`},
	{fits, "", "--report out", `file out\n<!DOCTYPE`},
	{"predict", "table.csv", "--format csv", `prediction,probability_`},
	{"predict", "table.csv", "--keep v", `v,prediction`},
	{readers, "table.csv", "--header no", `exit 2`},
	{readers, "table.csv", "--decimal comma", `exit 2`},
	{readers, "", "--labels weights.txt", `--labels is for a NumPy array`},
	{readers, "table.csv", "--weight-column v", ""},
	{readers, "table.csv", "--offset-column v", ""},
	{readers, "table.csv", "--exposure-column v", ""},
	{readers, "", "--offset-file weights.txt", ""},
	{readers, "", "--weight-file weights.txt", ""},
	{readers, "table.csv", "--event-column v", `is neither 1|are for the cox loss`},
	{readers, "", "--event-file weights.txt", `neither 1|are for the cox loss`},
	{"doctor", "", "--ranks 2", `--simulate 2`},
	{fits, "data.svm --json", "--ranks 2", `"ranks": 2`},
	{fits + " doctor", "data.svm --json", "--threads 3", `"threads": 3`},
	{fits, "data.svm --json", "--simulate 2", `"simulated": true`},
	{"predict gen", "", "--ranks 99999", `ranks, not 99999`},
	{"predict gen", "", "--threads 99999", `--threads must be`},
	{solves, "long.csv --ignore a --algorithm mspg --compress off", "--compress zstd", ""},
	{fits, "", "--shares 1,0,0,5", ""},
	{solves, "", "--memory 1kB", `not enough memory`},
	{solves, "", "--clock measured", ""},
	{solves, "", "--latency 1ms", ""},
	{solves, "", "--bandwidth 1MB/s", ""},
	{solves, "--json", "--jitter 0.5", ""},
	{fits, "", "--straggler 1:100", ""},
	{fits, "", "--message-delay 1ms", ""},
	{"predict", "", "--probability", `stdout:\n0\.\d+\n`},
	{"predict", "", "--score", `(?m)^-\d\.\d+$`},
	{"inspect", "", "--top 1", `more; --top 0 lists all`},
	{"export", "", "--format liblinear", `solver_type`},
	{"gen", "-o out/", "--parts 2", `part-00001`},
	{"gen", "", "--truth out", `proxfit-model`},
	{"gen", "genes --rows 3 --features 9 -o genes.npy", "--labels out", `file out`},
	{"gen", "mspg-groups --rows 3 --features 40 --groups 10", "--penalty-weights out", `file out`},
	{"gen", "mspg-groups --rows 3 --features 40 --support 2", "--groups 5", ""},
	{"gen", "-o out", "--rows 7", `wrote 7 rows`},
	{"gen", "-o out", "--features 77", `of 77 features`},
	{"gen", "", "--support 1", ""},
	{"gen", "", "--noise 9", ""},
	{"gen", "", "--classes 3", `(?m)^3 `},
	{"gen", "text --rows 3", "--row-nonzeros 5", ""},
	{"report", "", "--title Mine", `<h1>Mine`},
	{"report", "", "--model model.json", `Largest weights`},
	{"scaling", "data.svm --simulate --no-calibrate --no-check --json --ranks 1", "--ranks 3", `"ranks": 3`},
	{"scaling", "data.svm --ranks 1 --json", "--threads 3", `"threads": 3`},
	{"scaling", "data.svm --ranks 1,2", "--launcher absent", `absent`},
	{"scaling", "data.svm --ranks 1 --launcher none", "--repeat 2", `stderr:\n(.* to solve\n){2}stdout`},
	{"scaling", "", "--compare dave,pg", `pg`},
	{"scaling", "data.svm --ranks 1", "--simulate", `(?i)simulated`},
	{"scaling", "", "--rate rows=1e3", ""},
	{"scaling", "data.svm --ranks 1 --launcher none", "--no-calibrate", `add --simulate`},
	{"scaling", "data.svm --ranks 1 --launcher none", "--no-check", `add --simulate`},
	{"papers", "data.svm --paper dave --max-updates 20", "--paper mspg", `mspg: group`},
	{"papers", "data.svm --paper mspg --max-updates 2 --json", "--full", `--simulate 101`},
	{"papers", "", "--manual page.md", `leave out DATA`},
}

// commandLine gives each command what it needs for a quick, repeatable run, unless the context starts with its own data or kind.
func commandLine(command, context string) []string {
	data, model := "data.svm", "model.json"
	if first, rest, _ := strings.Cut(context, " "); strings.HasSuffix(first, ".csv") {
		data, model, context = first, "table.json", rest
	}
	const strength = " --l1-frac 0.1,0.05"
	line := map[string]string{
		"train": data + " --simulate 4", "path": data + " --simulate 4" + strength, "cv": data + " --simulate 4 --folds 2" + strength,
		"scaling": data + " --simulate 4 --no-calibrate --no-check", "papers": data + " --paper dave --max-updates 20",
		"doctor": data, "predict": model + " " + data, "inspect": model, "export": model + " --format csv", "report": "trace.jsonl", "gen": "classification --rows 20",
	}[command]
	if context != "" && context[0] != '-' {
		line = ""
	}
	return append(words(command), strings.Fields(line+" "+context)...)
}

func words(command string) []string {
	if command == "scaling" || command == "papers" {
		return []string{"bench", command}
	}
	return []string{command}
}

// flagInputs makes the files that the command lines name.
func flagInputs(t *testing.T) string {
	dir, s := t.TempDir(), newSample(60, 6, 2)
	table, messy := "a,b,v,y\n", "a,cost,day,word,key,same,y\n"
	for i, row := range s.x {
		table += fmt.Sprintf("%.2f,%d,%d,%g\n", row[0], i%3, 1+i%5, s.y[i])
		messy += fmt.Sprintf("%.2f,$%d,%d/1/2024,%s,k%d,1,%g\n", row[0], i%7, 1+i%9, []string{"Yes", "yes", "no"}[i%3], i, s.y[i])
	}
	for name, text := range map[string]string{
		"data.svm": testkit.ReadFile(t, s.file(t)), "table.csv": table, "messy.csv": messy, "gaps.csv": table + ",1,1,0\n", "long.csv": table + strings.Repeat("1,1,1,1\n", 2000),
		"bounds.txt": "1 0 0\n2 0 0\n", "factors.txt": strings.Repeat("0.5\n3\n", 3), "weights.txt": strings.Repeat("1\n2\n9\n", 20),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, line := range []string{"data.svm -o model.json --trace trace.jsonl", "table.csv --ignore v -o table.json"} {
		cmd := testkit.Command(t, 0, append([]string{"train"}, strings.Fields(line)...)...)
		cmd.Dir = dir
		testkit.Capture(t, cmd).OK(t)
	}
	return dir
}

// observe returns all that a command prints and writes.
func observe(t *testing.T, inputs string, args []string) string {
	cmd := testkit.Command(t, 0, args...)
	if err := os.CopyFS(cmd.Dir, os.DirFS(inputs)); err != nil {
		t.Fatal(err)
	}
	out := testkit.Capture(t, cmd)
	text := fmt.Sprintf("exit %d\nstderr:\n%sstdout:\n%s", out.Exit, out.Stderr, out.Stdout)
	_ = fs.WalkDir(os.DirFS(cmd.Dir), ".", func(name string, entry fs.DirEntry, _ error) error {
		if _, err := os.Stat(filepath.Join(inputs, name)); err != nil && !entry.IsDir() {
			text += "file " + name + "\n" + testkit.ReadFile(t, filepath.Join(cmd.Dir, name))
		}
		return nil
	})
	return text
}

func (e effect) check(t *testing.T, command, inputs string) {
	base := commandLine(command, e.context)
	without := observe(t, inputs, base)
	with := observe(t, inputs, append(base, strings.Fields(e.flag)...))
	if e.want != "" {
		if want := regexp.MustCompile(e.want); !want.MatchString(with) || want.MatchString(without) {
			t.Errorf("want %s only with the flag\n== with: %.700s\n== without: %.700s", e.want, with, without)
		}
		return
	}
	if again := observe(t, inputs, base); with == without || again != without || regexp.MustCompile(`\Aexit [12]`).MatchString(with) {
		t.Errorf("want a run that differs by the flag alone\n== with: %.700s\n== without: %.700s", with, without)
	}
}

// The flags come from each command's own help, so a new one fails here until it has an effect.
func TestEveryFlagHasItsEffectOrIsRefused(t *testing.T) {
	t.Parallel()
	inputs, flag := flagInputs(t), regexp.MustCompile(`(?m)^  (?:-\w, |    )?(--[a-z0-9-]+)`)
	for command := range strings.FieldsSeq(readers + " doctor inspect export gen report completion version") {
		var own []effect
		for _, e := range effects {
			if slices.Contains(strings.Fields(e.commands), command) {
				own = append(own, e)
				t.Run(command+" "+e.flag, func(t *testing.T) {
					t.Parallel()
					e.check(t, command, inputs)
				})
			}
		}
		for _, match := range flag.FindAllStringSubmatch(testkit.Run(t, 0, append(words(command), "--help-all")...).OK(t).Stdout, -1) {
			if name := match[1]; name != "--help" && name != "--help-all" && name != "--version" && !slices.ContainsFunc(own, func(e effect) bool { return strings.Fields(e.flag)[0] == name }) {
				t.Errorf("%s %s has no test of its effect", command, name)
			}
		}
	}
}
