package kernels

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Both of these are only advice, so a refusal is ignored.

func adviseHuge(memory []byte) {
	_ = unix.Madvise(wholePages(memory), unix.MADV_HUGEPAGE)
}

// release gives pages back to the system. They read as zeros afterwards.
func release(memory []byte) {
	_ = unix.Madvise(wholePages(memory), unix.MADV_DONTNEED)
}

func wholePages(memory []byte) []byte {
	page := os.Getpagesize()
	memory = memory[-uintptr(unsafe.Pointer(&memory[0]))%uintptr(page):]
	return memory[:len(memory)/page*page]
}
