package columns

import (
	"math"

	"proxfit/internal/format"
)

// Count adds the row to the census, unless it will be dropped.
func (c *Coder) Count(s *format.Survey) error {
	census, steps := s.Census, &c.layout.Table.Steps
	census.Reserve(len(c.fields))
	complete, dropped, valid := true, false, true
	texts := c.Others[:0] // those to count, once the row is known to stay
	for _, k := range c.Others {
		field, cell := &c.fields[k], c.Cells[k]
		if field.Text && !format.IsMissing(cell) {
			texts = append(texts, k)
			continue
		}
		if !field.Text && c.readCell(k) {
			continue
		}
		feature, missing := field.Role == format.Feature, lacks(field, cell)
		if !field.Text {
			c.Numbers[k], valid = math.NaN(), valid && feature
			if feature && steps.Impute {
				s.Entries++ // its indicator
			}
		}
		if missing {
			complete, dropped, c.Cells[k] = false, dropped || c.dropsRow(k), nil
			if !feature || !steps.Impute || dropped {
				s.Found.Add(format.Subject{Flaw: format.Missing, Field: k}, s.Lines, cell)
			}
		}
		texts = append(texts, k)
	}
	if dropped {
		return nil
	}
	census.Rows++
	if complete {
		census.Complete++
	}
	for _, r := range c.memos.found {
		census.Fields[r.field].Texts.AddAgain(r.value)
	}
	c.countCells(texts, s)
	for _, k := range c.numeric {
		if x := c.Numbers[k]; !math.IsNaN(x) {
			census.Fields[k].AddNumber(x)
		}
	}
	if !valid {
		return nil
	}
	return c.readSides(new(sides))
}

// countCells counts the cells of some fields, which are nil where they are missing.
func (c *Coder) countCells(fields []int, s *format.Survey) {
	for _, k := range fields {
		field, census, cell := &c.fields[k], &s.Census.Fields[k], c.Cells[k]
		if cell == nil {
			census.Missing++
			continue
		}
		if census.Texts == nil {
			census.Texts = &format.Texts{Limit: manyCategories}
			if field.Forced && (field.Role != format.Feature || !hashes(c.layout.Table.Steps)) {
				census.Texts.Limit = format.MaxCategories
			}
		}
		switch place, holds := census.Texts.Add(cell); {
		case !field.Text:
			s.Found.Add(format.Subject{Flaw: format.Stray, Field: k}, s.Lines, cell)
		case holds:
			c.memos.remember(k, place)
		default:
			c.memos.use(k, false)
		}
	}
}
