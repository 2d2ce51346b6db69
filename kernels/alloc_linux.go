package kernels

import "golang.org/x/sys/unix"

// adviseHuge asks for huge pages. It is only advice, so a refusal is ignored.
func adviseHuge(memory []byte) {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE)
}
