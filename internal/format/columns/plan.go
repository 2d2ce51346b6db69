package columns

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"proxfit/internal/format"
)

// A plan decides from the census what becomes of each column.
type plan struct {
	*format.Layout
	format.Steps
	survey format.Survey
	rows   int64
	done   [stepCount][]string // the columns that each step has changed
	faults []columnFault
}

// The changes that are listed for the user, in this order.
const (
	droppedIdentifier = iota
	droppedConstant
	droppedRare
	readDates
	readUnits
	coerced
	imputed
	missingLevel
	mergedSpellings
	pooled
	hashed
	stepCount
)

// Complete is the Complete of a format with columns.
func Complete(l *format.Layout, s format.Survey) (again bool, err error) {
	p := &plan{Layout: l, Steps: l.Table.Steps, survey: s, rows: s.Census.Rows}
	fields := l.Table.Fields
	for k := range s.Census.Fields {
		again = retype(&fields[k], &s.Census.Fields[k], p.rows, l.Table) || again
	}
	switch {
	case again:
		return true, nil
	case l.Table.Counted && p.rows == 0:
		return false, p.noRowsLeft()
	case l.Table.Counted && p.repeatsHeader():
		return false, l.Files[0].Fault(errors.New("the header recurs among the rows: delete its repeats, or if it is data, pass --header no"))
	}
	for k := range fields {
		if fields[k].Used() {
			p.addField(k)
		}
	}
	if p.faults != nil {
		return false, p.refusal()
	}
	p.list()
	return false, p.nameFeatures()
}

// census returns nil if none was taken, and the field then has only numbers.
func (p *plan) census(k int) *format.FieldCensus {
	if !p.Table.Counted {
		return nil
	}
	return &p.survey.Census.Fields[k]
}

// repeatsHeader is for tables of text alone. In others, a name in a numeric column is at fault.
func (p *plan) repeatsHeader() bool {
	for k, field := range p.Table.Fields {
		texts := p.census(k).Texts
		if field.Used() && (!field.Text || texts == nil || !slices.ContainsFunc(texts.Sample, func(t format.TextCount) bool { return t.Text == field.Name })) {
			return false
		}
	}
	return true
}

func (p *plan) addField(k int) {
	field, schema := &p.Table.Fields[k], &p.Schema
	p.checkCells(k)
	switch field.Role {
	case format.Offset:
		schema.Offset = field.Name
	case format.Exposure:
		schema.Exposure = field.Name
	case format.Event:
		schema.Event = field.Name
	case format.Target:
		schema.Target, schema.TargetNotation = field.Name, field.Notation
		p.noteNotation(field)
		if field.Text {
			p.findClasses(k)
		}
	case format.Feature:
		column := format.Column{Name: field.Name, Notation: field.Notation}
		switch {
		case p.census(k) == nil || p.codeColumn(k, &column):
			field.Column, schema.Columns = len(schema.Columns), append(schema.Columns, column)
		case p.Table.DropMissing:
			field.Role = format.Omitted
		default:
			field.Role = format.Ignored
		}
	}
}

// codeColumn completes a feature's column, and reports whether it stays.
func (p *plan) codeColumn(k int, column *format.Column) bool {
	field, census := &p.Table.Fields[k], p.census(k)
	switch {
	case census.Missing == p.rows:
		p.did(droppedConstant, field, "")
		return false
	case field.Text:
		return p.codeText(k, column)
	}
	strays := int64(0)
	if census.Texts != nil {
		strays = census.Texts.Cells
	}
	lacking := census.Missing + strays
	if p.DropConstant && (lacking == 0 && census.Low == census.High || lacking == p.rows) {
		p.did(droppedConstant, field, "")
		return false
	}
	p.noteNotation(field)
	if !p.Impute || lacking == p.rows {
		return true
	}
	column.Fill, column.Missing = (census.Sum+census.Carry)/float64(p.rows-lacking), lacking > 0
	if math.IsNaN(column.Fill) || math.IsInf(column.Fill, 0) || census.Low == census.High { // the sum has overflowed, or is not needed
		column.Fill = census.Low/2 + census.High/2
	}
	if strays > 0 {
		first := p.survey.Found.Of[format.Subject{Flaw: format.Stray, Field: k}].First[0]
		p.did(coerced, field, fmt.Sprintf("%s, such as %s on %s", format.Count(strays, "row"), format.Quote(first.Text), p.Where(first)))
	}
	if lacking > 0 {
		p.did(imputed, field, format.Count(lacking, "row"))
	}
	return true
}

func (p *plan) noteNotation(field *format.Field) {
	orders := map[string]string{format.DayFirst: "day first", format.MonthFirst: "month first"}
	switch {
	case field.Date != "" && !field.Settled:
		other := map[string]string{format.DayFirst: format.MonthFirst, format.MonthFirst: format.DayFirst}[field.Date]
		p.did(readDates, field, fmt.Sprintf("%s, which is a guess: --dates %s reads it the other way", orders[field.Date], other))
	case field.Date != "":
		p.did(readDates, field, orders[field.Date])
	case field.Unit != "":
		p.did(readUnits, field, format.Quote(field.Unit))
	}
}

func (p *plan) did(step int, field *format.Field, detail string) {
	if detail != "" {
		detail = " (" + detail + ")"
	}
	p.done[step] = append(p.done[step], format.Quote(field.Name)+detail)
}

// minCount returns the rows that a category needs for a feature of its own. Ten are the usual least for a coefficient,
// but in a small table that would leave none.
func (p *plan) minCount() int64 {
	const least, most, rowsPerCount = 2, 10, 50
	if p.All {
		return cmp.Or(int64(p.MinCount), min(max(p.rows/rowsPerCount, least), most))
	}
	return int64(p.MinCount)
}

// list puts what was done into the schema and the notes.
func (p *plan) list() {
	fewer := fmt.Sprintf("fewer than %d rows", p.minCount())
	for step, what := range [stepCount]string{
		droppedIdentifier: "left out as identifiers",
		droppedConstant:   "left out as constant or empty",
		droppedRare:       "left out, since each value has " + fewer,
		readDates:         "read as days since 1970",
		readUnits:         "read as numbers without their unit",
		coerced:           "text among numbers taken for missing",
		imputed:           "missing numbers replaced by the mean, with an indicator",
		missingLevel:      "missing made a category",
		mergedSpellings:   "spellings merged",
		pooled:            "values in " + fewer + " pooled",
		hashed:            "hashed",
	} {
		if p.done[step] != nil {
			p.Schema.Prepared = append(p.Schema.Prepared, what+": "+format.Enumerate(p.done[step], ", "))
		}
	}
	for _, step := range p.Schema.Prepared {
		p.Notes = append(p.Notes, "prepared: "+step)
	}
}

func (p *plan) nameFeatures() error {
	schema, named := &p.Schema, true
	for j := range schema.Columns {
		schema.Features += schema.Columns[j].Width()
		named = named && schema.Columns[j].HashBits == 0
	}
	switch {
	case schema.Features == 0:
		return p.Files[0].Fault(fmt.Errorf("no column is left for features; %s", format.Enumerate(schema.Prepared, "; ")))
	case schema.Features > format.MaxIndex:
		return p.Files[0].Fault(fmt.Errorf("the columns make more than %d features: pass fewer --hash-bits", format.MaxIndex))
	}
	for j := 0; j < len(schema.Columns) && named; j++ {
		for k := range schema.Columns[j].Width() {
			schema.Names = append(schema.Names, schema.Columns[j].Feature(k))
		}
	}
	return nil
}
