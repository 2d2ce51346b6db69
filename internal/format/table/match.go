package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/format"
)

// Match finds a stored schema's columns in the table. It needs no others, and not the target.
func (in *inspector) Match(trainedOn string) error {
	if in.file == nil {
		return in.NoRows(0)
	}
	schema, fields := &in.Schema, in.newTable(format.Ignored)
	if err := in.nameByPosition(trainedOn); err != nil {
		return in.file.Fault(err)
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
			return in.file.Fault(fmt.Errorf("two columns are called %s: rename one, or pass --ignore %d", format.Quote(column.Name), found[1]+1))
		case len(found) == 0 || fields[found[0]].Role == format.Feature:
			return in.file.Fault(fmt.Errorf("the model needs the column %s; %s", format.Quote(column.Name), listFields(fields)))
		default:
			fields[found[0]] = format.Field{Name: column.Name, Role: format.Feature, Column: j, Text: column.Categories != nil}
		}
	}
	target := find(schema.Target)
	if in.options.Target != "" {
		k, err := in.findField("--target", in.options.Target)
		if err != nil {
			return err
		}
		target = []int{k}
	}
	if len(target) > 0 && fields[target[0]].Role != format.Feature {
		fields[target[0]].Role, fields[target[0]].Text = format.Target, schema.Classes != nil
	}
	return cmp.Or(in.matchFlags(), in.matchSides(), in.findMark())
}

// matchFlags refuses a flag that contradicts the model. So that the flags of training can be
// repeated, --ignore and --categorical may name a column that this table lacks.
func (in *inspector) matchFlags() error {
	o, fields := in.options, in.Table.Fields
	feature := func(column string) *format.Field {
		if k, err := in.findField("", column); err == nil && fields[k].Role == format.Feature && in.Schema.Unnamed == 0 {
			return &fields[k]
		}
		return nil
	}
	for _, column := range o.Ignore {
		if field := feature(column); field != nil {
			return in.file.Fault(fmt.Errorf("--ignore names the column %s, which the model needs", format.Quote(field.Name)))
		}
	}
	for _, column := range o.Categorical {
		if field := feature(column); field != nil && !field.Text {
			return in.file.Fault(fmt.Errorf("--categorical names the column %s, which the model takes for numbers", format.Quote(field.Name)))
		} else if field != nil {
			field.Forced = true
		}
	}
	return nil
}

// matchSides finds the columns of weights, offsets and events. The last two are the model's, unless a flag replaces them.
func (in *inspector) matchSides() error {
	o, fields := in.options, in.Table.Fields
	o.ExposureColumn = cmp.Or(o.ExposureColumn, in.Schema.Exposure)
	if o.OffsetFile == "" || in.Schema.OffsetFile {
		o.OffsetColumn = cmp.Or(o.OffsetColumn, in.Schema.Offset)
	}
	if _, err := in.findField("", in.Schema.Event); err == nil && o.EventFile == "" { // like the target, it may be missing
		o.EventColumn = cmp.Or(o.EventColumn, in.Schema.Event)
	}
	for n, flag := range sideFlags(o) {
		if flag.columns[0] == "" {
			continue
		}
		k, err := in.findField(flag.name, flag.columns[0])
		switch {
		case err != nil && sideFlags(in.options)[n].columns[0] == "":
			return in.file.Fault(fmt.Errorf("the model needs the column %s, or another with %s; %s", format.Quote(flag.columns[0]), flag.name, listFields(fields)))
		case err != nil:
			return err
		case fields[k].Role != format.Ignored:
			return in.file.Fault(fmt.Errorf("%s names the column %s, which is the target or one of the model's", flag.name, format.Quote(fields[k].Name)))
		}
		fields[k].Role = flag.role
	}
	return nil
}

// ignores reports whether --ignore gives all these columns by number.
func (in *inspector) ignores(columns []int) bool {
	return !slices.ContainsFunc(columns, func(k int) bool { return !slices.Contains(in.options.Ignore, strconv.Itoa(k+1)) })
}

// nameByPosition gives the fields the schema's names where the file or the model has none of its own.
func (in *inspector) nameByPosition(trainedOn string) error {
	schema, fields := &in.Schema, in.Table.Fields
	var names []string
	switch {
	case schema.Format != format.Table:
		return fmt.Errorf("the model was trained on %s, whose features have no names to find in a table", trainedOn)
	case schema.Unnamed == in.width || schema.Unnamed == in.width+1:
		for k := range schema.Unnamed {
			if name := unnamedColumn(k); name != schema.Target || schema.Unnamed == in.width {
				names = append(names, name)
			}
		}
	case schema.Unnamed > 0:
		return fmt.Errorf("the table has %s, but the model's had %d with the target", format.Count(in.width, "column"), schema.Unnamed)
	case in.names != nil:
		return nil
	case in.width == len(schema.Columns):
		for _, column := range schema.Columns {
			names = append(names, column.Name)
		}
		in.Notef("the table has no header, so its columns were taken in the model's order")
	default:
		return errors.New("the table has no header, so the model's columns cannot be found by name; --header yes overrides the detection")
	}
	for k := range fields {
		fields[k].Name = names[k]
	}
	return nil
}
