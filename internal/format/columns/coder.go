package columns

import (
	"cmp"
	"math"
	"slices"

	"proxfit/internal/format"
)

// A Row holds one row's values, by field.
type Row struct {
	Numbers []float64
	Cells   [][]byte // of the Others, and of the fields to keep; a quote is doubled
	Others  []int    // the fields in use that are text, or whose number was not plain
}

// SetCell gives a field its text in place of a number.
func (r *Row) SetCell(k int, cell []byte) { r.Cells[k], r.Others = cell, append(r.Others, k) }

// A Coder counts rows or turns them into features, one Row at a time. It serves one goroutine, and one Census at most.
type Coder struct {
	Row
	layout *format.Layout
	fields []format.Field

	// A coded row has a slot for each feature field, and another for each indicator of a missing number.
	features   []int32  // by slot: the column's first feature, or the indicator
	slots      []int    // by field
	moves      []move   // from Numbers to the slots
	indicators []int    // slots
	sides      []int    // fields, with the target
	numeric    []int    // the features among the fields that are not text
	lookups    []lookup // by field
	memos      memos

	spareIndex []int32
	spareValue []float64
}

// A move copies n numbers from consecutive fields to consecutive slots.
type move struct{ field, slot, n int }

// NewCoder returns a coder for the layout as it now stands.
func NewCoder(l *format.Layout) *Coder {
	fields := l.Table.Fields
	c := &Coder{layout: l, fields: fields, slots: make([]int, len(fields))}
	c.Numbers, c.Cells = make([]float64, len(fields)), make([][]byte, len(fields))
	c.memos.inUse = make([]uint64, (len(fields)+63)/64)
	var features []int
	for k, field := range fields {
		if field.Role == format.Feature {
			features = append(features, k)
		} else if field.Role == format.Target || field.Side() {
			c.sides = append(c.sides, k)
		}
		if field.Text && c.lookups == nil {
			c.lookups, c.memos.byField = make([]lookup, len(fields)), make([]format.TextIndex, len(fields))
			c.memos.keys, c.memos.found = make([]uint64, len(fields)), make([]recalled, 0, len(fields))
		}
		c.memos.use(k, field.Text && field.Role == format.Feature && (l.Schema.Columns == nil || c.column(k).HashBits == 0))
	}
	c.numeric = slices.DeleteFunc(slices.Clone(features), func(k int) bool { return fields[k].Text })
	if l.Schema.Columns == nil { // before the survey
		c.features = make([]int32, len(features))
		return c
	}
	first := make([]int32, len(l.Schema.Columns)+1)
	for j := range l.Schema.Columns {
		first[j+1] = first[j] + int32(l.Schema.Columns[j].Width())
	}
	slices.SortFunc(features, func(a, b int) int { return cmp.Compare(fields[a].Column, fields[b].Column) })
	for _, k := range features {
		c.addSlots(k, first[fields[k].Column])
	}
	return c
}

func (c *Coder) addSlots(k int, feature int32) {
	slot := len(c.features)
	c.slots[k], c.features = slot, append(c.features, feature)
	if c.fields[k].Text {
		return
	}
	if n := len(c.moves) - 1; n >= 0 && c.moves[n].field+c.moves[n].n == k && c.moves[n].slot+c.moves[n].n == slot {
		c.moves[n].n++
	} else {
		c.moves = append(c.moves, move{k, slot, 1})
	}
	if c.column(k).Missing {
		c.indicators, c.features = append(c.indicators, slot+1), append(c.features, feature+1)
	}
}

func (c *Coder) column(k int) *format.Column { return &c.layout.Schema.Columns[c.fields[k].Column] }

// Entries is the most that a row has, but for those that Count adds.
func (c *Coder) Entries() int64 { return int64(len(c.features)) }

// Counts reports whether a survey must pass each row to Count.
func (c *Coder) Counts() bool { return c.layout.Table.Counted }

// Code adds the row to out.
func (c *Coder) Code(out *format.Sink) error {
	n := len(c.features)
	index, value := out.Room(n)
	add := out.Add
	if len(index) < n { // the survey left no room for zeros
		c.spareIndex, c.spareValue = slices.Grow(c.spareIndex, n), slices.Grow(c.spareValue, n)
		index, value, add = c.spareIndex, c.spareValue, out.AddCopy
	}
	index, value = index[:n], value[:n]
	copy(index, c.features)
	for _, slot := range c.indicators {
		value[slot] = 0
	}
	for _, r := range c.memos.found {
		slot := c.slots[r.field]
		index[slot], value[slot] = index[slot]+r.value, 1
	}
	var result outcome
	if err := c.codeOthers(index, value, &result, out); result.dropped {
		out.Dropped++
		return nil
	} else if err != nil {
		return err
	}
	for _, m := range c.moves {
		if m.n == 1 {
			value[m.slot] = c.Numbers[m.field]
		} else {
			copy(value[m.slot:m.slot+m.n], c.Numbers[m.field:])
		}
	}
	var row sides
	if err := c.readSides(&row); err != nil {
		return err
	}
	if result.unscored != "" {
		out.Found.Add(format.Subject{Flaw: format.Unscored}, out.Lines, []byte(result.unscored))
		out.Unscored, index, value = append(out.Unscored, int(out.Rows)), nil, nil
	}
	if result.unlabelled || result.unscored != "" {
		row.label = math.NaN()
	}
	if err := add(row.label, row.weight, index, value); err != nil {
		return err
	}
	out.Annotate(row.offset, row.fold, row.event)
	for _, k := range c.layout.Table.Keep {
		out.Kept = append(out.Kept, format.Unescape(string(c.Cells[k])))
	}
	return nil
}

// codeOthers puts the categories in their slots, and all else in Numbers. It goes on after a fault, which does not
// matter if the row is then dropped.
func (c *Coder) codeOthers(index []int32, value []float64, result *outcome, out *format.Sink) (err error) {
	for _, k := range c.Others {
		field, cell := &c.fields[k], c.Cells[k]
		switch {
		case field.Role == format.Omitted:
			result.dropped = result.dropped || lacks(field, cell)
		case !field.Text:
			if !c.readCell(k) {
				err = cmp.Or(err, c.replaceNumber(k, value, result, out))
			}
		default:
			code := c.lookUp(k, cell)
			if code >= 0 {
				c.memos.remember(k, code)
			} else {
				var fault error
				code, fault = c.replaceCategory(k, code, result, out)
				err = cmp.Or(err, fault)
			}
			if slot := c.slots[k]; field.Role == format.Target {
				c.Numbers[k] = classNumber(code)
			} else if code >= 0 {
				index[slot], value[slot] = index[slot]+code, 1
			} else {
				value[slot] = 0
			}
		}
	}
	return err
}

// classNumber is NaN for a missing label, and −1 for one that the model lacks.
func classNumber(code int32) float64 {
	if code == missingCode {
		return math.NaN()
	}
	return float64(code)
}

// readCell puts the number in a numeric field's cell into Numbers, and reports whether there is one.
func (c *Coder) readCell(k int) (ok bool) {
	field, cell := &c.fields[k], c.Cells[k]
	if len(cell) == 0 {
		return false
	}
	c.Numbers[k], ok = readNumber(cell, c.layout.Table.Dialect, &field.Notation)
	if !ok && field.Role == format.Fold && !lacks(field, cell) {
		c.Numbers[k], ok = foldNumber(cell), true
	}
	return ok
}
