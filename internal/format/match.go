package format

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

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
