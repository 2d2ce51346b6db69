package kernels

import "unsafe"

type element interface {
	float64 | float32 | int32 | int
}

const (
	cacheLine = 64
	hugePage  = 2 << 20
)

// Alloc returns n zeros. A large array is put on huge pages where the system
// has them, which makes its first touch several times cheaper.
func Alloc[T element](n int) []T {
	s := make([]T, n)
	if size := n * int(unsafe.Sizeof(s[0])); size >= hugePage {
		adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}

// resize gives *buffer the length n, with arbitrary contents, and returns it.
func resize[T element](buffer *[]T, n int) []T {
	if cap(*buffer) < n {
		*buffer = Alloc[T](n + cacheLine)
	}
	*buffer = (*buffer)[:n]
	return *buffer
}
