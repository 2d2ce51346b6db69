package format

import "encoding/binary"

// HashText hashes a cell to 64 bits, which then stand for it: two of 10,000 texts collide in one column of 10¹¹.
// It is never 0.
func HashText(text []byte) uint64 {
	hash := rowFactor * uint64(len(text)+1)
	for ; len(text) > 16; text = text[16:] {
		hash = mix(binary.LittleEndian.Uint64(text)^valueFactor, binary.LittleEndian.Uint64(text[8:])^hash)
	}
	// The last words are read past the text's end and then masked, since a branch on the length cannot be predicted.
	mask := &firstBytes[len(text)]
	if cap(text) < 16 {
		text = append(make([]byte, 0, 16), text...)
	}
	first, second := binary.LittleEndian.Uint64(text[:8]), binary.LittleEndian.Uint64(text[8:16])
	return mix(mix(first&mask[0]^valueFactor, second&mask[1]^hash), rowFactor) | 1
}

// firstBytes[n] masks the first n bytes of two words.
var firstBytes = func() (masks [17][2]uint64) {
	for n := range masks {
		masks[n] = [2]uint64{1<<(8*n) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	return masks
}()

// A TextIndex maps the results of HashText to numbers. A Go map would take as long as all the rest of reading a cell.
type TextIndex struct {
	slots []textSlot // a power of two of them, at most half in use, probed linearly
	used  int
}

type textSlot struct {
	hash  uint64
	value int32
}

// Len counts the entries.
func (x *TextIndex) Len() int { return x.used }

// slot returns where a hash is, or belongs.
func (x *TextIndex) slot(hash uint64) *textSlot {
	for at := hash >> 1; ; at++ {
		if s := &x.slots[at&uint64(len(x.slots)-1)]; s.hash == hash || s.hash == 0 {
			return s
		}
	}
}

// Get looks a hash up.
func (x *TextIndex) Get(hash uint64) (value int32, found bool) {
	if x.used == 0 {
		return 0, false
	}
	s := x.slot(hash)
	return s.value, s.hash != 0
}

// Put adds a hash that is not there yet.
func (x *TextIndex) Put(hash uint64, value int32) {
	const fewestSlots, small, spread = 16, 1 << 14, 8 // a small index is kept sparse, since a second probe is mispredicted
	if old := x.slots; 2*x.used >= len(old) || len(old) < small && spread*x.used >= len(old) {
		x.slots = make([]textSlot, max(fewestSlots, 2*len(old)))
		for _, s := range old {
			if s.hash != 0 {
				*x.slot(s.hash) = s
			}
		}
	}
	*x.slot(hash) = textSlot{hash, value}
	x.used++
}
