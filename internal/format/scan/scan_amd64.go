//go:build !purego

package scan

import (
	"math/bits"

	"golang.org/x/sys/cpu"
)

//go:generate go run -C _generate . -pkg scan -out ../scan_amd64.s

var hasAVX512 = cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL &&
	cpu.X86.HasAVX512VBMI && cpu.X86.HasAVX512VBMI2 && cpu.X86.HasBMI2

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT

// VectorCells says that Cells takes many cells at once, and so is faster than Split and Numbers.
var VectorCells = hasAVX512

// Entries is the fastest version of scanEntriesPortable.
func Entries(text []byte, p int, base int32, index []int32, value []float64) (n, end int) {
	if !hasAVX512 || text[p] != ' ' {
		return scanEntriesPortable(text, p, base, index, value)
	}
	n, next := scanEntriesAVX512(text, p+1, base, index, value[:len(index)])
	return n, next - 1
}

// Cells is the fastest version of scanCellsPortable.
func Cells(line []byte, p int, delimiter, mark byte, value []float64) (n, next int) {
	if !hasAVX512 || p > len(line) {
		return scanCellsPortable(line, p, delimiter, mark, value)
	}
	return scanCellsAVX512(line, p, delimiter, mark, value)
}

// Split is the fastest version of splitPortable.
func Split(line []byte, delimiter byte, starts []int32) (cells int) {
	if !hasAVX2 || cap(line)-len(line) < Slack || len(starts) <= Slack {
		return splitPortable(line, delimiter, starts)
	}
	return splitAVX2(line, delimiter, starts)
}

// Numbers is the fastest version of numbersPortable. The starts must be those that Split found.
func Numbers(line []byte, starts []int32, wanted uint64, mark byte, value []float64) (done uint64) {
	if !hasAVX2 || cap(line)-len(line) < Slack {
		return numbersPortable(line, starts, wanted, mark, value)
	}
	cells := bits.Len64(wanted)
	return numbersAVX2(line, starts[:cells+1], wanted, mark, value[:cells])
}

// CheckRow is the fastest version of checkRowPortable.
func CheckRow(index []int32, value []float64, base int32) (hash uint64, zeros, ascending bool) {
	if hasAVX512 {
		return checkRowAVX512(index, value[:len(index)], base)
	}
	return checkRowByFours(index, value, base)
}

func checkRowByFours(index []int32, value []float64, base int32) (hash uint64, zeros, ascending bool) {
	n := len(index) &^ 3
	if !hasAVX2 || n == 0 {
		return checkRowPortable(index, value, base)
	}
	hash, zeros, ascending = checkFoursAVX2(index[:n], value[:n], base)
	if n == len(index) {
		return hash, zeros, ascending
	}
	more, moreZeros, rises := checkRowPortable(index[n:], value[n:], base)
	return hash + more, zeros || moreZeros, ascending && rises && index[n-1] < index[n]
}

//go:noescape
func scanEntriesAVX512(text []byte, p int, base int32, index []int32, value []float64) (n, next int)

//go:noescape
func scanCellsAVX512(text []byte, p int, delimiter, mark byte, value []float64) (n, next int)

//go:noescape
func splitAVX2(line []byte, delimiter byte, starts []int32) (cells int)

//go:noescape
func numbersAVX2(line []byte, starts []int32, wanted uint64, mark byte, value []float64) (done uint64)

//go:noescape
func checkFoursAVX2(index []int32, value []float64, base int32) (hash uint64, zeros, ascending bool)

//go:noescape
func checkRowAVX512(index []int32, value []float64, base int32) (hash uint64, zeros, ascending bool)
