package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// overEntries emits, for one chunk of the classes, a visit to each entry's value and to its line of the named matrix.
func (c chunk) overEntries(matrix string, classes reg.Register, visit func(unrolled int, value vector, line reg.Register)) {
	index, values, entries, first, k := base("index"), base("value"), length("index"), base(matrix), counter()
	for _, step := range []int{unroll, 1} {
		steps(k, entries, step, func() {
			for u := range step {
				line := GP64()
				MOVLQSX(Mem{Base: index, Index: k, Scale: 4, Disp: 4 * u}, line)
				IMULQ(classes, line)
				LEAQ(Mem{Base: first, Index: line, Scale: 8}, line)
				visit(u, c.broadcast(Mem{Base: values, Index: k, Scale: 8, Disp: 8 * u}), line)
			}
		})
	}
}

func combineLines(v isa) {
	dst, classes := base("dst"), length("dst")
	v.each(classes, 1, func(c chunk) {
		sums := append(v.zeros(unroll-1), c.load(dst))
		c.overEntries("lines", classes, func(u int, value vector, line reg.Register) {
			VFMADD231PD(c.load(line), value, sums[u])
		})
		for _, sum := range sums[1:] {
			VADDPD(sum, sums[0], sums[0])
		}
		c.store(dst, sums[0])
	})
}

func addToLines(v isa) {
	xs, classes := base("x"), length("x")
	v.each(classes, 1, func(c chunk) {
		x := c.load(xs)
		c.overEntries("lines", classes, func(_ int, value vector, line reg.Register) {
			sum := c.load(line)
			VFMADD231PD(x, value, sum)
			c.store(line, sum)
		})
	})
}
