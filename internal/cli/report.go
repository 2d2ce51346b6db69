package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"proxfit/internal/model"
	"proxfit/internal/report"
	"proxfit/internal/safefile"
	"proxfit/internal/trace"
)

const defaultTitle = "proxfit report"

type reportCmd struct {
	Traces []string `arg:"" name:"TRACE" help:"Files that --trace wrote; their runs overlay."`
	Output string   `short:"o" default:"report.html" placeholder:"FILE" help:"Write the page here; - is standard output (default ${default})."`
	Title  string   `placeholder:"TEXT" help:"The page's heading (default: proxfit report)."`
	Models []string `name:"model" sep:"none" placeholder:"MODEL" help:"Also list this model's largest weights, by feature name."`
}

func (*reportCmd) Help() string {
	return `The page is one file, with no script and nothing to fetch.

Examples:

	proxfit train data.svm --simulate 8 --algorithm dave --trace dave.jsonl
	proxfit train data.svm --simulate 8 --algorithm catalyst-spy --trace spy.jsonl
	proxfit report dave.jsonl spy.jsonl -o report.html`
}

func (cmd *reportCmd) Run(env *environment) error {
	if err := safefile.Spare(cmd.Output, slices.Concat(cmd.Traces, cmd.Models)...); err != nil {
		return err
	}
	var runs report.Runs
	for i, name := range runNames(cmd.Traces) {
		t, err := trace.Read(cmd.Traces[i])
		if err != nil {
			return err
		}
		runs = append(runs, report.Run{Name: name, Trace: t})
	}
	page := report.TracePage(cmp.Or(cmd.Title, defaultTitle), runs)
	for _, path := range cmd.Models {
		m, err := model.Read(path)
		if err != nil {
			return err
		}
		page.Sections = append(page.Sections, largestWeights(path, m))
	}
	return savePage(env, page, cmd.Output)
}

// saveReport writes the page of a run that has just ended, if one was asked for.
func (f *fitFlags) saveReport(env *environment, t *trace.Trace) error {
	if f.Report == "" {
		return nil
	}
	page := report.TracePage(defaultTitle, report.Runs{{Name: printable(filepath.Base(f.Data[0])), Trace: t}})
	if f.Quiet {
		return page.Save(f.Report)
	}
	return savePage(env, page, f.Report)
}

func savePage(env *environment, page report.Page, path string) error {
	err := page.Save(path)
	if err == nil && !safefile.IsStdout(path) {
		env.notef("wrote %s", printable(path))
	}
	return err
}

// runNames names traces by their files alone, or by their whole paths if two would be alike.
func runNames(paths []string) []string {
	var short, whole []string
	for _, path := range paths {
		short = append(short, printable(strings.TrimSuffix(filepath.Base(path), ".jsonl")))
		whole = append(whole, printable(path))
	}
	if slices.Contains(short, "") || len(slices.Compact(slices.Sorted(slices.Values(short)))) < len(short) {
		return whole
	}
	return short
}

func largestWeights(path string, m *model.Model) report.Section {
	const top = 20
	s := report.Section{Title: "Largest weights of " + printable(path)}
	for k := range m.Vectors {
		v := inspectVector(m, k, top)
		head := fmt.Sprintf("feature (%d of %s)", len(v.Features), counted(v.NonZeros, "non-zero"))
		table := report.Table{Words: 1, Head: []string{head, "weight"}}
		if m.Classes != nil {
			table.Head[1] += " for " + printable(v.Class)
		}
		for _, f := range v.Features {
			table.Rows = append(table.Rows, []string{printable(f.Name), report.Number(f.Weight)})
		}
		s.Tables = append(s.Tables, table)
	}
	return s
}
