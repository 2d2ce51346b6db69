package columns

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"unicode"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

func isCurrency(r rune) bool { return unicode.Is(unicode.Sc, r) }

// splitAmount cuts a cell such as "-$1,200.50", "(3 kg)" or "12%" into its digits and its unit. Brackets mean a negative amount.
func splitAmount(cell []byte) (digits, unit []byte, negative bool) {
	if n := len(cell); n > 2 && cell[0] == '(' && cell[n-1] == ')' {
		cell, negative = cell[1:n-1], true
	} else {
		cell, negative = bytes.CutPrefix(cell, []byte("-"))
	}
	if rest := bytes.TrimLeftFunc(cell, isCurrency); len(rest) < len(cell) {
		return bytes.TrimSpace(rest), cell[:len(cell)-len(rest)], negative
	}
	end := len(cell)
	for end > 0 && !scan.IsDigit(cell[end-1]) {
		end--
	}
	return cell[:end], bytes.TrimSpace(cell[end:]), negative
}

// parseAmount reads a number that has the notation's unit, or none.
func parseAmount(cell []byte, n format.Notation) (float64, bool) {
	mark := byte('.')
	if n.DecimalComma {
		mark = ','
	}
	digits, unit, negative := splitAmount(cell)
	x, ok := number(digits, mark, true)
	if negative {
		x = -x
	}
	return x, ok && (len(unit) == 0 || string(unit) == n.Unit)
}

// commonUnit returns the unit of most of these different cells, or a currency that some have. Any other unit beside
// bare numbers may be a multiple, as in 900 and 5k.
func commonUnit(cells [][]byte) string {
	counts := map[string]int{}
	for _, cell := range cells {
		if digits, unit, _ := splitAmount(cell); len(digits) > 0 && len(unit) > 0 {
			counts[string(unit)]++
		}
	}
	for _, unit := range slices.Sorted(maps.Keys(counts)) {
		currency := len(counts) == 1 && strings.TrimFunc(unit, isCurrency) == ""
		if (currency || counts[unit] > 1 && 2*counts[unit] > len(cells)) && unit == format.CleanText(unit) {
			return unit
		}
	}
	return ""
}
