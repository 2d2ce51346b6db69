package partition

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"proxfit/internal/format"
)

var libsvmExamples = []example{
	{name: "one-based", text: "1 1:2 3:-0.5\n-1 2:1e-3\n", rows: "1 1:2 3:-0.5 / -1 2:0.001"},
	{name: "zero-based", text: "1 0:1 2:1\n", rows: "1 0:1 2:1", note: "zero-based"},
	{name: "zero in the last share", text: "1 1:1\n2 9:1\n3 2:1\n4 0:1\n", rows: "1 1:1 / 2 9:1 / 3 2:1 / 4 0:1", note: "zero-based"},
	{name: "unsorted", text: "1 3:1 2:4\n", rows: "1 2:4 3:1"},
	{name: "unsorted and dense, hiding both ends", text: "1 1:1 3:2 0:3 2:4\n2 1:5 2:6\n", rows: "1 0:3 1:1 2:4 3:2 / 2 1:5 2:6", note: "zero-based"},
	{name: "unsorted and sparse, hiding both ends", text: "1 1:1 90:2 0:3 50:4\n2 7:5\n", rows: "1 0:3 1:1 50:4 90:2 / 2 7:5", note: "zero-based"},
	{name: "comments", text: "# note\n1 1:2 # a:b 0:1\n\n2 2:3#x\n", rows: "1 1:2 / 2 2:3"},
	{name: "qid", text: "1 qid:99999999999 1:2\n0 qid:0\n", rows: "1 1:2 / 0"},
	{name: "CRLF", text: "1 1:2 \r\n-1\r\n", rows: "1 1:2 / -1"},
	{name: "no final newline", text: "1 1:2\n-1", rows: "1 1:2 / -1"},
	{name: "bare CR", text: "1 1:2\r# c\r-1 2:1\r", rows: "1 1:2 / -1 2:1"},
	{name: "tabs and padding", text: "  +1\t1:2  \t3:+4.\t\n \n", rows: "1 1:2 3:4"},
	{name: "byte-order mark", text: "\xef\xbb\xbf1 1:2\n", rows: "1 1:2"},
	{name: "explicit zeros", text: "1 1:0 50:2\n2 7:-0 60:0\n3 2:1\n", rows: "1 50:2 / 2 / 3 2:1"},
	{name: "first rows have no features", text: "1\n-1\n1\n-1 2:1\n", rows: "1 / -1 / 1 / -1 2:1"},
	{name: "space after the colon", text: "0 1:1.00 2: .50\n4 1:  -2\n", rows: "0 1:1 2:0.5 / 4 1:-2"},
	{name: "weights", text: "1:2.0 1:1 2:1\n0:0.5 1:2\n1 2:1\n", rows: "1*2 1:1 2:1 / 0*0.5 1:2 / 1*1 2:1", note: "label:weight"},
	{name: "weights of signed labels", text: "+1:2 qid:3 7:1\n-1:3\n", rows: "1*2 7:1 / -1*3"},
	{name: "weights below all indices", text: "1:2 5:1\n0:1 6:1\n0:1 5:1\n1:3 7:1\n", rows: "1*2 5:1 / 0*1 6:1 / 0*1 5:1 / 1*3 7:1"},
	{name: "negative weight", text: "-1:2 5:1\n1:-1 6:1\n", refusal: `line 2: in "1:-1", the row's weight`},
	{name: "a colon only in a comment", text: "0#:\n1 #:\n", options: format.Options{Format: format.LIBSVM}, rows: "0 / 1"},
	{name: "only labels", text: "1\n-1\n", rows: "1 / -1"},

	{name: "repeated index", text: "1 1:1\n1 2:1 2:5\n", refusal: "data: line 2: index 2 is repeated"},
	{name: "bare token", text: "1 1:1 7\n", refusal: `line 1: expected index:value, found "7"`},
	{name: "bare token first", text: "1 7\n1 1:1\n", refusal: `line 1: expected index:value, found "7"`},
	{name: "NaN", text: "1 1:nan\n", refusal: "line 1", also: "not a finite number"},
	{name: "infinity", text: "\n1 1:inf\n", refusal: "line 2", also: "not a finite number"},
	{name: "overflow", text: "1 1:1e999\n", refusal: "not a finite number"},
	{name: "NaN label", text: "nan 1:1\n", refusal: `line 1: the label "nan" is not a finite number`},
	{name: "index past 32 bits", text: "1 4294967297:1\n", refusal: "past the limit of 2147483646"},
	{name: "index past 64 bits", text: "1 18446744073709551617:1\n", refusal: "past the limit"},
	{name: "negative index", text: "1 -1:1\n", refusal: "not a whole number"},
	{name: "no value", text: "1 1:\n", refusal: `in "1:"`},
	{name: "decimal comma", text: "1 1:0,5 2:1,5\n", refusal: `"0,5" is not a number`},
	{name: "no label", text: "1:1 2:1\n", refusal: "no label"},
	{name: "several labels", text: "1,0 2:2.5\n", refusal: "multilabel"},
	{name: "the first of two faults", text: "1 1:1\n#\n1 2:x\n1 1:1\n1 3:y\n", refusal: `line 3: in "2:x"`},
	{name: "empty", text: "", refusal: "the file is empty"},
	{name: "only comments", text: "# a\n\n", refusal: "no rows"},
	{name: "binary", text: "\x00\x01\x02\x00\x00\x05abc", refusal: "binary"},
	{name: "Matrix Market", text: "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 3\n", refusal: "Matrix Market"},
	{name: "a table's flag", text: "1 1:1\n", options: format.Options{Target: "y"}, refusal: "--target is for a table"},
}

func TestLIBSVM(t *testing.T) { checkExamples(t, libsvmExamples) }

func TestHugeIndexTakesLittleMemory(t *testing.T) {
	shares, err := loadShares(t, 2, 1, Options{MemoryLimit: 1 << 10}, write(t, "1 2000000000:1\n-1 1:1\n"))
	if err != nil || shares[0].Schema.Features != 2_000_000_000 || shares[0].Bytes() > 100 {
		t.Fatalf("got %+v, %v", shares[0], err)
	}
}

var (
	lineEnd      = regexp.MustCompile(`\r\n|\r|\n`)
	plainDecimal = regexp.MustCompile(`^[-+]?[\d.]+([eE][-+]?\d+)?$`)
)

// naiveLIBSVM is the reference parser. Its rows are keyed by the indices as written.
func naiveLIBSVM(text string, weighted bool) (d dataset, ok bool) {
	number := func(token string) float64 {
		x, err := strconv.ParseFloat(token, 64)
		ok = ok && err == nil && plainDecimal.MatchString(token) && !math.IsInf(x, 0)
		return x
	}
	ok = true
	for _, line := range lineEnd.Split(text, -1) {
		line, _, _ = strings.Cut(line, "#")
		tokens := strings.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' })
		if len(tokens) == 0 {
			continue
		}
		row, seen := map[int]float64{}, map[uint64]bool{}
		if label, weight, found := strings.Cut(tokens[0], ":"); found && weighted {
			valid := number(weight) >= 0
			tokens[0], ok = label, ok && valid
		}
		d.Labels, d.Rows = append(d.Labels, number(tokens[0])), append(d.Rows, row)
		for k := 1; k < len(tokens); k++ {
			index, value, found := strings.Cut(tokens[k], ":")
			if k == 1 && strings.HasPrefix(tokens[k], "qid:") {
				continue
			}
			if found && value == "" && k+1 < len(tokens) {
				k, value = k+1, tokens[k+1]
			}
			j, err := strconv.ParseUint(index, 10, 31)
			ok, seen[j] = ok && err == nil && j <= format.MaxIndex && len(index) < 20 && !seen[j], true
			if x := number(value); x != 0 {
				row[int(j)] = x
			}
		}
	}
	return d, ok && len(d.Rows) > 0
}

func checkAgainstNaive(t *testing.T, text string, got *dataset) {
	t.Helper()
	want, _ := naiveLIBSVM(text, got.Schema.LabelWeights)
	if !cmp.Equal(want.Labels, got.Labels) {
		t.Fatalf("labels differ:\n%s", cmp.Diff(want.Labels, got.Labels))
	}
	for i, row := range want.Rows {
		for j, x := range row {
			if got.Rows[i][j-got.Schema.Base] != x || len(row) != len(got.Rows[i]) {
				t.Fatalf("row %d: got %v, want %v less %d", i, got.Rows[i], row, got.Schema.Base)
			}
		}
	}
}

func FuzzLIBSVM(f *testing.F) {
	for _, e := range libsvmExamples {
		f.Add(e.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = "#      \n" + text // so that it is not taken for a compressed or a foreign file
		got, err := loadAlike(t, Options{Format: format.Options{Format: format.LIBSVM}, MemoryLimit: 1 << 24}, write(t, text))
		if err == nil {
			checkAgainstNaive(t, text, got)
		}
		if _, ok := naiveLIBSVM(text, err == nil && got.Schema.LabelWeights); ok != (err == nil) && !strings.ContainsFunc(text, func(r rune) bool { return r < '\t' || r == 0x1e }) {
			t.Fatalf("the reference accepts it: %v; we say %v", ok, err)
		}
	})
}
