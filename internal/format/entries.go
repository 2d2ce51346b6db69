package format

import (
	"encoding/binary"
	"math"
)

// entryWindow is more than scanEntriesPortable looks at for one entry.
const entryWindow = 64

// scanEntriesPortable reads the usual kind of LIBSVM entry from text[p:] for as long as it can: one
// space, an index of up to 8 digits, a colon and a plain decimal of up to 15 digits. It stores
// index−base and the value, and returns how many it read and where it stopped.
func scanEntriesPortable(text []byte, p int, base int32, index []int32, value []float64) (n, end int) {
	value = value[:len(index)]
	for ; n < len(index) && p+entryWindow <= len(text); n++ {
		window := (*[entryWindow]byte)(text[p:])
		word := binary.LittleEndian.Uint64(window[1:]) ^ zeroDigits
		digits := leadingDigits(word)
		if window[0] != ' ' || digits == 0 || window[1+digits] != ':' {
			break
		}
		index[n] = int32(digitsValue(word, digits)) - base

		negative := bit(window[2+digits] == '-')
		at := 2 + digits + int(negative)
		mantissa, decimals := uint64(window[at]-'0'), 0
		if mantissa > 9 {
			break
		}
		if digits = 1; isDigit(window[at+1]) {
			word = binary.LittleEndian.Uint64(window[at:]) ^ zeroDigits
			digits = leadingDigits(word)
			mantissa = digitsValue(word, digits)
		}
		if at += digits; window[at] == '.' {
			word = binary.LittleEndian.Uint64(window[at+1:]) ^ zeroDigits
			decimals = leadingDigits(word)
			mantissa = mantissa*digitShifts[decimals] + digitsValue(word, decimals)
			if isDigit(window[at+9]) && decimals == 8 {
				word = binary.LittleEndian.Uint64(window[at+9:]) ^ zeroDigits
				more := leadingDigits(word)
				mantissa = mantissa*digitShifts[more] + digitsValue(word, more)
				decimals += more
			}
			at += 1 + decimals
		}
		if digits+decimals > 15 || !endsToken(window[at]) {
			break
		}
		// Both are exact, so the quotient is correctly rounded.
		magnitude := float64(int64(mantissa)) / powersOfTen[decimals]
		value[n] = math.Float64frombits(math.Float64bits(magnitude) | negative<<63)
		p += at
	}
	return n, p
}

func isBlank(b byte) bool   { return b == ' ' || b == '\t' }
func endsToken(b byte) bool { return b == ' ' || b == '\n' || b == '\r' || b == '\t' || b == '#' }
