package format

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/fault"
)

// unnamedColumn is what column k, from 0, is called if the file gives it no name.
func unnamedColumn(k int) string { return "column" + strconv.Itoa(k+1) }

// newTable returns the sample's layout with every field in one role.
func (in *inspector) newTable(role Role) []Field {
	fields := make([]Field, in.table.width)
	for k := range fields {
		fields[k] = Field{Name: unnamedColumn(k), Role: role}
		if in.table.names != nil && in.table.names[k] != "" {
			fields[k].Name = in.table.names[k]
		}
	}
	in.Table = &TableLayout{Fields: fields, DropMissing: in.options.DropMissing}
	return fields
}

// assignFields gives each column of a training table its role and its type.
func (in *inspector) assignFields() error {
	t, fields := in.table, in.newTable(Feature)
	if t.names == nil {
		in.Schema.Unnamed = t.width
		in.notef("the table has no header, so its columns are called column1 to %s; --header yes overrides this", unnamedColumn(t.width-1))
	}
	in.setAsideUnnamed()
	if err := in.applyFlags(); err != nil {
		return err
	}
	if err := t.findMark(in.options.Decimal, fields); err != nil {
		return err
	}
	if in.Table.Dialect = t.Dialect; t.Mark == ',' {
		in.notef("numbers are read with a decimal comma")
	}
	if !slices.ContainsFunc(fields, func(f Field) bool { return f.Role == Target }) {
		in.chooseTarget()
	}
	named := map[string]bool{}
	for k := range fields {
		field := &fields[k]
		if !field.used() {
			continue
		}
		if named[field.Name] {
			return t.file.Fault(fmt.Errorf("two columns are called %s: rename one, or pass --ignore %d", quote(field.Name), k+1))
		}
		named[field.Name] = true
		field.Text = field.Role != Weight && (field.Forced || t.holdsText(k))
		switch field.Role {
		case Target:
			in.Schema.Target = field.Name
		case Feature:
			field.Column = len(in.Schema.Columns)
			in.Schema.Columns = append(in.Schema.Columns, Column{Name: field.Name})
			if !field.Text && identifierName.MatchString(field.Name) && t.distinct(k) == len(t.rows) {
				in.notef("column %s is used as a feature; if it is an identifier, pass --ignore %[1]s", quote(field.Name))
			}
		}
	}
	if len(in.Schema.Columns) == 0 {
		return t.file.Fault(errors.New("the table has no column left for features; fields may be separated by commas, semicolons, tabs, bars or spaces"))
	}
	return nil
}

// setAsideUnnamed leaves out the columns without a name that are empty, or that label the rows.
func (in *inspector) setAsideUnnamed() {
	t := in.table
	for k := range t.width {
		if t.names != nil && t.names[k] != "" {
			continue
		}
		if len(t.rows) > 0 && !slices.ContainsFunc(t.rows, func(r record) bool { return len(r.cells[k]) > 0 }) {
			in.Table.Fields[k].Role = Spacer
		} else if k == 0 && t.names != nil && in.options.Target != "1" {
			in.Table.Fields[k].Role = Ignored
			in.notef("the first column has no name, so it was taken for row names and left out")
		}
	}
}

func (in *inspector) applyFlags() error {
	o, fields := in.options, in.Table.Fields
	assigned := map[int]string{}
	for _, flag := range []struct {
		name    string
		columns []string
		role    Role
	}{{"--ignore", o.Ignore, Ignored}, {"--target", []string{o.Target}, Target}, {"--weight-column", []string{o.WeightColumn}, Weight}} {
		for _, column := range flag.columns {
			if column == "" {
				continue
			}
			k, err := in.findField(flag.name, column)
			if err != nil {
				return err
			}
			if other := assigned[k]; other != "" && other != flag.name {
				return fault.Inputf("column %s is given to both %s and %s", quote(fields[k].Name), other, flag.name)
			}
			fields[k].Role, assigned[k] = flag.role, flag.name
		}
	}
	for _, column := range o.Categorical {
		k, err := in.findField("--categorical", column)
		if err != nil {
			return err
		}
		fields[k].Forced = true
	}
	return nil
}

// findField resolves a flag's value: a name, failing that a name in another case, or a number from 1.
func (in *inspector) findField(flag, column string) (int, error) {
	fields, name := in.Table.Fields, cleanText(column)
	k := slices.IndexFunc(fields, func(f Field) bool { return f.Name == name })
	if k < 0 {
		k = slices.IndexFunc(fields, func(f Field) bool { return strings.EqualFold(f.Name, name) })
	}
	if number, err := strconv.Atoi(name); k < 0 && err == nil && 1 <= number && number <= len(fields) {
		k = number - 1
	}
	if k < 0 {
		return 0, in.table.file.Fault(fmt.Errorf("%s: there is no column %s; %s", flag, quote(column), listFields(fields)))
	}
	return k, nil
}

func listFields(fields []Field) string {
	const shown = 12
	var names []string
	for _, field := range fields[:min(shown, len(fields))] {
		names = append(names, quote(field.Name))
	}
	if len(fields) > shown {
		names = append(names, "...", quote(fields[len(fields)-1].Name))
	}
	return fmt.Sprintf("the columns, numbered from 1 to %d, are %s", len(fields), strings.Join(names, ", "))
}

// chooseTarget takes the column with a label's usual name, or else the last. Without
// a header the label often comes first, and then has fewer values than the last column.
func (in *inspector) chooseTarget() {
	t, fields := in.table, in.Table.Fields
	var candidates []int
	for k, field := range fields {
		if field.Role == Feature {
			candidates = append(candidates, k)
		}
	}
	if len(candidates) == 0 {
		return
	}
	first, target, why := candidates[0], candidates[len(candidates)-1], "the last"
	if t.names == nil && t.distinct(first) < t.distinct(target) {
		target, why = first, "the first"
	}
	for _, usual := range []string{"target", "label", "y", "class", "outcome", "response"} {
		called := func(name string) int {
			return slices.IndexFunc(fields, func(f Field) bool { return f.Role == Feature && strings.EqualFold(f.Name, name) })
		}
		if k := called(usual); k >= 0 && (usual != "y" || called("z") < 0) { // x, y, z are coordinates
			target, why = k, "by its name"
			break
		}
	}
	fields[target].Role = Target
	in.notef("the target is column %s (%s); --target picks another", quote(fields[target].Name), why)
}

// distinct counts the different values in column k of the sample.
func (t *tableSample) distinct(k int) int {
	values := map[string]bool{}
	for _, r := range t.rows {
		values[string(r.cells[k])] = true
	}
	return len(values)
}

// holdsText leans towards numbers: a stray cell in a numeric column is refused, while coding numbers as categories would go unseen.
func (t *tableSample) holdsText(k int) bool {
	lead, words := 0, map[string]bool{} // of words over numbers
	for _, r := range t.rows {
		if _, ok := t.number(r.cells[k]); ok || looksNumeric(r.cells[k]) {
			lead--
		} else if !isMissingNumber(r.cells[k]) {
			lead, words[string(r.cells[k])] = lead+1, true
		}
	}
	if lead <= 0 {
		return false
	}
	numbers := map[string]bool{}
	for _, r := range t.rows {
		if cell := r.cells[k]; !words[string(cell)] && !isMissingNumber(cell) {
			numbers[string(cell)] = true
		}
	}
	return len(words) > len(numbers)
}
