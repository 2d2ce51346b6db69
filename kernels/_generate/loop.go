package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// steps emits: for ; i+step <= end; i += step { body }.
func steps(i, end reg.Register, step int, body func()) {
	top, done := newLabel("loop"), newLabel("done")
	last := GP64()
	LEAQ(Mem{Base: end, Disp: -step}, last)
	CMPQ(i, last)
	JG(LabelRef(done))
	Label(top)
	body()
	ADDQ(U32(step), i)
	CMPQ(i, last)
	JLE(LabelRef(top))
	Label(done)
}

func counter() reg.Register {
	i := GP64()
	XORQ(i, i)
	return i
}

// A chunk is one register's worth of positions in a loop over float64 arrays.
type chunk struct {
	isa
	i    reg.Register
	copy int          // which copy of an unrolled body this is
	mask reg.Register // of the lanes that exist; nil if all do
}

// each emits body for the chunks that cover [0, n).
func (v isa) each(n reg.Register, unroll int, body func(chunk)) {
	v.eachFrom(counter(), n, unroll, body)
}

// eachFrom emits body for the chunks that cover [i, end). It changes i.
func (v isa) eachFrom(i, end reg.Register, unroll int, body func(chunk)) {
	if unroll > 1 {
		steps(i, end, unroll*v.lanes, func() {
			for u := range unroll {
				body(chunk{v, i, u, nil})
			}
		})
	}
	steps(i, end, v.lanes, func() { body(chunk{v, i, 0, nil}) })

	done, left := newLabel("done"), GP64()
	MOVQ(end, left)
	SUBQ(i, left)
	JZ(LabelRef(done))
	body(chunk{v, i, 0, v.firstLanes(left)})
	Label(done)
}

// firstLanes returns a mask of the first n lanes. It changes n.
func (v isa) firstLanes(n reg.GPVirtual) reg.Register {
	scratch := GP64()
	if v.wide() {
		mask := K()
		MOVQ(I32(-1), scratch)
		BZHIQ(n, scratch, scratch)
		KMOVW(scratch.As32(), mask)
		return mask
	}
	mask := YMM()
	LEAQ(poolAt(v.lanes), scratch)
	NEGQ(n)
	VMOVUPD(Mem{Base: scratch, Index: n, Scale: 8}, mask)
	return mask
}

func (c chunk) in(array reg.Register) Mem {
	return Mem{Base: array, Index: c.i, Scale: 8, Disp: 8 * c.lanes * c.copy}
}

// load gives zero in the lanes past the array's end, and does not touch their memory.
func (c chunk) load(array reg.Register) vector {
	r := c.register()
	switch {
	case c.mask == nil:
		VMOVUPD(c.in(array), r)
	case c.wide():
		VMOVUPD_Z(c.in(array), c.mask, r)
	default:
		VMASKMOVPD(c.in(array), c.mask, r)
	}
	return r
}

func (c chunk) store(array reg.Register, x vector) {
	switch {
	case c.mask == nil:
		VMOVUPD(x, c.in(array))
	case c.wide():
		VMOVUPD(x, c.mask, c.in(array))
	default:
		VMASKMOVPD(x, c.mask, c.in(array))
	}
}

// prefetch asks for what the arrays hold a little further on, once for each cache line.
func (c chunk) prefetch(arrays ...reg.Register) {
	const ahead = 1024 // bytes
	if c.lanes*c.copy%8 != 0 {
		return
	}
	for _, array := range arrays {
		PREFETCHT0(c.in(array).Offset(ahead))
	}
}
