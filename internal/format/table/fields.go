package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/fault"
	"proxfit/internal/format"
)

// unnamedColumn is what column k, from 0, is called if the file gives it no name.
func unnamedColumn(k int) string { return "column" + strconv.Itoa(k+1) }

// newTable returns the sample's layout with every field in one role.
func (in *inspector) newTable(role format.Role) []format.Field {
	fields := make([]format.Field, in.width)
	for k := range fields {
		fields[k] = format.Field{Name: unnamedColumn(k), Role: role}
		if in.names != nil && in.names[k] != "" {
			fields[k].Name = in.names[k]
		}
	}
	in.Table = &format.TableLayout{Fields: fields, DropMissing: in.options.DropMissing}
	return fields
}

// Describe gives each column of a training table its role and its type.
func (in *inspector) Describe() error {
	if in.file == nil {
		return in.NoRows(0)
	}
	fields := in.newTable(format.Feature)
	if in.names == nil {
		in.Schema.Unnamed = in.width
		in.Notef("the table has no header, so its columns are called column1 to %s; --header yes overrides this", unnamedColumn(in.width-1))
	}
	in.ignoreUnnamed()
	if err := in.applyFlags(); err != nil {
		return err
	}
	if err := in.findMark(); err != nil {
		return err
	}
	if in.Table.Mark == ',' {
		in.Notef("numbers are read with a decimal comma")
	}
	if !slices.ContainsFunc(fields, func(f format.Field) bool { return f.Role == format.Target }) {
		in.chooseTarget()
	}
	named := map[string]bool{}
	for k := range fields {
		field := &fields[k]
		if !field.Used() {
			continue
		}
		if named[field.Name] {
			return in.file.Fault(fmt.Errorf("two columns are called %s: rename one, or pass --ignore %d", format.Quote(field.Name), k+1))
		}
		named[field.Name] = true
		field.Text = !field.Side() && (field.Forced || in.holdsText(k))
		switch field.Role {
		case format.Target:
			in.Schema.Target = field.Name
		case format.Offset:
			in.Schema.Offset = field.Name
		case format.Exposure:
			in.Schema.Exposure = field.Name
		case format.Event:
			in.Schema.Event = field.Name
		case format.Feature:
			field.Column = len(in.Schema.Columns)
			in.Schema.Columns = append(in.Schema.Columns, format.Column{Name: field.Name})
			if !field.Text && identifierName.MatchString(field.Name) && in.distinct(k) == len(in.rows) {
				in.Notef("column %s is used as a feature; if it is an identifier, pass --ignore %[1]s", format.Quote(field.Name))
			}
		}
	}
	if len(in.Schema.Columns) == 0 {
		return in.file.Fault(errors.New("the table has no column left for features; fields may be separated by commas, semicolons, tabs, bars or spaces"))
	}
	return nil
}

// ignoreUnnamed leaves out the columns without a name that are empty, or that label the rows.
func (in *inspector) ignoreUnnamed() {
	for k := range in.width {
		if in.names != nil && in.names[k] != "" {
			continue
		}
		if len(in.rows) > 0 && !slices.ContainsFunc(in.rows, func(r record) bool { return len(r.cells[k]) > 0 }) {
			in.Table.Fields[k].Role = format.Spacer
		} else if k == 0 && in.names != nil && in.options.Target != "1" {
			in.Table.Fields[k].Role = format.Ignored
			in.Notef("the first column has no name, so it was taken for row names and left out")
		}
	}
}

// A roleFlag gives columns a role.
type roleFlag struct {
	name    string
	columns []string
	role    format.Role
}

// sideFlags each name one column, or "".
func sideFlags(o format.Options) []roleFlag {
	return []roleFlag{
		{"--weight-column", []string{o.WeightColumn}, format.Weight}, {"--fold-column", []string{o.FoldColumn}, format.Fold},
		{"--offset-column", []string{o.OffsetColumn}, format.Offset}, {"--exposure-column", []string{o.ExposureColumn}, format.Exposure},
		{"--event-column", []string{o.EventColumn}, format.Event},
	}
}

func (in *inspector) applyFlags() error {
	o, fields := in.options, in.Table.Fields
	assigned := map[int]string{}
	for _, flag := range append([]roleFlag{{"--ignore", o.Ignore, format.Ignored}, {"--target", []string{o.Target}, format.Target}}, sideFlags(o)...) {
		for _, column := range flag.columns {
			if column == "" {
				continue
			}
			k, err := in.findField(flag.name, column)
			if err != nil {
				return err
			}
			if other := assigned[k]; other != "" && other != flag.name {
				return fault.Inputf("column %s is given to both %s and %s", format.Quote(fields[k].Name), other, flag.name)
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
	fields, name := in.Table.Fields, format.CleanText(column)
	k := slices.IndexFunc(fields, func(f format.Field) bool { return f.Name == name })
	if k < 0 {
		k = slices.IndexFunc(fields, func(f format.Field) bool { return strings.EqualFold(f.Name, name) })
	}
	if number, err := strconv.Atoi(name); k < 0 && err == nil && 1 <= number && number <= len(fields) {
		k = number - 1
	}
	if k < 0 {
		return 0, in.file.Fault(fmt.Errorf("%s: there is no column %s; %s", flag, format.Quote(column), listFields(fields)))
	}
	return k, nil
}

func listFields(fields []format.Field) string {
	const shown = 12
	var names []string
	for _, field := range fields[:min(shown, len(fields))] {
		names = append(names, format.Quote(field.Name))
	}
	if len(fields) > shown {
		names = append(names, "...", format.Quote(fields[len(fields)-1].Name))
	}
	return fmt.Sprintf("the columns, numbered from 1 to %d, are %s", len(fields), strings.Join(names, ", "))
}

// chooseTarget takes the column with a label's usual name, or else the last. Without
// a header the label often comes first, and then has fewer values than the last column.
func (in *inspector) chooseTarget() {
	fields := in.Table.Fields
	var candidates []int
	for k, field := range fields {
		if field.Role == format.Feature {
			candidates = append(candidates, k)
		}
	}
	if len(candidates) == 0 {
		return
	}
	first, target, why := candidates[0], candidates[len(candidates)-1], "the last"
	if in.names == nil && in.distinct(first) < in.distinct(target) {
		target, why = first, "the first"
	}
	for _, usual := range []string{"target", "label", "y", "class", "outcome", "response"} {
		called := func(name string) int {
			return slices.IndexFunc(fields, func(f format.Field) bool { return f.Role == format.Feature && strings.EqualFold(f.Name, name) })
		}
		if k := called(usual); k >= 0 && (usual != "y" || called("z") < 0) { // x, y, z are coordinates
			target, why = k, "by its name"
			break
		}
	}
	fields[target].Role = format.Target
	in.Notef("the target is column %s (%s); --target picks another", format.Quote(fields[target].Name), why)
}

// distinct counts the different values in column k of the sample.
func (in *inspector) distinct(k int) int {
	values := map[string]bool{}
	for _, r := range in.rows {
		values[string(r.cells[k])] = true
	}
	return len(values)
}

// holdsText prefers numbers: a stray cell in a numeric column is refused, while coding numbers as categories would go unseen.
func (in *inspector) holdsText(k int) bool {
	lead, words := 0, map[string]bool{} // lead = words − numbers
	for _, r := range in.rows {
		if _, ok := dialect(in.Table.Dialect).number(r.cells[k]); ok || looksNumeric(r.cells[k]) {
			lead--
		} else if !isMissingNumber(r.cells[k]) {
			lead, words[string(r.cells[k])] = lead+1, true
		}
	}
	if lead <= 0 {
		return false
	}
	numbers := map[string]bool{}
	for _, r := range in.rows {
		if cell := r.cells[k]; !words[string(cell)] && !isMissingNumber(cell) {
			numbers[string(cell)] = true
		}
	}
	return len(words) > len(numbers)
}
