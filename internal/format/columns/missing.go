package columns

import (
	"fmt"
	"math"

	"proxfit/internal/format"
)

// An outcome is what a row's unusual cells have made of it.
type outcome struct {
	dropped    bool
	unlabelled bool   // it is left out of the metrics
	unscored   string // why it cannot be predicted
}

// replaceCategory returns the feature that stands for a missing or an unknown category, or else the code again.
func (c *Coder) replaceCategory(k int, code int32, result *outcome, out *format.Sink) (int32, error) {
	feature := c.fields[k].Role == format.Feature
	if code == missingCode {
		if feature && c.column(k).Missing {
			code = int32(c.column(k).Width() - 1)
		}
		return code, c.allowMissing(k, result)
	}
	if c.layout.Stored {
		out.Found.Add(format.Subject{Flaw: format.Unseen, Field: k}, out.Lines, c.Cells[k])
	} else if !feature {
		return code, format.ErrChanged
	}
	if feature && c.column(k).Pooled {
		code = int32(c.column(k).Values())
	}
	return code, nil
}

// replaceNumber deals with a numeric field whose cell is missing, or is other text.
func (c *Coder) replaceNumber(k int, value []float64, result *outcome, out *format.Sink) error {
	l, field, cell := c.layout, &c.fields[k], c.Cells[k]
	feature := field.Role == format.Feature
	switch {
	case feature && c.column(k).Missing:
		c.Numbers[k], value[c.slots[k]+1] = c.column(k).Fill, 1
	case feature:
		c.Numbers[k] = c.column(k).Fill
	case field.Role == format.Target:
		c.Numbers[k] = math.NaN()
	default:
		c.Numbers[k] = 1 // valid in every role
	}
	switch {
	case lacks(field, cell):
		return c.allowMissing(k, result)
	case feature && (c.column(k).Unused || l.Schema.Coerce && !l.Stored):
	case !l.Stored:
		return format.ErrUncounted
	case field.Side() || !l.Schema.Coerce && decimalFlag(cell, l.Table.Dialect) != "": // the fault is the whole file's
		return fmt.Errorf("column %s is numeric, but %s", format.Quote(field.Name), strayText(cell, l.Table.Dialect, field.Notation))
	case feature && !l.Schema.Coerce:
		result.unscored = fmt.Sprintf("in column %s, %s", format.Quote(field.Name), strayText(cell, l.Table.Dialect, field.Notation))
	default:
		out.Found.Add(format.Subject{Flaw: format.Stray, Field: k}, out.Lines, cell)
	}
	return nil
}

// allowMissing decides what becomes of a row that lacks a field.
func (c *Coder) allowMissing(k int, result *outcome) error {
	l, role := c.layout, c.fields[k].Role
	switch {
	case l.Stored && (role == format.Target || role == format.Feature && c.column(k).Unused):
	case c.dropsRow(k):
		result.dropped = true
	case role == format.Feature && l.Schema.Impute:
	case !l.Stored:
		return format.ErrUncounted
	case role == format.Weight || role == format.Event:
		result.unlabelled = true
	default:
		result.unscored = fmt.Sprintf("column %s is missing", format.Quote(c.fields[k].Name))
	}
	return nil
}

// dropsRow reports whether a row is left out if it lacks this field.
func (c *Coder) dropsRow(k int) bool {
	return c.layout.Table.DropMissing || c.layout.Table.Steps.Impute && c.fields[k].Role == format.Target && !c.layout.Table.SideFiles
}
