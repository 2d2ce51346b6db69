package columns

import (
	"encoding/binary"
	"hash/crc32"

	"proxfit/internal/format"
)

// hashCategory is the CRC-32 of a cell's canonical text, which any language can compute. Models depend on it.
func hashCategory(cell []byte, mark byte) uint32 {
	var kinds byte
	for _, b := range cell {
		kinds |= byteKinds[b]
	}
	if kinds&unclean != 0 || isBoolean(cell) || kinds&pointed != 0 && LooksNumeric(cell) {
		cell = []byte(canonical(format.CleanText(string(cell)), mark))
	}
	return checksum(cell)
}

// The kinds of byte without which a cell is its canonical text, unless it is a boolean.
const (
	unclean = 1 << iota
	pointed
)

var byteKinds = func() (kinds [256]byte) {
	for b := range kinds {
		if b < ' ' || b > '~' || b == '"' {
			kinds[b] = unclean
		} else if b == '.' || b == ',' || b == '+' {
			kinds[b] = pointed
		}
	}
	return kinds
}()

// crcTables[k][b] is the remainder of the byte b followed by k zeros.
var crcTables = func() (tables [4]crc32.Table) {
	tables[0] = *crc32.IEEETable
	for k := 1; k < len(tables); k++ {
		for b, crc := range tables[k-1] {
			tables[k][b] = tables[0][byte(crc)] ^ crc>>8
		}
	}
	return tables
}()

// checksum is crc32.ChecksumIEEE, which takes a short text a byte at a time, and this four.
func checksum(text []byte) uint32 {
	crc := ^uint32(0)
	for ; len(text) >= 4; text = text[4:] {
		crc ^= binary.LittleEndian.Uint32(text)
		crc = crcTables[3][byte(crc)] ^ crcTables[2][byte(crc>>8)] ^ crcTables[1][byte(crc>>16)] ^ crcTables[0][crc>>24]
	}
	for _, b := range text {
		crc = crcTables[0][byte(crc)^b] ^ crc>>8
	}
	return ^crc
}
