package columns

import (
	"regexp"
	"slices"

	"proxfit/internal/format"
	"proxfit/internal/format/libsvm"
)

// checkCells refuses the missing and the stray cells that no step deals with.
func (p *plan) checkCells(k int) {
	field := &p.Table.Fields[k]
	name, feature := format.Quote(field.Name), field.Role == format.Feature
	if census := p.census(k); census != nil && census.Missing > 0 && (!feature || !p.Impute) {
		p.refuseMissing(k)
	}
	if found := p.survey.Found.Of[format.Subject{Flaw: format.Stray, Field: k}]; found != nil && (!feature || !p.Coerce) {
		first := found.First[0]
		p.refuse(field, doubtfulText, feature, "%s: column %s is numeric, but %s (%s with such text)",
			p.Where(first), name, strayText([]byte(first.Text), p.Table.Dialect, field.Notation), format.Count(found.Count, "row"))
	}
}

func (p *plan) refuseMissing(k int) {
	field := &p.Table.Fields[k]
	if found := p.survey.Found.Of[format.Subject{Flaw: format.Missing, Field: k}]; found != nil {
		prepared := field.Role == format.Feature || field.Role == format.Target && found.Count < p.survey.Rows && !p.Table.SideFiles
		p.refuse(field, missingCells, prepared, "%s: column %s: a value is missing (%s) in %s",
			p.Where(found.First[0]), format.Quote(field.Name), format.Quote(found.First[0].Text), format.Count(found.Count, "row"))
	}
}

var (
	formattedNumber = regexp.MustCompile(`^[-+−(<>]?[$€£¥]?\s?[-−]?\p{Nd}[\p{Nd}.,'\s\p{Zs}]*[-%)$€£]?$|^(?i:[-+]?inf(inity)?)$`)
	numberWithUnit  = regexp.MustCompile(`^-?\d[\d.,]*\s?(\D+)$`)
	dateOrTime      = regexp.MustCompile(`^(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[ -]\pL{3,9}[ -]\d{2,4}|\pL{3,9} \d{1,2}, \d{4}|\d{1,2}:\d\d)`)
)

// checkText refuses a text column that one-hot coding would misread, and reports whether it passes. What the steps
// could not read as dates or numbers, they leave as categories.
func (p *plan) checkText(field *format.Field, c *categories) bool {
	if field.Forced || len(c.levels) == 0 {
		return true
	}
	name, names, feature := format.Quote(field.Name), c.names(), field.Role == format.Feature
	rows, date, before := format.Count(c.cells, "row"), mostMatch(names, dateOrTime), len(p.faults)
	const fewClasses = 20
	categorical := feature || c.distinct <= fewClasses && !c.tooMany(field.Name) // if it is not numeric after all
	pair := mostMatch(names, libsvm.Pair)
	amongNumbers := pair != "" && feature && p.hasNumericFeature() // so the pairs are scores or ratios, and not LIBSVM's
	switch {
	case date != "" && (p.Dates == "" || !feature):
		p.refuse(field, doubtfulText, feature, "column %s holds dates or times, such as %s, in %s", name, format.Quote(date), rows)
	case date != "":
	case pair != "" && (!p.All || !amongNumbers):
		p.refuse(field, doubtfulText, amongNumbers,
			"column %s holds index:value pairs, such as %s, in %s: LIBSVM text has no header, and spaces between its pairs", name, format.Quote(pair), rows)
	case !field.Settled && (!p.Coerce || !categorical) && (mostMatch(names, formattedNumber) != "" || sharesUnit(names)):
		p.refuse(field, doubtfulText, categorical || !p.Coerce && p.hasUnit(field, c.asCells()), "column %s looks numeric, but %s (%s)", name, format.NotANumber([]byte(firstWord(names))), rows)
	case c.exact && !c.tooMany(field.Name):
		if a, b := nearDuplicates(names); a != b {
			p.refuse(field, doubtfulText, true, "column %s has both %s and %s, among %s", name, format.Quote(a), format.Quote(b), c.describe())
		}
	}
	return len(p.faults) == before
}

func (p *plan) hasNumericFeature() bool {
	return slices.ContainsFunc(p.Table.Fields, func(f format.Field) bool { return f.Role == format.Feature && !f.Text })
}

// hasUnit reports whether coercion would read every one of these cells as a number.
func (p *plan) hasUnit(field *format.Field, cells [][]byte) bool {
	trial := *field
	return findNotation(&trial, cells, &format.TableLayout{Dialect: p.Table.Dialect, Steps: format.Steps{Coerce: true}}) &&
		!slices.ContainsFunc(cells, func(cell []byte) bool {
			_, ok := parseAmount(cell, trial.Notation)
			return !ok
		})
}

func (p *plan) refuseMany(field *format.Field, c *categories) {
	name, feature := format.Quote(field.Name), field.Role == format.Feature
	if field.Forced {
		p.refuse(field, overLimit, feature, "column %s is past the limit of %d categories", name, format.MaxCategories)
		return
	}
	p.refuse(field, doubtfulText, feature, "column %s looks like an identifier, with %s in %s", name, c.describe(), format.Count(c.cells, "row"))
}

// mostMatch returns the first category that matches, if at least half of them do.
func mostMatch(categories []string, pattern *regexp.Regexp) string {
	matching := slices.DeleteFunc(slices.Clone(categories), func(text string) bool { return !pattern.MatchString(text) })
	if 2*len(matching) < len(categories) {
		return ""
	}
	return matching[0]
}

func firstWord(categories []string) string {
	return categories[max(0, slices.IndexFunc(categories, func(text string) bool { return !LooksNumeric([]byte(text)) }))]
}

// sharesUnit is true of "3 kg" and "12 kg", but not of "1st" and "2nd".
func sharesUnit(categories []string) bool {
	units := map[string]bool{}
	for _, text := range categories {
		match := numberWithUnit.FindStringSubmatch(text)
		if match == nil {
			return false
		}
		units[match[1]] = true
	}
	return len(units) == 1 && len(categories) > 1
}

// nearDuplicates returns two categories that have one loose key.
func nearDuplicates(categories []string) (a, b string) {
	seen := map[string]string{}
	for _, text := range categories {
		if earlier, ok := seen[loose(text)]; ok {
			return earlier, text
		}
		seen[loose(text)] = text
	}
	return "", ""
}
