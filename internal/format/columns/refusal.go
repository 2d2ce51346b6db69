package columns

import (
	"fmt"
	"slices"
	"strings"

	"proxfit/internal/fault"
	"proxfit/internal/format"
)

// A columnFault is one reason why a column cannot be used as it is.
type columnFault struct {
	field    *format.Field
	text     string
	kind     faultKind
	prepared bool // --prepare mends it
}

type faultKind int

const (
	missingCells faultKind = iota
	doubtfulText           // which --categorical would accept
	overLimit
)

func (p *plan) refuse(field *format.Field, kind faultKind, prepared bool, text string, args ...any) {
	p.faults = append(p.faults, columnFault{field, fmt.Sprintf(text, args...), kind, prepared})
}

func (p *plan) noRowsLeft() error {
	for k := range p.Table.Fields {
		p.refuseMissing(k)
	}
	return p.refusal()
}

// refusal lists the faults, the flags that bear on them, and last those with which the command will work, if some do.
func (p *plan) refusal() error {
	var lines []string
	faulty, prepared := map[*format.Field]bool{}, p.keepsAFeature()
	for _, f := range p.faults {
		lines, faulty[f.field], prepared = append(lines, f.text), true, prepared && f.prepared
	}
	text := format.Enumerate(lines, "\n  ")
	switch {
	case p.rows == 0:
		text = "no rows are left, since each has a missing value:\n  " + text
	case len(lines) > 1:
		text = format.Count(len(faulty), "column") + " cannot be used as given:\n  " + text
	}
	if len(p.Files) == 1 || !strings.HasPrefix(text, p.Files[0].Name()) && len(lines) == 1 {
		text = p.Files[0].Name() + ": " + text
	}
	text += "\n" + p.advice()
	if prepared {
		text += format.Remedy + "--prepare"
		if p.rows == 0 {
			text += " --missing impute"
		}
	}
	return fault.Inputf("%s", text)
}

// keepsAFeature reports whether all the steps together would leave some column that varies.
func (p *plan) keepsAFeature() bool {
	if p.rows == 0 { // nothing was counted
		return p.survey.Rows > 1
	}
	trial := &plan{Layout: p.Layout, Steps: resolve(format.Steps{All: true}), survey: p.survey, rows: p.rows}
	for k, field := range p.Table.Fields {
		census := p.census(k)
		switch {
		case field.Role != format.Feature:
		case !field.Text:
			if census.Low < census.High && !codeName.MatchString(field.Name) || census.Low == census.High && (census.Missing > 0 || census.Texts != nil) {
				return true
			}
		default:
			c := trial.categoriesOf(k)
			if len(c.levels) > 1 && findNotation(&field, c.asCells(), &format.TableLayout{Dialect: p.Table.Dialect, Steps: trial.Steps}) || trial.codeText(k, &format.Column{}) {
				return true
			}
		}
	}
	return false
}

// advice names only the flags that would remove one of the faults.
func (p *plan) advice() string {
	some := func(is func(columnFault) bool) bool { return slices.ContainsFunc(p.faults, is) }
	advice := []string{"Correct the file"}
	if some(func(f columnFault) bool { return f.field.Role == format.Feature }) {
		advice = append(advice, "leave a feature out with --ignore")
	}
	if some(func(f columnFault) bool { return f.field.Role == format.Target }) {
		advice = append(advice, "pick another target with --target")
	}
	if some(func(f columnFault) bool { return f.kind == doubtfulText && !f.field.Side() }) {
		advice = append(advice, "keep each of a column's values apart with --categorical")
	}
	if complete := p.survey.Census.Complete; complete > 0 && !p.Table.SideFiles && some(func(f columnFault) bool { return f.kind == missingCells }) {
		advice = append(advice, fmt.Sprintf("skip %d of the %s with --drop-missing", p.survey.Rows-complete, format.Count(p.survey.Rows, "row")))
	}
	return strings.Join(advice, ", or ") + "."
}
