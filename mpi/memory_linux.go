package mpi

import "golang.org/x/sys/unix"

// adviseHuge makes the first touch of a long buffer several times cheaper, if the system takes the advice.
func adviseHuge(buffer []byte) { _ = unix.Madvise(buffer, unix.MADV_HUGEPAGE) }
