package columns

import "proxfit/internal/format"

// The codes of a cell that is none of a column's categories.
const (
	unknownCode = -1
	missingCode = -2
)

// A lookup finds the categories of one text field.
type lookup struct {
	ready    bool
	hashBits int
	loose    bool
	exact    map[string]int32
	byKey    map[string]int32 // unknownCode where the model keeps several spellings apart
	cache    format.TextIndex // by the cell as it is written
}

// lookUp returns the number of a cell's category, or its hash value.
func (c *Coder) lookUp(k int, cell []byte) int32 {
	const spare = 1 << 16 // cached cells beyond the categories: other spellings, and pooled values
	l := &c.lookups[k]
	if !l.ready {
		c.setUpLookup(k)
	}
	if l.hashBits > 0 {
		if lacks(&c.fields[k], cell) {
			return missingCode
		}
		return int32(hashCategory(cell, c.layout.Table.Mark) & (1<<l.hashBits - 1))
	}
	hash := format.HashText(cell)
	code, cached := l.cache.Get(hash)
	if !cached {
		code = c.search(k, cell)
		if l.cache.Len() < len(l.exact)+spare {
			l.cache.Put(hash, code)
		}
	}
	return code
}

func (c *Coder) setUpLookup(k int) {
	l, categories := &c.lookups[k], c.layout.Schema.Classes
	l.ready, l.loose = true, c.layout.Schema.LooseTarget
	if c.fields[k].Role == format.Feature {
		categories, l.hashBits, l.loose = c.column(k).Categories, c.column(k).HashBits, c.column(k).Loose
	}
	l.exact, l.byKey = make(map[string]int32, len(categories)), make(map[string]int32, len(categories))
	for code, category := range categories {
		key := spellingKey(category, c.layout.Table.Mark, l.loose)
		if _, taken := l.byKey[key]; taken {
			l.byKey[key] = unknownCode
		} else {
			l.byKey[key] = int32(code)
		}
		l.exact[category] = int32(code)
	}
}

func (c *Coder) search(k int, cell []byte) int32 {
	l, text := &c.lookups[k], format.CleanText(string(cell))
	if code, found := l.exact[text]; found && len(cell) > 0 {
		return code
	}
	if lacks(&c.fields[k], cell) {
		return missingCode
	}
	if code, found := l.byKey[spellingKey(text, c.layout.Table.Mark, l.loose)]; found {
		return code
	}
	return unknownCode
}
