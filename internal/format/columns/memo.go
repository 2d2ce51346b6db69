package columns

import (
	"math/bits"

	"proxfit/internal/format"
)

// memos spare a text feature's cell all work but a hash and a probe, if the Coder has met the same bytes in that field.
// They hold only what has no other effect: in a census a text's place in Texts.Sample, and afterwards a category's code.
type memos struct {
	byField []format.TextIndex // by the cell as it is written, with its quotes and padding
	inUse   []uint64           // a bit for each field
	keys    []uint64           // by field, if keyed
	keyed   bool               // the row has been through Recall
	found   []recalled         // with room for all fields
}

type recalled struct{ field, value int32 }

// Reset begins a row.
func (c *Coder) Reset() {
	c.Others, c.memos.found, c.memos.keyed = c.Others[:0], c.memos.found[:0], false
}

// Recall takes those of the 64 fields from first on whose cells it knows, and returns their bits. Field k's cell is
// line[starts[k]:starts[k+1]-1]. If it is called for any field of a row, it must be for all.
func (c *Coder) Recall(line []byte, starts []int32, first int) (known uint64) {
	m, wanted := &c.memos, c.memos.inUse[first/64]
	if wanted == 0 {
		return 0
	}
	m.keyed = true
	// All hashes come first, so that the probes' cache misses overlap.
	hashCells(line, starts[first:], wanted, m.keys[first:])
	return m.probe(first, wanted)
}

func hashCells(line []byte, starts []int32, wanted uint64, keys []uint64) {
	for ; wanted != 0; wanted &= wanted - 1 {
		k := bits.TrailingZeros64(wanted)
		keys[k] = format.HashText(line[starts[k] : starts[k+1]-1])
	}
}

func (m *memos) probe(first int, wanted uint64) (known uint64) {
	found, n := m.found[:cap(m.found)], len(m.found)
	for ; wanted != 0; wanted &= wanted - 1 {
		k := first + bits.TrailingZeros64(wanted)
		if value, ok := m.byField[k].Get(m.keys[k]); ok {
			found[n], n, known = recalled{int32(k), value}, n+1, known|wanted&-wanted
		}
	}
	m.found = m.found[:n]
	return known
}

// use has Recall look at a field, or no longer.
func (m *memos) use(k int, on bool) {
	m.inUse[k/64] &^= 1 << (k % 64)
	if on {
		m.inUse[k/64] |= 1 << (k % 64)
	}
}

// remember keeps the value of field k's cell, which Recall has missed.
func (m *memos) remember(k int, value int32) {
	if m.keyed && m.inUse[k/64]>>(k%64)&1 == 1 && m.byField[k].Len() < manyCategories {
		m.byField[k].Put(m.keys[k], value)
	}
}
