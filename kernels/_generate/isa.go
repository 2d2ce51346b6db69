package main

import (
	"fmt"
	"math"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An isa hides what differs between AVX2 and AVX-512.
type isa struct {
	lanes int // float64 values in a register
}

var isas = map[string]isa{"AVX2": {4}, "AVX512": {8}}

type vector = reg.VecVirtual

func (v isa) wide() bool { return v.lanes == 8 }

func (v isa) register() vector {
	if v.wide() {
		return ZMM()
	}
	return YMM()
}

func (v isa) zero() vector {
	r := v.register()
	VXORPD(r, r, r)
	return r
}

func (v isa) zeros(n int) []vector {
	rs := make([]vector, n)
	for i := range rs {
		rs[i] = v.zero()
	}
	return rs
}

func (v isa) broadcast(from Op) vector {
	r := v.register()
	VBROADCASTSD(from, r)
	return r
}

// apply returns a∘b in a new register. Go's assembler takes the operands in reverse.
func (v isa) apply(instruction func(...Op), a, b Op) vector {
	r := v.register()
	instruction(b, a, r)
	return r
}

// Predicates of VCMPPD.
const (
	equal    = 0x00
	less     = 0x11
	notBelow = 0x15 // true for NaN too
)

// where returns yes in the lanes where a and b meet the predicate, and no in the others.
func (v isa) where(a vector, predicate uint8, b, yes, no vector) vector {
	r := v.register()
	if v.wide() {
		mask := K()
		VCMPPD(U8(predicate), b, a, mask)
		VBLENDMPD(yes, no, mask, r)
	} else {
		mask := YMM()
		VCMPPD(U8(predicate), b, a, mask)
		VBLENDVPD(mask, yes, no, r)
	}
	return r
}

// fold adds a register's upper half to its lower until four lanes are left.
func (v isa) fold(x vector) reg.Register {
	if !v.wide() {
		return x
	}
	r := YMM()
	VEXTRACTF64X4(U8(1), x, r)
	VADDPD(x.AsY(), r, r)
	return r
}

// total returns the sum of all lanes of all terms.
func (v isa) total(terms ...vector) vector {
	for _, term := range terms[1:] {
		VADDPD(term, terms[0], terms[0])
	}
	four, two, high := YMM(), XMM(), XMM()
	VMOVAPD(v.fold(terms[0]), four)
	VEXTRACTF128(U8(1), four, two)
	VADDPD(four.AsX(), two, two)
	VUNPCKHPD(two, two, high)
	VADDSD(high, two, two)
	return two
}

// totals returns the sums of four registers' lanes, side by side.
func (v isa) totals(x []vector) vector {
	var pairs [2]vector
	for i := range pairs {
		a, b := x[2*i], x[2*i+1]
		pairs[i] = v.apply(VADDPD, v.apply(VUNPCKLPD, a, b), v.apply(VUNPCKHPD, a, b))
	}
	first, second := v.fold(pairs[0]), v.fold(pairs[1])
	low, high := YMM(), YMM()
	if v.wide() {
		VSHUFF64X2(U8(0), second, first, low)
		VSHUFF64X2(U8(3), second, first, high)
	} else {
		VPERM2F128(U8(0x20), second, first, low)
		VPERM2F128(U8(0x31), second, first, high)
	}
	VADDPD(high, low, low)
	return low
}

// pool holds the constants of all routines. It begins with a ramp from which
// AVX2 loads the mask of a partial register.
var pool = []uint64{math.MaxUint64, math.MaxUint64, math.MaxUint64, math.MaxUint64, 0, 0, 0, 0}

func poolAt(i int) Mem { return NewDataAddr(NewStaticSymbol("pool"), 8*i) }

func constantAt(b uint64) Mem {
	if !slices.Contains(pool, b) {
		pool = append(pool, b)
	}
	return poolAt(slices.Index(pool, b))
}

func (v isa) bits(b uint64) vector { return v.broadcast(constantAt(b)) }

func (v isa) constant(c float64) vector { return v.bits(math.Float64bits(c)) }

func emitConstants() {
	GLOBL("pool", RODATA|NOPTR)
	for i, b := range pool {
		DATA(8*i, U64(b))
	}
}

func base(name string) reg.Register { return Load(Param(name).Base(), GP64()) }

func length(name string) reg.Register { return Load(Param(name).Len(), GP64()) }

func word(name string) reg.Register { return Load(Param(name), GP64()) }

// address is where an argument or result lies. Using it avoids avo's Load and
// Store of floats, whose SSE encoding is slow among AVX instructions.
func address(c gotypes.Component) Mem {
	b, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

var labels int

func newLabel(name string) string {
	labels++
	return fmt.Sprintf("%s%d", name, labels)
}
