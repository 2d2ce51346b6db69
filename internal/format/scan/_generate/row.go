package main

import (
	"encoding/binary"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// split takes 32 bytes at a time. It writes eight starts whether there are so many or not, which spares a branch.
func split() {
	line, size := Load(Param("line").Base(), GP64()), Load(Param("line").Len(), GP64())
	starts, most := Load(Param("starts").Base(), GP64()), Load(Param("starts").Len(), GP64())
	SUBQ(U8(window+1), most)
	delimiter, at, count := YMM(), copyOf(U32(1)), copyOf(U32(0)) // at is 1 + the window's offset
	VPBROADCASTB(addressOf("delimiter"), delimiter)
	MOVL(U32(0), Mem{Base: starts})

	Label("window")
	equal, found, left, to := YMM(), GP64(), copyOf(size), GP64()
	VPCMPEQB(Mem{Base: line, Index: at, Scale: 1, Disp: -1}, delimiter, equal)
	VPMOVMSKB(equal, found.As32())
	SUBQ(at, left)
	INCQ(left)
	BZHIQ(atMost(left, window), found, found)
	LEAQ(Mem{Base: starts, Index: count, Scale: 4, Disp: 4}, to)
	POPCNTQ(found, left)
	ADDQ(left, count)
	Label("eight")
	for k := range 8 {
		start := GP64()
		TZCNTQ(found, start)
		ADDQ(at, start)
		MOVL(start.As32(), Mem{Base: to, Disp: 4 * k})
		BLSRQ(found, found)
	}
	LEAQ(Mem{Base: to, Disp: 4 * 8}, to)
	JNZ(LabelRef("eight"))
	result := copyOf(U32(0))
	CMPQ(count, most)
	JG(LabelRef("done"))
	ADDQ(U8(window), at)
	CMPQ(at, size)
	JLE(LabelRef("window"))

	INCQ(size)
	MOVL(size.(scalar).As32(), Mem{Base: starts, Index: count, Scale: 4, Disp: 4})
	LEAQ(Mem{Base: count, Disp: 1}, result)
	Label("done")
	Store(result, Return("cells"))
	VZEROUPPER()
	RET()
}

const window, longest = 32, 16 // bytes in a vector, and in a number

func addressOf(parameter string) Mem {
	resolved, err := Param(parameter).Resolve()
	if err != nil {
		panic(err)
	}
	return resolved.Addr
}

// numbers takes a cell of up to 16 bytes without a branch: ["-"] digits [mark digits]. It moves the digits together at
// the end of a vector, and adds up neighbours, pairs and fours.
func numbers() {
	line, starts := Load(Param("line").Base(), GP64()), Load(Param("starts").Base(), GP64())
	value, todo, done := Load(Param("value").Base(), GP64()), Load(Param("wanted"), GP64()), copyOf(U32(0))
	mark, zero := XMM(), XMM()
	VPBROADCASTB(addressOf("mark"), mark)
	VPXOR(zero, zero, zero)
	JMP(LabelRef("test"))

	Label("cell")
	k, size, negative, text := GP64(), GP64(), GP64(), XMM()
	TZCNTQ(todo, k)
	BLSRQ(todo, todo)
	MOVLQZX(Mem{Base: starts, Index: k, Scale: 4}, negative)
	MOVLQZX(Mem{Base: starts, Index: k, Scale: 4, Disp: 4}, size)
	SUBQ(negative, size)
	DECQ(size)
	CMPQ(size, U8(longest))
	JG(LabelRef("test"))
	VMOVDQU(Mem{Base: line, Index: negative, Scale: 1}, text)
	CMPB(Mem{Base: line, Index: negative, Scale: 1}, U8('-'))
	SETEQ(negative.As8())
	MOVBQZX(negative.As8(), negative)

	// Bit masks of the bytes: the digits must be all but the sign and the first mark, and there must be some.
	t, point, digits := XMM(), GP64(), GP64()
	VPCMPEQB(mark, text, t)
	VPMOVMSKB(t, point.As32())
	BZHIQ(size, point, point)
	BLSIQ(point, point)
	VPSUBB(everyByte('0'), text, t)
	VPSUBUSB(everyByte(9), t, t)
	VPCMPEQB(zero, t, t)
	VPMOVMSKB(t, digits.As32())
	BZHIQ(size, digits, digits)
	faults := lowBits(size)
	XORQ(digits, faults)
	XORQ(point, faults)
	XORQ(negative, faults)
	CMPQ(digits, U8(1))
	ADCQ(faults, faults)
	SETEQ(faults.As8())
	MOVBQZX(faults.As8(), faults)
	SHLXQ(k, faults, faults)
	ORQ(faults, done)

	// after is the place that follows the mark, or 0. Bytes before it move up by one, and those before the cell become 0.
	after, places := digits, XMM()
	LEAQ(Mem{Base: point, Index: point, Scale: 1, Disp: 1}, after)
	LZCNTQ(after, after)
	XORQ(U8(63), after)
	LEAQ(ramp(), faults)
	VMOVDQU(Mem{Base: faults, Index: size, Scale: 1}, places)
	VMOVQ(after, t)
	VPBROADCASTB(t, t)
	VPCMPGTB(places, t, t)
	VPADDB(t, places, places)
	VPSUBUSB(everyByte('0'), text, text) // which makes a 0 of the sign
	VPSHUFB(places, text, text)
	VPMADDUBSW(everyLane(0x010a010a010a010a), text, text)
	VPMADDWD(everyLane(0x0001006400010064), text, text)
	VPACKUSDW(text, text, text)
	VPMADDWD(everyLane(0x0001271000012710), text, text)

	mantissa, decimals := faults, size
	VMOVQ(text, point)
	MOVL(point.As32(), mantissa.As32())
	SHRQ(U8(32), point)
	IMUL3Q(U32(1e8), mantissa, mantissa)
	ADDQ(point, mantissa)
	SUBQ(after, decimals)
	TESTQ(after, after)
	CMOVQEQ(after, decimals)
	VCVTSI2SDQ(mantissa, zero, text)
	LEAQ(signedPowers(), point)
	LEAQ(Mem{Base: negative, Index: decimals, Scale: 2}, decimals)
	VDIVSD(Mem{Base: point, Index: decimals, Scale: 8}, text, text) // with a mark both are exact, so it is correctly rounded
	VMOVSD(text, Mem{Base: value, Index: k, Scale: 8})

	Label("test")
	TESTQ(todo, todo)
	JNZ(LabelRef("cell"))
	Store(done, Return("done"))
	RET()
}

// ramp has the bytes −16, −15 and so on.
func ramp() Mem {
	return lanes(func(i int) uint64 {
		var word [8]byte
		for k := range word {
			word[k] = byte(8*i + k - longest)
		}
		return binary.LittleEndian.Uint64(word[:])
	})
}

// signedPowers has 1, −1, 10, −10 and so on.
func signedPowers() Mem {
	table := GLOBL("signedPowers", RODATA|NOPTR)
	for k := range 2 * longest {
		DATA(8*k, U64(math.Float64bits(math.Pow10(k/2))|uint64(k%2)<<63))
	}
	return table
}
