//go:build !amd64 || purego

package format

func scanEntries(text []byte, p int, base int32, index []int32, value []float64) (n, end int) {
	return scanEntriesPortable(text, p, base, index, value)
}

func scanCells(line []byte, p int, delimiter, mark byte, value []float64) (n, next int) {
	return scanCellsPortable(line, p, delimiter, mark, value)
}

func checkRow(index []int32, value []float64, base int32) (hash uint64, zeros, ascending bool) {
	return checkRowPortable(index, value, base)
}
