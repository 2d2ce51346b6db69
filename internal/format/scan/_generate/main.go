// Command generate writes the assembly of package scan. Run it with `go generate ./internal/format/scan`.
// Each routine is specified by its portable twin.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	TEXT("scanEntriesAVX512", NOSPLIT, "func(text []byte, p int, base int32, index []int32, value []float64) (n, next int)")
	(&scanner{indexed: true}).emit()
	TEXT("scanCellsAVX512", NOSPLIT, "func(text []byte, p int, delimiter, mark byte, value []float64) (n, next int)")
	(&scanner{}).emit()
	TEXT("checkRowAVX512", NOSPLIT, "func(index []int32, value []float64, base int32) (hash uint64, zeros, ascending bool)")
	checkRow()
	TEXT("checkFoursAVX2", NOSPLIT, "func(index []int32, value []float64, base int32) (hash uint64, zeros, ascending bool)")
	checkFours()
	TEXT("splitAVX2", NOSPLIT, "func(line []byte, delimiter byte, starts []int32) (cells int)")
	split()
	TEXT("numbersAVX2", NOSPLIT, "func(line []byte, starts []int32, wanted uint64, mark byte, value []float64) (done uint64)")
	numbers()
	Generate()
}

type (
	vector = reg.VecVirtual
	scalar = reg.GPVirtual
)

var constants = map[[8]uint64]Mem{}

// lanes returns a constant of eight 64-bit lanes.
func lanes(lane func(i int) uint64) Mem {
	var words [8]uint64
	for i := range words {
		words[i] = lane(i)
	}
	if _, ok := constants[words]; !ok {
		constants[words] = GLOBL(fmt.Sprint("constant", len(constants)), RODATA|NOPTR)
		for i, word := range words {
			DATA(8*i, U64(word))
		}
	}
	return constants[words]
}

const eachByte = 0x0101010101010101

func everyLane(word uint64) Mem { return lanes(func(int) uint64 { return word }) }
func everyByte(b byte) Mem      { return everyLane(uint64(b) * eachByte) }

func inRegister(m Mem) vector {
	v := ZMM()
	VMOVDQU64(m, v)
	return v
}

func copyOf(x Op) scalar {
	r := GP64()
	MOVQ(x, r)
	return r
}

// lowBits returns a mask of the lowest n bits, for n below 256.
func lowBits(n scalar) scalar {
	r := copyOf(I32(-1))
	BZHIQ(n, r, r)
	return r
}

func toMask(bits scalar) reg.OpmaskVirtual {
	k := K()
	KMOVQ(bits, k)
	return k
}

// atMost returns min(x, limit).
func atMost(x scalar, limit uint32) scalar {
	r := copyOf(U32(limit))
	CMPQ(x, r)
	CMOVQLT(x, r)
	return r
}

// Predicates of VPCMP.
const (
	less        = 1
	lessOrEqual = 2
	greater     = 6
)
