package wire

import (
	"encoding/binary"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/memory"
)

// A Reader takes a message apart. After the first malformed field it reads only zeros and empty vectors,
// and Err says why. Keep one and Reset it: it then allocates nothing.
type Reader struct {
	codec    *Codec
	rest     []byte
	err      error
	expanded []byte
	index    []int32
	aligned  [512]float64 // for vector instructions, since a field may start at any byte
}

// NewReader returns a Reader with nothing to read.
func (c *Codec) NewReader() *Reader { return &Reader{codec: c} }

// Reset starts on a message, which must not change while it is being read.
func (r *Reader) Reset(message []byte) {
	r.rest, r.err = message, nil
	if len(message) == 0 {
		return
	}
	switch method := Compression(r.take(1)[0]); method {
	case Off:
	case S2, Zstd:
		r.expand(method, min(maxExpansion*len(message), maxCompressed))
	default:
		r.fail("unknown compression")
	}
}

func (r *Reader) expand(method Compression, limit int) {
	size := r.count(limit)
	block := r.take(r.count(len(r.rest)))
	if r.err != nil {
		return
	}
	r.expanded = resized(r.expanded, size)
	if err := r.codec.expand(r.expanded, block, method); err != nil {
		r.fail(fmt.Sprintf("%v: %v", method, err))
		return
	}
	r.rest = r.expanded
}

// Err returns the first error since Reset.
func (r *Reader) Err() error { return r.err }

// Int reads a field written by Writer.Int.
func (r *Reader) Int() int {
	zigzag := r.uvarint()
	return int(zigzag>>1) ^ -int(zigzag&1)
}

// Float reads a field written by Writer.Float.
func (r *Reader) Float() float64 {
	if b := r.take(floatSize); r.err == nil {
		return floatAt(b, 0)
	}
	return 0
}

// Dense overwrites dst with a field of that length written by Writer.Dense or Writer.Sparse.
func (r *Reader) Dense(dst []float64) {
	index, values, whole := r.vector(len(dst))
	if whole {
		copy(memory.Bytes(dst), values)
		return
	}
	clear(dst)
	for k, j := range index {
		dst[j] = floatAt(values, k)
	}
}

// AddTo is Dense, but adds to dst, in time proportional to the field's size.
func (r *Reader) AddTo(dst []float64) {
	index, values, whole := r.vector(len(dst))
	if whole {
		for rest := dst; len(rest) > 0; {
			n := copy(memory.Bytes(r.aligned[:]), values[:floatSize*len(rest)]) / floatSize
			floats.Add(rest[:n], r.aligned[:n])
			rest, values = rest[n:], values[floatSize*n:]
		}
	}
	for k, j := range index {
		dst[j] += floatAt(values, k)
	}
}

// Sparse overwrites dst with the entries given to Writer.Sparse, or the non-zeros given to Writer.Dense.
func (r *Reader) Sparse(dst *Sparse, length int) {
	l, count := r.head(length)
	stored := count
	if l == dense {
		stored = length
	} else {
		dst.Index = r.indices(dst.Index, l, count, length)
	}
	values := r.take(floatSize * stored)
	if r.err != nil {
		dst.Index, dst.Value = dst.Index[:0], dst.Value[:0]
		return
	}
	dst.Value = resized(dst.Value, stored)
	copy(memory.Bytes(dst.Value), values)
	switch {
	case l == dense && count == length:
		dst.Index = allIndices(dst.Index, length)
	case l == dense:
		dropZeros(dst)
	}
}

// Values reads a field written by Writer.Values.
func (r *Reader) Values(dst []float64) { r.Dense(dst) }

// Indices reads a field written by Writer.Indices, reusing dst's memory.
func (r *Reader) Indices(dst []int32, length int) []int32 {
	l, count := r.head(length)
	return r.indices(dst, l, count, length)
}

// Streamed overwrites dst with a field written by Writer.Streamed.
func (r *Reader) Streamed(s *Stream, dst *Sparse, length int) {
	switch l, count := r.head(length); {
	case l != changes:
		s.last = r.indices(s.last, l, count, length)
	case count > 0:
		r.index = r.indices(r.index, deltas, count, length)
		s.last, s.spare = symmetricDifference(s.spare, s.last, r.index), s.last
	}
	dst.Index = append(dst.Index[:0], s.last...)
	dst.Value = resized(dst.Value, len(s.last))
	r.Values(dst.Value)
	if r.err != nil {
		dst.Index, dst.Value = dst.Index[:0], dst.Value[:0]
	}
}

// vector returns a field's values, and either their indices or that there is one for each position.
func (r *Reader) vector(length int) (index []int32, values []byte, whole bool) {
	l, count := r.head(length)
	if l == dense {
		values = r.take(floatSize * length)
		return nil, values, r.err == nil
	}
	r.index = r.indices(r.index, l, count, length)
	values = r.take(floatSize * count)
	if r.err != nil {
		return nil, nil, false
	}
	return r.index, values, false
}

func (r *Reader) head(length int) (layout, int) {
	head := r.count(length<<layoutBits | int(changes))
	return layout(head) % (1 << layoutBits), head >> layoutBits
}

func (r *Reader) indices(dst []int32, l layout, count, length int) []int32 {
	switch {
	case l == deltas && count <= len(r.rest):
		dst = resized(dst, count)
		r.deltas(dst, length)
	case l == bitmap && count <= 8*len(r.rest):
		dst = resized(dst, count)
		r.bitmap(dst, length)
	case l == dense && count == length:
		dst = allIndices(dst, length)
	default:
		r.fail("not a set of indices")
	}
	if r.err != nil {
		return dst[:0]
	}
	return dst
}

func (r *Reader) deltas(dst []int32, length int) {
	in, at, next := r.rest, 0, uint64(0)
	for k := range dst {
		if at < len(in) && in[at] < 0x80 {
			next += uint64(in[at])
			at++
		} else {
			skipped, size := binary.Uvarint(in[at:])
			if size <= 0 || skipped > math.MaxInt32 {
				r.fail("malformed index")
				return
			}
			next += skipped
			at += size
		}
		dst[k] = int32(next)
		next++
	}
	r.rest = in[at:]
	if next > uint64(length) {
		r.fail("index out of range")
	}
}

func (r *Reader) bitmap(dst []int32, length int) {
	set := bitset(r.take(bitmapSize(length)))
	if set.count() != len(dst) {
		r.fail("bitmap has the wrong count")
		return
	}
	set.list(dst)
	if len(dst) > 0 && uint32(dst[len(dst)-1]) >= uint32(length) {
		r.fail("index out of range")
	}
}

// count reads a varint that may be at most limit.
func (r *Reader) count(limit int) int {
	v := r.uvarint()
	if v > uint64(limit) {
		r.fail("count out of range")
		return 0
	}
	return int(v)
}

func (r *Reader) uvarint() uint64 {
	v, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail("missing or malformed number")
		return 0
	}
	r.rest = r.rest[size:]
	return v
}

func (r *Reader) take(n int) []byte {
	if n > len(r.rest) {
		r.fail("ends too soon")
		return nil
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *Reader) fail(why string) {
	if r.err == nil {
		r.err = fmt.Errorf("%w: %s", ErrCorrupt, why)
	}
	r.rest = nil
}

func floatAt(values []byte, k int) float64 {
	return math.Float64frombits(binary.NativeEndian.Uint64(values[floatSize*k : floatSize*k+floatSize]))
}

func allIndices(dst []int32, length int) []int32 {
	dst = resized(dst, length)
	for j := range dst {
		dst[j] = int32(j)
	}
	return dst
}

// dropZeros turns a whole vector in v.Value into its entries.
func dropZeros(v *Sparse) {
	index, values := v.Index[:0], v.Value[:0]
	for j, value := range v.Value {
		if math.Float64bits(value) != 0 {
			index, values = append(index, int32(j)), append(values, value)
		}
	}
	v.Index, v.Value = index, values
}
