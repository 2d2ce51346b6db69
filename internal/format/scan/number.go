// Package scan reads decimal numbers from text, correctly rounded: one at a time, or whole runs of them in vector registers.
package scan

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// MaxDigits is the most digits that always fit a uint64.
const MaxDigits = 19

const (
	eachByte    = 0x0101010101010101
	zeroDigits  = '0' * eachByte
	maxExponent = 1 << 29 // beyond what the zeros of the longest line can cancel
)

var (
	powersOfTen = [...]float64{
		1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
		1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
	}
	digitShifts  = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}
	powersOfFive = func() (powers [28]uint64) {
		powers[0] = 1
		for k := 1; k < len(powers); k++ {
			powers[k] = 5 * powers[k-1]
		}
		return powers
	}()
)

// IsDigit reports whether b is 0 to 9.
func IsDigit(b byte) bool { return b-'0' <= 9 }

// leadingDigits counts the digits that start an 8-byte word from which zeroDigits was taken by XOR.
func leadingDigits(word uint64) int {
	return bits.TrailingZeros64((word+0x76*eachByte|word)&(0x80*eachByte)) >> 3
}

// digitsValue is the number that the first n digits of such a word spell. It adds
// neighbouring digits, then pairs, then fours, each step in one multiplication.
func digitsValue(word uint64, n int) uint64 {
	word <<= uint(64 - 8*n)
	word = (word * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	word = (word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32
}

// Digits appends the digits at text[p:] to value, which may wrap, and returns where they end.
func Digits(text []byte, p int, value uint64) (uint64, int) {
	for p+8 <= len(text) {
		word := binary.LittleEndian.Uint64(text[p:]) ^ zeroDigits
		n := leadingDigits(word)
		value = value*digitShifts[n] + digitsValue(word, n)
		p += n
		if n < 8 {
			return value, p
		}
	}
	for ; p < len(text) && IsDigit(text[p]); p++ {
		value = 10*value + uint64(text[p]-'0')
	}
	return value, p
}

// Number reads the decimal number at text[start:], whose decimal mark is mark, and returns it
// correctly rounded, with where it ends. It fails if there is none or if it overflows.
func Number(text []byte, start int, mark byte) (value float64, end int, ok bool) {
	if start >= len(text) {
		return 0, start, false
	}
	negative := Bit(text[start] == '-')
	first := start + int(negative|Bit(text[start] == '+'))
	mantissa, end := Digits(text, first, 0)
	digits, exponent := end-first, 0
	if end < len(text) && text[end] == mark {
		fraction := end + 1
		mantissa, end = Digits(text, fraction, mantissa)
		digits, exponent = digits+end-fraction, fraction-end
	}
	if digits == 0 {
		return 0, start, false
	}
	if end < len(text) && text[end]|0x20 == 'e' {
		var power int
		power, end = scanExponent(text, end)
		exponent += power
	}
	if digits <= MaxDigits || digits-leadingZeros(text[first:end], mark) <= MaxDigits {
		if value, ok := scale(mantissa, exponent); ok {
			return math.Float64frombits(math.Float64bits(value) | negative<<63), end, true
		}
	}
	value, ok = parseUnusual(text[start:end], mark)
	return value, end, ok
}

// Bit is 1 for true. It compiles to no branch, which matters for signs: they cannot be predicted.
func Bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// scanExponent reads "e-12" at text[p:]. Without digits it is not part of the number.
func scanExponent(text []byte, p int) (power, end int) {
	first, sign := p+1, 1
	if first < len(text) && (text[first] == '-' || text[first] == '+') {
		if text[first] == '-' {
			sign = -1
		}
		first++
	}
	for end = first; end < len(text) && IsDigit(text[end]); end++ {
		power = min(10*power+int(text[end]-'0'), maxExponent)
	}
	if end == first {
		return 0, p
	}
	return sign * power, end
}

func leadingZeros(number []byte, mark byte) (zeros int) {
	for _, b := range number {
		if b == '0' {
			zeros++
		} else if b != mark {
			break
		}
	}
	return zeros
}

// scale returns mantissa·10^exponent where one rounding suffices to find it.
func scale(mantissa uint64, exponent int) (float64, bool) {
	switch exact := mantissa <= 1<<53; {
	case exact && exponent <= 0 && -exponent < len(powersOfTen):
		return float64(int64(mantissa)) / powersOfTen[-exponent], true
	case exact && exponent > 0 && exponent < len(powersOfTen):
		return float64(int64(mantissa)) * powersOfTen[exponent], true
	case exponent <= 0 && -exponent < len(powersOfFive):
		return divideByPowerOfTen(mantissa, -exponent), true
	}
	return 0, false
}

// divideByPowerOfTen serves the 17 to 19 digits that Python and R write. It finds at least 62 bits of
// mantissa/5^k and marks a remainder in the last one, so that the conversion rounds the right way.
func divideByPowerOfTen(mantissa uint64, k int) float64 {
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(powersOfFive[k])
	mantissa <<= up
	quotient, remainder := bits.Div64(mantissa>>2, mantissa<<62, powersOfFive[k]<<down)
	powerOfTwo := math.Float64frombits(uint64(1023+down-up-62-k) << 52)
	return float64(int64(quotient|Bit(remainder != 0))) * powerOfTwo
}

func parseUnusual(number []byte, mark byte) (float64, bool) {
	if mark != '.' {
		number = bytes.Replace(number, []byte{mark}, []byte{'.'}, 1)
	}
	value, err := strconv.ParseFloat(string(number), 64)
	return value, err == nil
}

// Parse reads a token that must be one finite number and nothing else.
func Parse(token []byte, mark byte) (float64, bool) {
	value, end, ok := Number(token, 0, mark)
	return value, ok && end == len(token)
}

// IsNumber reports whether Parse takes a token with a decimal point.
func IsNumber(token []byte) bool {
	_, ok := Parse(token, '.')
	return ok
}
