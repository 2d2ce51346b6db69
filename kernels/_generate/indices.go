package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// rises uses AVX2 under both instruction sets, since it waits for memory.
func rises(isa) {
	const lanes, ahead = 8, 2048 // indices; bytes
	index, pairs, i, count := base("index"), length("index"), counter(), counter()
	DECQ(pairs)
	steps(i, pairs, lanes, func() {
		at, greater, bits := Mem{Base: index, Index: i, Scale: 4}, YMM(), GP64()
		PREFETCHT0(at.Offset(ahead))
		VMOVDQU(at.Offset(4), greater)
		VPCMPGTD(at, greater, greater)
		VMOVMSKPS(greater, bits.As32())
		POPCNTL(bits.As32(), bits.As32())
		ADDQ(bits, count)
	})
	Store(count, ReturnIndex(0))
}
