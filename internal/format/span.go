package format

import (
	"errors"
	"hash/crc32"
	"io"
	"os"
)

// A Span is a range of a file that has a stored CRC-32, but that is not read from its start to its end by any one reader.
type Span struct {
	Name           string
	Offset, Length int64
	CRC            uint32
}

// ErrChecksum reports bytes that are not those that were written.
var ErrChecksum = errors.New("the data is corrupt: its checksum is wrong")

// Term reads a range within the span. The terms of ranges that cover it add up, by exclusive or, to its CRC.
func (s Span) Term(path string, lo, hi int64) (uint32, error) {
	const bufferSize = 256 << 10
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	sum := crc32.NewIEEE()
	if _, err := io.CopyBuffer(sum, io.NewSectionReader(file, s.Offset+lo, hi-lo), make([]byte, min(bufferSize, hi-lo+1))); err != nil {
		return 0, err
	}
	// CRC(A·B) = CRC(A)·x^(8·len B) + CRC(B), modulo the polynomial. The bit 1<<31 stands for 1.
	term, power := sum.Sum32(), uint32(1<<(31-8))
	for after := s.Length - hi; after > 0; after, power = after>>1, multiply(power, power) {
		if after&1 == 1 {
			term = multiply(term, power)
		}
	}
	return term, nil
}

// multiply multiplies two polynomials over GF(2), modulo that of CRC-32.
func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a, b = a<<1, b>>1^crc32.IEEE*(b&1) {
		product ^= b * (a >> 31)
	}
	return product
}
