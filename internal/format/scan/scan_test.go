package scan

import (
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

// randomNumber spells numbers of every length that the fast paths take, and some that they must pass on.
func randomNumber(r *rand.Rand) string {
	digits := func(most int) string {
		var text strings.Builder
		for range 1 + r.IntN(most) {
			text.WriteByte(byte('0' + r.IntN(10)))
		}
		return text.String()
	}
	sign := []string{"", "-"}[r.IntN(2)]
	switch r.IntN(12) {
	case 0:
		return sign + digits(21)
	case 1:
		return sign + digits(12) + "." + digits(12)
	case 2:
		return sign + "0.000" + digits(20)
	case 3:
		return strconv.FormatFloat(r.NormFloat64(), 'g', -1, 64)
	case 4:
		return strconv.FormatFloat(math.Ldexp(r.NormFloat64(), r.IntN(200)-100), 'e', r.IntN(20), 64)
	case 5, 6: // halfway between two doubles, or as near as so many digits come
		x := math.Ldexp(1+r.Float64(), r.IntN(72)-10)
		half := new(big.Float).SetPrec(60).SetFloat64((math.Nextafter(x, math.Inf(1)) - x) / 2)
		return sign + half.Add(half, big.NewFloat(x)).Text('f', max(0, 17+r.IntN(2)-int(math.Log10(x))))
	}
	return sign + digits(2) + "." + digits(8)
}

func checkValue(t *testing.T, token string, got float64) {
	t.Helper()
	if want, err := strconv.ParseFloat(token, 64); err != nil || math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("%q was read as %v; strconv gives %v, %v", token, got, want, err)
	}
}

func TestNumbersAreCorrectlyRounded(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	tokens := []string{"-0", "+.5", "5.", "1E+2", "4.9e-324", "1e-400", "1.7976931348623157e308", "9007199254740993", "0e99999999999999999999", "0." + strings.Repeat("0", 40) + "1"}
	for range 100_000 {
		tokens = append(tokens, randomNumber(r))
	}
	for _, token := range tokens {
		got, ok := Parse([]byte(token), '.')
		if !ok {
			t.Fatalf("%q was refused", token)
		}
		checkValue(t, token, got)
	}
	for _, token := range []string{"", "-", ".", "e5", "1e", "1e+", "1.2.3", "0x10", "1_000", "nan", "inf", "1e999", "--1", "1,5"} {
		if got, ok := Parse([]byte(token), '.'); ok {
			t.Errorf("%q was read as %v", token, got)
		}
	}
}

type entryScanner func(text []byte, p int, base int32, index []int32, value []float64) (n, end int)

// checkEntries holds a scanner to its contract: it may stop anywhere, but what it takes must be right, and it writes nothing beyond its room.
func checkEntries(t *testing.T, scan entryScanner, line string, room int) int {
	t.Helper()
	index, value := make([]int32, room+8), make([]float64, room+8)
	n, end := scan([]byte(line), 0, 1, index[:room], value[:room])
	tokens := strings.Split(line[:end], " ")[1:]
	if len(tokens) != n || n > 0 && !EndsToken(line[end]) {
		t.Fatalf("%q: took %d entries and stopped at %d", line, n, end)
	}
	for k, token := range tokens {
		j, x, _ := strings.Cut(token, ":")
		if want, err := strconv.ParseUint(j, 10, 31); err != nil || index[k] != int32(want)-1 {
			t.Fatalf("%q: the index of %q was read as %d", line, token, index[k]+1)
		}
		checkValue(t, x, value[k])
	}
	for k := room; k < room+8; k++ {
		if index[k] != 0 || value[k] != 0 {
			t.Fatalf("%q: wrote beyond room for %d", line, room)
		}
	}
	return n
}

func checkCells(t *testing.T, line string, room int) int {
	t.Helper()
	value := make([]float64, room+1)
	n, next := Cells([]byte(line), 0, ';', ',', value[:room])
	tokens := strings.Split((line + ";")[:next], ";")
	if len(tokens) != n+1 || tokens[n] != "" || value[room] != 0 {
		t.Fatalf("%q: took %d cells and stopped at %d", line, n, next)
	}
	for k, token := range tokens[:n] {
		checkValue(t, strings.NewReplacer(",", ".", ".", "?").Replace(token), value[k])
	}
	return n
}

var lookahead = "\n" + strings.Repeat("1 2:3\n", 12)

func TestScannersAgreeWithStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	corrupt := func(line string) string {
		if at := r.IntN(3 * len(line)); at < len(line) {
			return line[:at] + string(" :.,;-+e/x\t"[r.IntN(11)]) + line[at+r.IntN(2):]
		}
		return line
	}
	var taken [3]int
	const lines = 30_000
	for range lines {
		var entries, cells string
		for range 1 + r.IntN(12) {
			entries += fmt.Sprintf(" %d:%s", r.IntN(1<<r.IntN(29)), randomNumber(r))
			cells += ";" + strings.ReplaceAll(randomNumber(r), ".", ",")
		}
		entries, room := corrupt(entries), r.IntN(20)
		taken[0] += checkEntries(t, Entries, entries+lookahead, room)
		checkEntries(t, Entries, entries+"\n", room)
		taken[1] += checkEntries(t, scanEntriesPortable, entries+lookahead, room)
		taken[2] += checkCells(t, corrupt(cells[1:]), room)
	}
	if min(taken[0], taken[1], taken[2]) < lines/2 {
		t.Errorf("the scanners took only %v tokens", taken)
	}
}

func TestScannersTakeWholeOrdinaryRows(t *testing.T) {
	for _, entry := range []string{" 1:1", " 52:-0.25", " 12345678:1234.56789012345"} {
		for _, scan := range []entryScanner{Entries, scanEntriesPortable} {
			if n := checkEntries(t, scan, strings.Repeat(entry, 50)+lookahead, 60); n != 50 {
				t.Errorf("took %d of 50 times %q", n, entry)
			}
		}
	}
	if n := checkCells(t, strings.Repeat("-1,5;7;", 25)+"0", 60); n != 51 {
		t.Errorf("took %d of 51 cells", n)
	}
}

func TestCheckRowAgreesWithItsPortableTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 5000 {
		n, base := r.IntN(30), r.Int32N(2)
		index, value := make([]int32, n), make([]float64, n)
		for k, j := 0, -base; k < n; k, j = k+1, j+r.Int32N(40)<<r.IntN(20) {
			index[k], value[k] = j, math.Copysign(float64(r.IntN(30))/7, r.NormFloat64())
		}
		for _, check := range rowCheckers {
			if got, want := fmt.Sprint(check(index, value, base)), fmt.Sprint(checkRowPortable(index, value, base)); got != want {
				t.Fatalf("%v %v: got %s, want %s", index, value, got, want)
			}
		}
	}
}

var rowCheckers = []func([]int32, []float64, int32) (uint64, bool, bool){CheckRow}

// checkSplit holds Split and Numbers to their contracts, and returns how many numbers the faster took.
func checkSplit(t *testing.T, line string, room int, wanted uint64) (taken int) {
	t.Helper()
	cells := strings.Split(line, ";")
	for _, after := range []string{"", strings.Repeat("1;", Slack/2)} { // without room after the line, the portable twins run
		text, starts := []byte(line + after)[:len(line):len(line)+len(after)], make([]int32, room+Slack+1)
		n := Split(text, ';', starts[:room+Slack])
		if fits := len(cells) <= room; starts[room+Slack] != 0 || fits && n != len(cells) || !fits && n != 0 {
			t.Fatalf("%q: %d cells in room for %d", line, n, room)
		}
		wanted &= 1<<n - 1
		value := make([]float64, n)
		done := Numbers(text, starts, wanted, ',', value)
		for k := range n {
			if cell := line[starts[k] : starts[k+1]-1]; cell != cells[k] {
				t.Fatalf("%q: cell %d is %q", line, k, cell)
			} else if done>>k&1 == 1 {
				checkValue(t, strings.NewReplacer(",", ".", ".", "?").Replace(cell), value[k])
			}
		}
		if done&^wanted != 0 {
			t.Fatalf("%q: took %b of %b", line, done, wanted)
		}
		taken = bits.OnesCount64(done)
	}
	return taken
}

func TestSplitAndNumbersAgreeWithStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for range 20_000 {
		cells := make([]string, 1+r.IntN(1<<r.IntN(8)))
		for k := range cells {
			cells[k] = strings.ReplaceAll(randomNumber(r), ".", ",")
			if at := r.IntN(4 * len(cells[k])); at < len(cells[k]) {
				cells[k] = cells[k][:at] + []string{"", "", ",", "-", "+", ".", "/", ":", " ", "é"}[r.IntN(10)] + cells[k][at+r.IntN(len(cells[k])-at+1):]
			}
		}
		checkSplit(t, strings.Join(cells, ";"), len(cells)+1-r.IntN(3), r.Uint64()|r.Uint64())
	}
	if n := checkSplit(t, "0;-0;5,;-,5;9007199254740993;-0,1234567890123;;-;,;1,2,3", 10, 1<<10-1); n != 6 {
		t.Errorf("took %d of 6 numbers", n)
	}
	checkSplit(t, strings.Repeat(";", 200), 150, 0)
}

func FuzzScanners(f *testing.F) {
	f.Add(" 1:0.5 22:-3 333:0.12345678901234567 4:1e-5")
	f.Add("1,5;-2;0,12345678901234567;;x")
	f.Fuzz(func(t *testing.T, line string) {
		checkEntries(t, Entries, line+"\n", 11)
		checkEntries(t, scanEntriesPortable, line+lookahead, 11)
		if !strings.ContainsAny(line, "\r\n") {
			checkCells(t, line, 11)
			checkSplit(t, line, 11, 1<<11-1)
		}
		if x, ok := Parse([]byte(line), '.'); ok {
			checkValue(t, line, x)
		}
	})
}
