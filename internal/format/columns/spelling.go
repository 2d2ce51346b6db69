package columns

import (
	"bytes"
	"cmp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"proxfit/internal/format/scan"
)

// canonical returns one spelling for the clean texts that programs write for one value: 1 for 1.0 and +1, and false
// for FALSE. Leading zeros stay, and so does 1e3, since codes look like that.
func canonical(text string, mark byte) string {
	if isBoolean([]byte(text)) {
		return strings.ToLower(text)
	}
	plain := strings.Replace(text, string(mark), ".", 1)
	x, numeric := scan.Parse([]byte(plain), '.')
	plain = strings.TrimPrefix(plain, "+")
	whole, fraction, pointed := strings.Cut(plain, ".")
	switch {
	case !numeric:
		return text
	case !pointed:
		return plain
	case x == 0 || whole == "" || whole == "-" || strings.ContainsAny(fraction, "eE"):
		return strconv.FormatFloat(x+0, 'f', -1, 64)
	}
	return strings.TrimSuffix(whole+"."+strings.TrimRight(fraction, "0"), ".") // as text, since a code may have more digits than a float64
}

func isBoolean(text []byte) bool {
	return len(text) == 4 && bytes.EqualFold(text, []byte("true")) || len(text) == 5 && bytes.EqualFold(text, []byte("false"))
}

// loose is alike for texts that are probably one value typed in two ways, such as "Red" and "red.".
// Single letters are codes, in which case matters.
func loose(text string) string {
	if key := strings.TrimSuffix(strings.ToLower(norm.NFKC.String(text)), "."); len(key) > 1 {
		return key
	}
	return text
}

// spellingKey is the same for all clean texts that are one category.
func spellingKey(text string, mark byte, isLoose bool) string {
	if isLoose {
		return loose(canonical(text, mark))
	}
	return canonical(text, mark)
}

// A level is one category, in its commonest spelling.
type level struct {
	name        string
	rows, named int64 // in all spellings, and in that one
}

// merged returns a level with the rows of both.
func (l level) merged(other level) level {
	rows := l.rows + other.rows
	if cmp.Or(cmp.Compare(other.named, l.named), len(l.name)-len(other.name), strings.Compare(l.name, other.name)) > 0 {
		l = other
	}
	l.rows = rows
	return l
}
