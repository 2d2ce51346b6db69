package format

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize/english"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// ErrMissing reports a cell without a value.
var ErrMissing = errors.New("a value is missing")

// IsMissing recognises what R, pandas, spreadsheets and databases write for no value.
func IsMissing(cell []byte) bool {
	return len(cell) == 0 || missingStarts[cell[0]] && isMissingWord(cell)
}

// missingStarts spares most cells the comparisons, whose branches on the length cannot be predicted.
var missingStarts = [256]bool{'?': true, 'N': true, 'n': true, '#': true, '<': true, '\\': true}

func isMissingWord(cell []byte) bool {
	switch string(cell) {
	case "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "null", "NULL", `\N`:
		return true
	}
	return false
}

var (
	unescaper = strings.NewReplacer(`""`, `"`, "\r"+string(rune(QuotedBreak)), "\n", string(rune(QuotedBreak)), "\n")
	oddSpaces = strings.NewReplacer("\u00a0", " ", "\x00", "")
)

// Escape writes a text as a cell, for formats that do not double their quotes.
func Escape(text []byte) []byte {
	if bytes.IndexByte(text, '"') < 0 {
		return text
	}
	return bytes.ReplaceAll(text, []byte(`"`), []byte(`""`))
}

// CleanText returns a name or a category in one form, however the file encodes it.
func CleanText(raw string) string {
	return strings.TrimSpace(norm.NFC.String(oddSpaces.Replace(Unescape(raw))))
}

// Unescape returns the text that a cell stands for, in UTF-8. Bytes that are not UTF-8 are taken for Windows-1252.
func Unescape(raw string) string {
	var text strings.Builder
	for i, r := range raw {
		if r == utf8.RuneError && !strings.HasPrefix(raw[i:], string(utf8.RuneError)) {
			r = charmap.Windows1252.DecodeByte(raw[i])
		}
		text.WriteRune(r)
	}
	return unescaper.Replace(text.String())
}

// Quote shows a piece of the user's file in a message: short, and without control characters.
func Quote[T string | []byte](text T) string {
	const longest = 48
	if len(text) > longest {
		return strconv.Quote(string(text[:longest])) + "..."
	}
	return strconv.Quote(string(text))
}

// NotANumber says what is wrong with a token that scan.Parse refused.
func NotANumber(token []byte) string {
	if value, _ := strconv.ParseFloat(string(token), 64); math.IsNaN(value) || math.IsInf(value, 0) {
		return Quote(token) + " is not a finite number"
	}
	return Quote(token) + " is not a number"
}

// Count returns "1 row" or "2 rows".
func Count[T int | int64](n T, noun string) string {
	return fmt.Sprint(n, " ", english.PluralWord(int(n), noun, ""))
}

// UnknownRows stands for the rows of a stream that has yet to be read.
const UnknownRows = -1

// CheckLength refuses a file of labels or weights that lacks one value for each row.
func CheckLength(values, rows int64) error {
	if values != rows && rows != UnknownRows {
		return fmt.Errorf("it has %s, but the data has %s", Count(values, "value"), Count(rows, "row"))
	}
	return nil
}
