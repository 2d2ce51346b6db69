package wire

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"proxfit/internal/memory"
)

// A Writer builds a message field by field. Keep one and Reset it: it then allocates nothing.
// It panics on indices that do not ascend within the vector's length.
type Writer struct {
	codec      *Codec
	message    []byte
	compressed []byte
	index      []int32
	nonZeros   bitset
}

// NewWriter returns a Writer with an empty message.
func (c *Codec) NewWriter() *Writer {
	return &Writer{codec: c, message: []byte{byte(Off)}}
}

// Reset starts a new message.
func (w *Writer) Reset() { w.message = w.message[:1] }

// Bytes returns the message, which is valid until the Writer is next used.
func (w *Writer) Bytes() []byte {
	fields := w.message[1:]
	if method := w.codec.method(fields); method != Off {
		w.compressed = w.codec.compress(w.compressed, fields, method)
		if len(w.compressed) < len(w.message) {
			return w.compressed
		}
	}
	return w.message
}

// Int appends v: one byte if it is small.
func (w *Writer) Int(v int) { w.message = binary.AppendVarint(w.message, int64(v)) }

// Float appends v.
func (w *Writer) Float(v float64) {
	w.message = binary.NativeEndian.AppendUint64(w.message, math.Float64bits(v))
}

// Dense appends x, without its zeros where that is shorter by an eighth.
func (w *Writer) Dense(x []float64) {
	// Picking values out and scattering them costs several plain copies, which a slight saving does not repay.
	const slightest = 8
	count := len(x)
	if first := slices.Index(x, 0); first >= 0 && slightest*(len(x)-first) <= len(x) { // too few zeros, and no list is needed
		count = first + w.nonZeros.mark(x[first:])
	} else if first >= 0 {
		count = w.nonZeros.mark(x)
	}
	if saved := floatSize*(len(x)-count) - min(count, bitmapSize(len(x))); slightest*saved <= floatSize*len(x) {
		w.head(dense, count)
		w.message = append(w.message, memory.Bytes(x)...)
		return
	}
	w.index = resized(w.index, count)
	w.nonZeros.list(w.index)
	if !w.tryDeltas(w.index, len(x)) {
		w.head(bitmap, count)
		w.message = append(w.message, w.nonZeros[:bitmapSize(len(x))]...)
	}
	out := w.extend(floatSize * count)
	for k, j := range w.index {
		binary.NativeEndian.PutUint64(out[floatSize*k:floatSize*k+floatSize], math.Float64bits(x[j]))
	}
}

// Sparse appends the entries of a vector of the given length, in time proportional to their number.
// An entry whose value is zero stays an entry.
func (w *Writer) Sparse(v Sparse, length int) {
	w.Indices(v.Index, length)
	w.message = append(w.message, memory.Bytes(v.Value[:len(v.Index)])...)
}

// Values appends values whose indices the receiver knows. Zeros among them are skipped as by Dense.
func (w *Writer) Values(x []float64) { w.Dense(x) }

// Indices appends an ascending set of indices below length.
func (w *Writer) Indices(index []int32, length int) {
	checkAscending(index, length)
	switch {
	case len(index) == length:
		w.head(dense, length)
	case !w.tryDeltas(index, length):
		w.head(bitmap, len(index))
		bitset(w.extend(bitmapSize(length))).set(index)
	}
}

// tryDeltas writes the head and deltas of a set of indices, unless a bitmap would be shorter.
func (w *Writer) tryDeltas(index []int32, length int) bool {
	start, limit := len(w.message), bitmapSize(length)
	if len(index) >= limit {
		return false
	}
	w.head(deltas, len(index))
	if w.deltas(index) > limit {
		w.message = w.message[:start]
		return false
	}
	return true
}

// Streamed is Sparse, but sends only how the indices differ from the last ones on s where that is shorter.
func (w *Writer) Streamed(s *Stream, v Sparse, length int) {
	if slices.Equal(v.Index, s.last) {
		w.head(changes, 0)
	} else {
		w.changedIndices(s, v.Index, length)
		s.last = append(s.last[:0], v.Index...)
	}
	w.Values(v.Value[:len(v.Index)])
}

// changedIndices writes both the whole set and its changes, and keeps the shorter.
func (w *Writer) changedIndices(s *Stream, index []int32, length int) {
	start := len(w.message)
	w.Indices(index, length)
	middle := len(w.message)
	w.index = symmetricDifference(w.index, s.last, index)
	if len(w.index) >= middle-start {
		return
	}
	w.head(changes, len(w.index))
	w.deltas(w.index)
	if changed := w.message[middle:]; len(changed) < middle-start {
		w.message = append(w.message[:start], changed...)
	} else {
		w.message = w.message[:middle]
	}
}

func (w *Writer) head(l layout, count int) {
	w.message = binary.AppendUvarint(w.message, uint64(count)<<layoutBits|uint64(l))
}

// deltas returns the number of bytes it wrote.
func (w *Writer) deltas(index []int32) int {
	out, next := w.message, int32(0)
	for _, j := range index {
		out = binary.AppendUvarint(out, uint64(j-next))
		next = j + 1
	}
	size := len(out) - len(w.message)
	w.message = out
	return size
}

// extend lengthens the message by n bytes and returns them.
func (w *Writer) extend(n int) []byte {
	start := len(w.message)
	w.message = slices.Grow(w.message, n)[:start+n]
	return w.message[start:]
}

func checkAscending(index []int32, length int) {
	previous := int32(-1)
	for _, j := range index {
		if j <= previous {
			panic(fmt.Sprintf("wire: index %d follows %d", j, previous))
		}
		previous = j
	}
	if int(previous) >= length {
		panic(fmt.Sprintf("wire: index %d in a vector of length %d", previous, length))
	}
}
