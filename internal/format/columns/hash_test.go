package columns

import (
	"hash/crc32"
	"testing"
)

func TestChecksumIsCRC32(t *testing.T) {
	text := []byte("05db9164 ß and a longer tail")
	for n := range text {
		if got, want := checksum(text[:n]), crc32.ChecksumIEEE(text[:n]); got != want {
			t.Errorf("%q: got %x, want %x", text[:n], got, want)
		}
	}
}
