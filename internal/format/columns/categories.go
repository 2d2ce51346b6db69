package columns

import (
	"cmp"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strings"
	"unicode/utf8"

	"proxfit/internal/format"
)

// A text column looks like an identifier if it has
const (
	manyCategories    = 10_000 // more different texts than this, however many rows there are,
	allDifferentRows  = 5      // or a different text in each of at least so many rows,
	halfDifferentRows = 20     // or in over half of at least so many.
)

// LegacyNote tells of text that is not UTF-8.
const LegacyNote = "some text is not UTF-8, and was read as Windows-1252; if names look wrong, save the file as UTF-8"

// categories are those of a text field.
type categories struct {
	levels   []level // by name; only a sample of them unless exact
	exact    bool
	distinct int64
	cells    int64  // that are not missing
	merged   string // an example of spellings that only a loose key makes one
}

func (c *categories) names() (names []string) {
	for _, l := range c.levels {
		names = append(names, l.name)
	}
	return names
}

func (c *categories) asCells() (cells [][]byte) {
	for _, l := range c.levels {
		cells = append(cells, []byte(l.name))
	}
	return cells
}

// categoriesOf merges the spellings that the census has found.
func (p *plan) categoriesOf(k int) categories {
	texts := cmp.Or(p.census(k).Texts, &format.Texts{})
	c := categories{exact: texts.Shift == 0, cells: texts.Cells}
	slices.SortFunc(texts.Sample, func(a, b format.TextCount) int { return strings.Compare(a.Text, b.Text) })
	byKey := map[string]level{}
	for _, text := range texts.Sample {
		if !utf8.ValidString(text.Text) {
			p.Notef(LegacyNote)
		}
		l := level{format.CleanText(text.Text), text.Count, text.Count}
		key := spellingKey(l.name, p.Table.Mark, p.loose(k))
		if earlier, seen := byKey[key]; seen {
			if canonical(earlier.name, p.Table.Mark) != canonical(l.name, p.Table.Mark) {
				c.merged = cmp.Or(c.merged, fmt.Sprintf("such as %s and %s", format.Quote(earlier.name), format.Quote(l.name)))
			}
			l = l.merged(earlier)
		}
		byKey[key] = l
	}
	c.levels = slices.SortedFunc(maps.Values(byKey), func(a, b level) int { return strings.Compare(a.name, b.name) })
	c.distinct = min(int64(len(c.levels))<<texts.Shift, c.cells)
	return c
}

func (p *plan) loose(k int) bool { return p.MergeSpellings && !p.Table.Fields[k].Forced }

// unique reports whether nearly every row has a value of its own.
func (c *categories) unique(name string) bool {
	const nearlyAll = 0.9 // well clear of the error of a sampled count
	return float64(c.distinct) > nearlyAll*float64(c.cells) && (c.cells >= allDifferentRows || c.cells > 1 && identifierName.MatchString(name))
}

// tooMany reports whether a feature for each category is probably a mistake.
func (c *categories) tooMany(name string) bool {
	return !c.exact || c.distinct == c.cells && c.unique(name) || c.cells >= halfDifferentRows && 2*c.distinct > c.cells
}

func (p *plan) findClasses(k int) {
	field, c := &p.Table.Fields[k], p.categoriesOf(k)
	p.Schema.Classes, p.Schema.LooseTarget = c.names(), p.loose(k)
	if p.checkText(field, &c) && (!c.exact || !field.Forced && c.tooMany(field.Name)) {
		p.refuseMany(field, &c)
	}
	if c.merged != "" {
		p.did(mergedSpellings, field, c.merged)
	}
}

// codeText completes a text feature's column, and reports whether it stays.
func (p *plan) codeText(k int, column *format.Column) bool {
	field, c, missing := &p.Table.Fields[k], p.categoriesOf(k), p.census(k).Missing
	if !p.checkText(field, &c) {
		return true
	}
	identifier := p.DropIdentifiers && !field.Forced
	many := !c.exact || !field.Forced && p.minCount() < 2 && c.tooMany(field.Name) // pooling deals with fewer
	column.Missing = missing > 0
	switch {
	case identifier && (c.unique(field.Name) && (c.cells >= halfDifferentRows || missing == 0) || many && !hashes(p.Steps)):
		p.did(droppedIdentifier, field, "")
		return false
	case many && hashes(p.Steps), p.HashBits > 0 && c.distinct > 1<<p.HashBits:
		column.HashBits = cmp.Or(p.HashBits, c.hashBits())
		p.did(hashed, field, fmt.Sprintf("%s into %d features", c.describe(), column.Values()))
	case many:
		p.refuseMany(field, &c)
	default:
		rare := c.pool(p.minCount())
		column.Categories, column.Pooled, column.Loose = c.names(), rare > 0, p.loose(k)
		switch constant := column.Width() == 1 && p.DropConstant; {
		case constant && column.Pooled:
			p.did(droppedRare, field, "")
			return false
		case constant:
			p.did(droppedConstant, field, "")
			return false
		case column.Pooled:
			p.did(pooled, field, fmt.Sprintf("%d of %d", rare, c.distinct))
		}
		if c.merged != "" {
			p.did(mergedSpellings, field, c.merged)
		}
	}
	if column.Missing {
		p.did(missingLevel, field, format.Count(missing, "row"))
	}
	return true
}

// pool removes the levels with too few rows, and counts them. One alone would only lose its name, so it stays.
func (c *categories) pool(minCount int64) (rare int) {
	common := slices.DeleteFunc(slices.Clone(c.levels), func(l level) bool { return l.rows < minCount })
	if len(common) >= len(c.levels)-1 {
		return 0
	}
	rare, c.levels = len(c.levels)-len(common), common
	return rare
}

// hashBits gives about a feature for each value, while a feature has on average the rows that pooling asks for.
func (c *categories) hashBits() int {
	const least, most, rowsPerFeature = 4, 18, 10
	return min(max(bits.Len64(uint64(min(2*c.distinct, c.cells/rowsPerFeature)))-1, least), most)
}

func (c *categories) describe() string {
	if c.exact {
		return format.Count(c.distinct, "different value")
	}
	return "about " + format.Count(c.distinct, "different value")
}
