package format

func scanEntries(text []byte, p int, base int32, index []int32, value []float64) (n, end int) {
	return scanEntriesPortable(text, p, base, index, value)
}
