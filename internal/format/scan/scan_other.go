//go:build !amd64 || purego

package scan

// VectorCells says that Cells takes many cells at once.
const VectorCells = false

// Without assembly, the scanners are the portable ones.
var (
	Entries  = scanEntriesPortable
	Cells    = scanCellsPortable
	Split    = splitPortable
	Numbers  = numbersPortable
	CheckRow = checkRowPortable
)
