package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// checkFours is checkRow for AVX2, which has no masks: it needs a multiple of four entries, and at least four.
func checkFours() {
	index, value := Load(Param("index").Base(), GP64()), Load(Param("value").Base(), GP64())
	left := Load(Param("index").Len(), GP64())
	base, offset, previous := GP64(), YMM(), XMM()
	Load(Param("base"), base.As32())
	INCL(base.As32())
	VMOVQ(base, offset.AsX())
	VPBROADCASTQ(offset.AsX(), offset)
	VMOVDQU(everyLane(1<<63), previous)
	zero, sum, zeros, order := YMM(), YMM(), YMM(), XMM()
	for _, v := range []vector{zero, sum, zeros} {
		VPXOR(v, v, v)
	}
	VPCMPEQD(zero.AsX(), zero.AsX(), order)

	Label("loop")
	j, word, t, u := YMM(), YMM(), YMM(), YMM()
	VMOVDQU(Mem{Base: index}, j.AsX())
	VPALIGNR(U8(12), previous, j.AsX(), previous)
	VPCMPGTD(previous, j.AsX(), previous)
	VPAND(previous, order, order)
	VMOVDQA(j.AsX(), previous)
	VMOVDQU(Mem{Base: value}, word)
	VPADDQ(word, word, t)
	VPCMPEQQ(zero, t, t)
	VPOR(t, zeros, zeros)
	VPANDN(word, t, word)

	VPMOVZXDQ(j.AsX(), j)
	VPADDQ(offset, j, j)
	VPMULUDQ(everyLane(indexFactor), j, j)
	VPSRLQ(U8(32), word, t)
	VPXOR(t, word, word)
	VPMULUDQ(j, t, t) // the product of 64 bits, from three of 32
	VPSRLQ(U8(32), j, u)
	VPMULUDQ(word, u, u)
	VPADDQ(u, t, t)
	VPSLLQ(U8(32), t, t)
	VPMULUDQ(j, word, word)
	VPADDQ(t, word, word)
	VPSRLQ(U8(32), word, t)
	VPXOR(t, word, word)
	VPADDQ(word, sum, sum)
	ADDQ(U8(4*4), index)
	ADDQ(U8(4*8), value)
	SUBQ(U8(4), left)
	JG(LabelRef("loop"))

	hash, flag := GP64(), GP8()
	VEXTRACTI128(U8(1), sum, t.AsX())
	VPADDQ(t, sum, sum)
	VPSRLDQ(U8(8), sum, t)
	VPADDQ(t, sum, sum)
	VMOVQ(sum.AsX(), hash)
	Store(hash, Return("hash"))
	VPTEST(zeros, zeros)
	SETNE(flag)
	Store(flag, Return("zeros"))
	VPTEST(everyByte(0xff), order)
	SETCS(flag)
	Store(flag, Return("ascending"))
	VZEROUPPER()
	RET()
}

const indexFactor = 0x9e3779b1

// checkRow takes eight entries at a time.
func checkRow() {
	index, value, left := Load(Param("index").Base(), GP64()), Load(Param("value").Base(), GP64()), GP64()
	Load(Param("index").Len(), left)
	base, offset := GP64(), ZMM()
	Load(Param("base"), base.As32())
	INCL(base.As32())
	VPBROADCASTQ(base, offset)
	previous, sum, zeros, disorder := inRegister(everyLane(1<<63)), ZMM(), K(), K()
	VPXORQ(sum, sum, sum)
	KXORB(zeros, zeros, zeros)
	KXORB(disorder, disorder, disorder)

	Label("loop")
	live, j, word, k, t := toMask(lowBits(atMost(left, 8))), ZMM(), ZMM(), K(), ZMM()
	VPMOVSXDQ_Z(Mem{Base: index}, live, j)
	VMOVDQU64_Z(Mem{Base: value}, live, word)
	VALIGNQ(U8(7), previous, j, t)
	VPCMPQ(U8(lessOrEqual), t, j, live, k)
	KORB(k, disorder, disorder)
	VMOVDQA64(j, previous)
	VPTESTNMQ(everyLane(1<<63-1), word, live, k)
	KORB(k, zeros, zeros)
	KNOTB(k, k)

	VPADDQ(offset, j, j)
	VPMULUDQ(everyLane(indexFactor), j, j)
	VPSRLQ(U8(32), word, t)
	VPXORQ_Z(t, word, k, word)
	VPMULLQ(j, word, word)
	VPSRLQ(U8(32), word, t)
	VPXORQ(t, word, word)
	VPADDQ(word, sum, sum)
	ADDQ(U8(8*4), index)
	ADDQ(U8(8*8), value)
	SUBQ(U8(8), left)
	JG(LabelRef("loop"))

	for shift := 4; shift > 0; shift /= 2 {
		VALIGNQ(U8(shift), sum, sum, t)
		VPADDQ(t, sum, sum)
	}
	hash, flag := GP64(), GP8()
	VMOVQ(sum.AsX(), hash)
	Store(hash, Return("hash"))
	KORTESTB(zeros, zeros)
	SETNE(flag)
	Store(flag, Return("zeros"))
	KORTESTB(disorder, disorder)
	SETEQ(flag)
	Store(flag, Return("ascending"))
	VZEROUPPER()
	RET()
}
