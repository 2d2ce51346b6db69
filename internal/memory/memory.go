// Package memory views arrays as other types, and advises the system on their pages.
package memory

import "unsafe"

// Program is the bytes that a process takes beside its heap: code, stacks and what C allocates.
const Program = 24 << 20

// Recast views an array without pointers as another type, for which it must be aligned, as the start of a message is.
func Recast[To, From any](x []From) []To {
	var to To
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(x[0]))/int(unsafe.Sizeof(to)))
}

// Bytes is Recast to bytes, in the machine's own order.
func Bytes[From any](x []From) []byte { return Recast[byte](x) }
