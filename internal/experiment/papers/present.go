package papers

import (
	"fmt"
	"strings"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
)

// Page presents the claims first, and then each experiment.
func (r Result) Page() report.Page {
	page := r.Verdicts()
	for _, o := range r.Experiments {
		page.Sections = append(page.Sections, report.Section{
			Title:    o.Paper + ": " + o.Title,
			Commands: o.Commands,
			Tables:   []report.Table{o.table()}, Charts: o.charts,
		})
	}
	return page
}

// Verdicts presents the claims alone.
func (r Result) Verdicts() report.Page {
	page := report.Page{
		Title:   "The papers' experiments",
		Warning: "All runs are simulated: times are a model, and counts are exact.",
		Notes: []string{"Each claim is tested as a ratio of two runs' costs on the way to the same suboptimality.",
			"It is undecided where a run reached --max-updates too soon to tell."},
	}
	switch {
	case r.Data != nil:
		page.Notes = append(page.Notes, fmt.Sprintf("DATA is %q.", r.Data))
	case !r.Full:
		page.Notes = append(page.Notes, "The problems are far smaller than the papers'; --full has those.")
	}
	for _, paper := range All {
		t := report.Table{Words: 3, Head: []string{"claim", "verdict", "ratio of", "needs", "is"}}
		for _, o := range r.Experiments {
			if o.Paper != paper.Name {
				continue
			}
			for _, f := range o.Findings {
				t.Add(f.Claim, f.Verdict, f.Test, f.Needs, f.ratio.String())
			}
		}
		if t.Rows != nil {
			page.Sections = append(page.Sections, report.Section{Title: paper.Title, Tables: []report.Table{t}})
		}
	}
	return page
}

func (o Outcome) table() report.Table {
	t := report.Table{Words: 2, Head: []string{"run", "FLAGS", o.goal.left.Label, "simulated time", "updates", "bytes", "non-zeros"}}
	for _, r := range o.Runs {
		left := report.Rough(o.goal.left.Of(r.Last))
		if !r.Reached {
			left = "stopped at " + left
		}
		t.Add(r.Name, r.Flags, left, report.Seconds(r.Last.Seconds), report.Count(float64(r.Last.Updates)),
			report.Bytes(float64(r.Last.Bytes)), fmt.Sprint(r.Last.Nonzeros))
	}
	return t
}

// UpdateManual writes each paper's tables into the place that a Markdown page has for them. command is what made them.
func (r Result) UpdateManual(path, command string) error {
	for _, paper := range All {
		var text strings.Builder
		for _, o := range r.Experiments {
			if o.Paper == paper.Name {
				text.WriteString(o.markdown())
			}
		}
		if text.Len() > 0 {
			if err := experiment.UpdatePage(path, paper.Name, fmt.Sprintf("%sSimulated, by `%s --paper %s`.\n", &text, command, paper.Name)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o Outcome) markdown() string {
	t := report.Table{Head: []string{"claim", "ratio of", "needs", "is", "verdict"}}
	for _, f := range o.Findings {
		verdict := f.Verdict
		if verdict != verdicts[experiment.Met] {
			verdict = "**" + verdict + "**"
		}
		t.Add(f.Claim, f.Test, f.Needs, f.ratio.String(), verdict)
	}
	return fmt.Sprintf("**%s.** %s.\n\n%s\n", strings.ToUpper(o.Title[:1])+o.Title[1:], o.setting, t.Markdown())
}
