//go:build cgo

package mpi

import (
	"net/netip"
	"os"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// yieldCore and rawSleep make raw system calls: Go's scheduler would otherwise wake other threads to stand in for this
// one, on cores that other ranks need.

func yieldCore() { unix.RawSyscallNoError(unix.SYS_SCHED_YIELD, 0, 0, 0) }

// rawSleep sleeps for d, or less if a signal comes.
func rawSleep(d time.Duration) {
	span := unix.NsecToTimespec(int64(d))
	unix.RawSyscallNoError(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&span)), 0, 0)
}

// awaitReader waits until what was written to a pipe has been read, or until its reader seems to be stuck.
func awaitReader(f *os.File) {
	const patience = 2 * time.Second
	if info, err := f.Stat(); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		return
	}
	for start := time.Now(); time.Since(start) < patience; time.Sleep(time.Millisecond) {
		if unread, err := unix.IoctlGetInt(int(f.Fd()), unix.TIOCINQ); err != nil || unread == 0 {
			return
		}
	}
}

// disableNagle turns off Nagle's algorithm on this process's connection to its launcher. PMIx leaves it on,
// and MPI_Finalize then waits 40 ms for a delayed acknowledgement.
func disableNagle() {
	server := os.Getenv("PMIX_SERVER_URI2")
	for fd := range 64 { // it is among the first that MPI_Init opens
		peer, _ := unix.Getpeername(fd)
		if p, ok := peer.(*unix.SockaddrInet4); ok &&
			strings.HasSuffix(server, "//"+netip.AddrPortFrom(netip.AddrFrom4(p.Addr), uint16(p.Port)).String()) {
			_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1) // on failure the end is only slower
			return
		}
	}
}
