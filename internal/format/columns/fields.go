package columns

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
func (in *Inspector) newTable(role format.Role) []format.Field {
	fields := make([]format.Field, in.Width)
	for k := range fields {
		fields[k] = format.Field{Name: unnamedColumn(k), Role: role}
		if in.Names != nil && in.Names[k] != "" {
			fields[k].Name = in.Names[k]
		}
	}
	o := in.Options
	in.Table = &format.TableLayout{Fields: fields, DropMissing: o.DropMissing, SideFiles: o.WeightFile+o.OffsetFile+o.FoldFile+o.EventFile != ""}
	return fields
}

// Describe gives each column of a training table its role and its type.
func (in *Inspector) Describe() error {
	if in.File == nil {
		return in.NoRows(0)
	}
	fields := in.newTable(format.Feature)
	if in.Names == nil {
		in.Schema.Unnamed = in.Width
		in.Notef("the table has no header, so its columns are called column1 to %s; --header yes overrides this", unnamedColumn(in.Width-1))
	}
	in.Table.Steps = resolve(in.Options.Steps)
	in.Schema.Impute, in.Schema.Coerce = in.Table.Steps.Impute, in.Table.Steps.Coerce
	for _, k := range in.Categorical {
		fields[k].Forced = true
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
	if err := in.checkNames(); err != nil {
		return err
	}
	if !in.Has(format.Feature) && in.Delimiter != 0 {
		return in.File.Fault(errors.New("the table has no column left for features; fields may be separated by commas, semicolons, tabs, bars or spaces"))
	} else if !in.Has(format.Feature) {
		return in.File.Fault(errors.New("the table has no column left for features"))
	}
	for k := range fields {
		if fields[k].Used() && !fields[k].Side() {
			in.findType(k)
		}
	}
	// Text that is read only once gives no second chance to count.
	in.Table.Counted = in.Table.Steps != format.Steps{} ||
		slices.ContainsFunc(fields, func(f format.Field) bool { return f.Text }) ||
		slices.ContainsFunc(in.Files, func(f format.File) bool { return f.Sequential })
	return nil
}

// checkNames refuses a name that two of the columns in use have.
func (in *Inspector) checkNames() error {
	named := map[string]bool{}
	var names, numbers []string
	for k, field := range in.Table.Fields {
		if field.Used() && named[field.Name] {
			names, numbers = append(names, format.Quote(field.Name)), append(numbers, strconv.Itoa(k+1))
		}
		named[field.Name] = named[field.Name] || field.Used()
	}
	if names == nil {
		return nil
	}
	return in.File.Fault(fmt.Errorf("two columns are called %s: rename one, or pass --ignore %s", format.Enumerate(slices.Compact(names), ", "), strings.Join(numbers, ",")))
}

// ignoreUnnamed leaves out the columns without a name that are empty, or that label the rows.
func (in *Inspector) ignoreUnnamed() {
	for k := range in.Width {
		if in.Names != nil && in.Names[k] != "" {
			continue
		}
		if len(in.Rows) > 0 && !slices.ContainsFunc(in.Rows, func(r [][]byte) bool { return len(r[k]) > 0 }) {
			in.Table.Fields[k].Role = format.Spacer
		} else if k == 0 && in.Names != nil && in.Options.Target != "1" {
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

func (in *Inspector) applyFlags() error {
	o, fields := in.Options, in.Table.Fields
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
func (in *Inspector) findField(flag, column string) (int, error) {
	fields, name := in.Table.Fields, format.CleanText(column)
	k := slices.IndexFunc(fields, func(f format.Field) bool { return f.Name == name })
	if k < 0 {
		k = slices.IndexFunc(fields, func(f format.Field) bool { return strings.EqualFold(f.Name, name) })
	}
	if number, err := strconv.Atoi(name); k < 0 && err == nil && 1 <= number && number <= len(fields) {
		k = number - 1
	}
	if k < 0 {
		return 0, in.File.Fault(fmt.Errorf("%s: there is no column %s; %s", flag, format.Quote(column), listFields(fields)))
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
func (in *Inspector) chooseTarget() {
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
	if in.Names == nil && len(in.values(first)) < len(in.values(target)) {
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
