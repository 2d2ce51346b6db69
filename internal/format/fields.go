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
			if !field.Text && identifierName.MatchString(field.Name) && len(t.distinct(k)) == len(t.rows) {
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
		if values := t.distinct(k); len(values) == 1 && values[""] {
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
	if t.names == nil && len(t.distinct(first)) < len(t.distinct(target)) {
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

func (t *tableSample) distinct(k int) map[string]bool {
	values := map[string]bool{}
	for _, r := range t.rows {
		values[string(r.cells[k])] = true
	}
	return values
}

// holdsText leans towards numbers: a stray cell in a numeric column is refused, while coding numbers as categories would go unseen.
func (t *tableSample) holdsText(k int) bool {
	var numbers, words [][]byte
	for _, r := range t.rows {
		if _, ok := t.number(r.cells[k]); ok || looksNumeric(r.cells[k]) {
			numbers = append(numbers, r.cells[k])
		} else if !isMissingNumber(r.cells[k]) {
			words = append(words, r.cells[k])
		}
	}
	return len(words) > len(numbers) && countDistinct(words) > countDistinct(numbers)
}

func countDistinct(cells [][]byte) int {
	values := map[string]bool{}
	for _, cell := range cells {
		values[string(cell)] = true
	}
	return len(values)
}

// matchFields finds a stored schema's columns in the table. It needs no others, and not the target.
func (in *inspector) matchFields() error {
	t, schema, fields := in.table, &in.Schema, in.newTable(Ignored)
	if err := in.nameByPosition(); err != nil {
		return t.file.Fault(err)
	}
	exact, folded := map[string][]int{}, map[string][]int{}
	for k, field := range fields {
		exact[field.Name] = append(exact[field.Name], k)
		folded[strings.ToLower(field.Name)] = append(folded[strings.ToLower(field.Name)], k)
	}
	find := func(name string) []int {
		if exact[name] != nil {
			return exact[name]
		}
		return folded[strings.ToLower(name)]
	}
	for j, column := range schema.Columns {
		switch found := find(column.Name); {
		case len(found) > 1 && exact[column.Name] == nil || len(found) > 1 && !in.ignores(found[1:]):
			return t.file.Fault(fmt.Errorf("two columns are called %s: rename one, or pass --ignore %d", quote(column.Name), found[1]+1))
		case len(found) == 0 || fields[found[0]].Role == Feature:
			return t.file.Fault(fmt.Errorf("the model needs the column %s; %s", quote(column.Name), listFields(fields)))
		default:
			fields[found[0]] = Field{Name: column.Name, Role: Feature, Column: j, Text: column.Categories != nil}
		}
	}
	target := find(schema.Target)
	if in.options.Target != "" {
		k, err := in.findField("--target", in.options.Target)
		if target = []int{k}; err != nil {
			return err
		}
	}
	if len(target) > 0 && fields[target[0]].Role != Feature {
		fields[target[0]].Role, fields[target[0]].Text = Target, schema.Classes != nil
	}
	err := t.findMark(in.options.Decimal, fields)
	in.Table.Dialect = t.Dialect
	return err
}

// ignores reports whether --ignore gives all these columns by number.
func (in *inspector) ignores(columns []int) bool {
	return !slices.ContainsFunc(columns, func(k int) bool { return !slices.Contains(in.options.Ignore, strconv.Itoa(k+1)) })
}

// nameByPosition gives the fields the schema's names where the file or the model has none of its own.
func (in *inspector) nameByPosition() error {
	t, schema, fields := in.table, &in.Schema, in.Table.Fields
	var names []string
	switch {
	case schema.Format != Table:
		return fmt.Errorf("the model was trained on %s, whose features have no names to find in a table", formatNames[schema.Format])
	case schema.Unnamed == t.width || schema.Unnamed == t.width+1:
		for k := range schema.Unnamed {
			if name := unnamedColumn(k); name != schema.Target || schema.Unnamed == t.width {
				names = append(names, name)
			}
		}
	case schema.Unnamed > 0:
		return fmt.Errorf("the table has %s, but the model's had %d with the target", count(t.width, "column"), schema.Unnamed)
	case t.names != nil:
		return nil
	case t.width == len(schema.Columns):
		for _, column := range schema.Columns {
			names = append(names, column.Name)
		}
		in.notef("the table has no header, so its columns were taken in the model's order")
	default:
		return errors.New("the table has no header, so the model's columns cannot be found by name; --header yes overrides the detection")
	}
	for k := range fields {
		fields[k].Name = names[k]
	}
	return nil
}
