package table

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

// read fills in the coder's row.
func (t *parser) read(line []byte) error {
	if !t.splitsFirst || !t.readSplit(line) {
		if err := t.readInTurn(line); err != nil {
			return err
		}
	}
	if t.keeps {
		t.cells, _ = t.split(t.cells[:0], line) // it has passed
		copy(t.coder.Cells, t.cells)
	}
	return nil
}

// readSplit finds all delimiters first, so that no cell waits for the end of the one before. It gives up on a row
// that is at fault, or has a delimiter in quotes.
func (t *parser) readSplit(line []byte) bool {
	if scan.Split(line, t.Delimiter, t.starts) != len(t.fields) {
		return false
	}
	t.coder.Reset()
	for group, plain := range t.plain {
		first := 64 * group
		all := uint64(1)<<(len(t.fields)-first) - 1
		done := scan.Numbers(line, t.starts[first:], plain, t.bareMark, t.coder.Numbers[first:]) | t.coder.Recall(line, t.starts, first)
		for rest := all &^ done; rest != 0; rest &= rest - 1 {
			k := first + bits.TrailingZeros64(rest)
			lo, hi := int(t.starts[k]), int(t.starts[k+1])-1
			if k > 0 && lo < len(line) && hi-lo <= t.asIs[k] && !t.trimmed[line[lo]] && !t.trimmed[line[hi-1]] {
				t.coder.SetCell(k, line[lo:hi])
			} else if next, err := t.readCell(line, lo, k); err != nil || next != hi+1 {
				return false
			}
		}
	}
	return true
}

// shortestRun is the number of numeric cells from which scanning them together is the faster.
const shortestRun = 3

// readInTurn takes any row.
func (t *parser) readInTurn(line []byte) (err error) {
	t.coder.Reset()
	p := 0
	for k, usual := 0, true; k < len(t.fields); k++ {
		if run := t.runs[k]; run >= shortestRun && usual {
			var n int
			n, p = scan.Cells(line, p, t.Delimiter, t.bareMark, t.coder.Numbers[k:k+run])
			// A row that starts with unusual cells tends to go on so.
			usual, k = n > 0 || k < 2, k+n
			if k == len(t.fields) {
				break
			}
		}
		if p > len(line) {
			return errShape
		}
		if p, err = t.readCell(line, p, k); err != nil {
			return err
		}
	}
	if p < len(line) && !t.isEmpty(line[p:]) {
		return errShape
	}
	return nil
}

// readCell gives field k the cell at line[p:], and returns where the next one starts.
func (t *parser) readCell(line []byte, p, k int) (next int, err error) {
	if t.runs[k] > 0 {
		if x, end, ok := scan.Number(line, t.skipPadding(line, p), t.bareMark); ok && (end == len(line) || line[end] == t.Delimiter) {
			t.coder.Numbers[k] = x
			return end + 1, nil
		}
	}
	cell, next, err := t.nextCell(line, p)
	switch field := &t.fields[k]; {
	case err != nil:
		return 0, err
	case k == 0 && !field.Forced && !t.stored && isTotal(cell):
		return 0, fmt.Errorf("%s looks like a row of totals: delete it, or if it is data, pass --categorical %s", format.Quote(cell), format.Quote(field.Name))
	case field.Used():
		t.coder.SetCell(k, cell)
	case field.Role == format.Spacer && len(cell) > 0:
		return 0, fmt.Errorf("column %d has no name and has been empty so far, but holds %s; name it, or pass --ignore %[1]d", k+1, format.Quote(cell))
	}
	return next, nil
}

func isTotal(cell []byte) bool {
	if len(cell) < len("total") || cell[0]|0x20 != 't' && cell[0]|0x20 != 'g' {
		return false
	}
	cell = bytes.TrimSuffix(cell, []byte{':'})
	return slices.ContainsFunc([]string{"total", "totals", "grand total"},
		func(word string) bool { return len(word) == len(cell) && bytes.EqualFold(cell, []byte(word)) })
}
