package main

import (
	. "github.com/mmcloughlin/avo/build"
)

// unroll is enough independent sums to hide the latency of a multiply-add.
const unroll = 4

func dot(v isa) {
	x, y, sums := base("x"), base("y"), v.zeros(unroll)
	v.each(length("x"), unroll, func(c chunk) {
		VFMADD231PD(c.load(x), c.load(y), sums[c.copy])
	})
	VMOVSD(v.total(sums...), address(ReturnIndex(0)))
}

func axpy(v isa) {
	dst, x, a := base("dst"), base("x"), v.broadcast(address(Param("a")))
	v.each(length("dst"), unroll, func(c chunk) {
		sum := c.load(dst)
		VFMADD231PD(c.load(x), a, sum)
		c.store(dst, sum)
	})
}

func scale(v isa) {
	dst, a := base("dst"), v.broadcast(address(Param("a")))
	v.each(length("dst"), unroll, func(c chunk) {
		c.store(dst, v.apply(VMULPD, c.load(dst), a))
	})
}

func mul(v isa) {
	dst, x, y := base("dst"), base("x"), base("y")
	v.each(length("dst"), unroll, func(c chunk) {
		c.store(dst, v.apply(VMULPD, c.load(x), c.load(y)))
	})
}

func softThreshold(v isa) {
	dst, xs, thresholds, zero := base("dst"), base("x"), base("threshold"), v.zero()
	v.each(length("dst"), unroll, func(c chunk) {
		x, threshold := c.load(xs), c.load(thresholds)
		clamped := v.apply(VMAXPD, v.apply(VSUBPD, zero, threshold), v.apply(VMINPD, x, threshold))
		c.store(dst, v.apply(VSUBPD, x, clamped))
	})
}

func addMoments(v isa) {
	xs, weight, zero := base("x"), v.broadcast(address(Param("weight"))), v.zero()
	count, sum, squares := base("count"), base("sum"), base("squares")
	v.each(length("x"), 2, func(c chunk) {
		x := c.load(xs)
		PREFETCHT0(c.in(xs).Offset(4096))
		weighted := v.apply(VMULPD, x, weight)
		c.store(count, v.apply(VADDPD, c.load(count), v.where(x, equal, zero, zero, weight)))
		c.store(sum, v.apply(VADDPD, c.load(sum), weighted))
		VFMADD213PD(c.load(squares), x, weighted)
		c.store(squares, weighted)
	})
}
