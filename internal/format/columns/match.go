package columns

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/format"
)

// Match finds a stored schema's columns in the table. It needs no others, not the target, and none that is Unused.
func (in *Inspector) Match(trainedOn string) error {
	if in.File == nil {
		return in.NoRows(0)
	}
	schema, fields := &in.Schema, in.newTable(format.Ignored)
	if err := in.nameByPosition(trainedOn); err != nil {
		return in.File.Fault(err)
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
	var absent []string
	for j, column := range schema.Columns {
		switch found := find(column.Name); {
		case len(found) > 1 && exact[column.Name] == nil || len(found) > 1 && !in.ignores(found[1:]):
			return in.File.Fault(fmt.Errorf("two columns are called %s: rename one, or pass --ignore %d", format.Quote(column.Name), found[1]+1))
		case len(found) == 0 && column.Unused:
			absent = append(absent, format.Quote(column.Name))
		case len(found) == 0 || fields[found[0]].Role == format.Feature:
			return in.File.Fault(fmt.Errorf("the model needs the column %s; %s", format.Quote(column.Name), listFields(fields)))
		default:
			fields[found[0]] = format.Field{Name: column.Name, Role: format.Feature, Column: j, Text: column.Text(), Notation: column.Notation}
		}
	}
	if absent != nil {
		in.Notef("the table lacks columns of the model that have no weight in it: %s", format.Enumerate(absent, ", "))
	}
	target := find(schema.Target)
	if in.Options.Target != "" {
		k, err := in.findField("--target", in.Options.Target)
		if err != nil {
			return err
		}
		target = []int{k}
	}
	if len(target) > 0 && fields[target[0]].Role != format.Feature {
		fields[target[0]] = format.Field{Name: fields[target[0]].Name, Role: format.Target, Text: schema.Classes != nil, Notation: schema.TargetNotation}
	}
	for _, column := range in.Options.Keep {
		k, err := in.findField("--keep", column)
		if err != nil {
			return err
		}
		in.Table.Keep = append(in.Table.Keep, k)
	}
	return cmp.Or(in.matchFlags(), in.matchSides(), in.findMark())
}

// matchFlags refuses a flag that contradicts the model. So that the flags of training can be
// repeated, --ignore and --categorical may name a column that this table lacks.
func (in *Inspector) matchFlags() error {
	o, fields := in.Options, in.Table.Fields
	feature := func(column string) *format.Field {
		if k, err := in.findField("", column); err == nil && fields[k].Role == format.Feature && in.Schema.Unnamed == 0 {
			return &fields[k]
		}
		return nil
	}
	for _, column := range o.Ignore {
		if field := feature(column); field != nil && !in.Schema.Columns[field.Column].Unused {
			return in.File.Fault(fmt.Errorf("--ignore names the column %s, which the model needs", format.Quote(field.Name)))
		} else if field != nil {
			*field = format.Field{Name: field.Name, Role: format.Ignored}
		}
	}
	for _, column := range o.Categorical {
		if field := feature(column); field != nil && !field.Text {
			return in.File.Fault(fmt.Errorf("--categorical names the column %s, which the model takes for numbers", format.Quote(field.Name)))
		} else if field != nil {
			field.Forced = true
		}
	}
	return nil
}

// matchSides finds the columns of weights, offsets and events. The last two are the model's, unless a flag replaces them.
func (in *Inspector) matchSides() error {
	o, fields := in.Options, in.Table.Fields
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
		case err != nil && sideFlags(in.Options)[n].columns[0] == "":
			return in.File.Fault(fmt.Errorf("the model needs the column %s, or another with %s; %s", format.Quote(flag.columns[0]), flag.name, listFields(fields)))
		case err != nil:
			return err
		case fields[k].Role != format.Ignored:
			return in.File.Fault(fmt.Errorf("%s names the column %s, which is the target or one of the model's", flag.name, format.Quote(fields[k].Name)))
		}
		fields[k].Role = flag.role
	}
	return nil
}

// ignores reports whether --ignore gives all these columns by number.
func (in *Inspector) ignores(columns []int) bool {
	return !slices.ContainsFunc(columns, func(k int) bool { return !slices.Contains(in.Options.Ignore, strconv.Itoa(k+1)) })
}

// nameByPosition gives the fields the schema's names where the file or the model has none of its own.
func (in *Inspector) nameByPosition(trainedOn string) (err error) {
	var names []string
	switch {
	case in.Schema.Format != format.Table:
		return fmt.Errorf("the model was trained on %s, whose features have no names to find in a table", trainedOn)
	case in.Schema.Unnamed > 0:
		names, err = in.unnamedLayout()
	case in.Names != nil:
	case in.Width == len(in.Schema.Columns):
		names = in.featureNames()
		in.Notef("the table has no header, so its columns were taken in the model's order")
	default:
		return errors.New("the table has no header, so the model's columns cannot be found by name; --header yes overrides the detection")
	}
	for k, name := range names {
		in.Table.Fields[k].Name = name
	}
	return err
}

func (in *Inspector) featureNames() (names []string) {
	for _, column := range in.Schema.Columns {
		names = append(names, column.Name)
	}
	return names
}

// unnamedLayout says which columns of a training table without a header this table has: all, all but the target, or
// only the features and perhaps the target.
func (in *Inspector) unnamedLayout() ([]string, error) {
	schema, features := &in.Schema, in.featureNames()
	var all, unlabelled, unused []string
	used, place := 0, 0 // features so far, and before the target
	for k := range schema.Unnamed {
		name := unnamedColumn(k)
		all = append(all, name)
		switch {
		case name == schema.Target:
			place = used
			continue
		case used < len(features) && features[used] == name:
			used++
		default:
			unused = append(unused, name)
		}
		unlabelled = append(unlabelled, name)
	}
	lacking := func(what string) string {
		return fmt.Sprintf("the table has %s, where the model's had %d, and was taken to lack %s", format.Count(in.Width, "column"), len(all), what)
	}
	ambiguous, leftOut := len(unused) == 1, "the unused "+format.Enumerate(unused, ", ")
	target, _ := strconv.Atoi(in.Options.Target)
	switch {
	case in.Width == len(all):
		return all, nil
	case in.Width == len(features)+1 && 1 <= target && target <= in.Width && len(in.Options.Ignore) == 0:
		if ambiguous && unnamedColumn(target-1) == schema.Target { // the flag may only repeat that of training
			in.Notef("%s; if it lacks the target, leave out --target", lacking(leftOut))
		}
		return slices.Insert(features, target-1, schema.Target), nil
	case in.Width == len(unlabelled):
		if ambiguous {
			in.Notef("%s; if it lacks %s instead, pass only --target %d", lacking("the target, "+schema.Target), leftOut, place+1)
		}
		return unlabelled, nil
	case in.Width == len(features):
		in.Notef("%s", lacking("the target and "+leftOut))
		return features, nil
	}
	return nil, fmt.Errorf("the table has %s, but the model's had %d with the target", format.Count(in.Width, "column"), len(all))
}
