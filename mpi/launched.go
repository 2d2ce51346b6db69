//go:build cgo && !borrowedmpi

package mpi

import (
	"crypto/sha256"
	"io"
	"os"
	"runtime"
)

func runLaunched(l launch, cfg Config, body func(*Comm) error) error {
	if reason := wrongLauncher(l); reason != "" {
		return l.refuse("%s started %s %s", l.by, l.processes(), reason)
	}
	runtime.LockOSThread() // every MPI call but the heartbeat's is made from this thread
	defer runtime.UnlockOSThread()
	serialised := initialise(l)
	rank, size := worldPlace()
	switch {
	case size == 1 && l.size == 0 && l.rank == 0:
		finalise()
		return runAsOne(cfg, body)
	case size == 1 || l.size != 0 && size != l.size:
		finalise()
		return l.refuse("%s started %s, but %s sees %d: use a launcher of the MPI that this program was built with",
			l.by, l.processes(), Library(), size)
	}
	l.size = size
	if mistake := l.mistake(cfg); mistake != "" {
		finalise()
		return l.refuse("%s", mistake)
	}
	c, m, err := meet(launchedWorld(size, serialised), rank, size, buildDigest(), cfg)
	if err != nil {
		finalise()
		return l.refuse("%w", err)
	}
	together, err := m.finish(guard(c, body))
	if together { // otherwise MPI_Finalize would hang; the launcher ends the rest when this process exits
		finalise()
	}
	unfinalised = !together
	return err
}

// buildDigest hashes the start of the running program, where the linker puts a hash of all of it.
// It is nil if the program cannot be read.
func buildDigest() []byte {
	const prefixSize = 32 << 10
	path := "/proc/self/exe" // still this build if the file has since been replaced
	if runtime.GOOS != "linux" {
		path, _ = os.Executable()
	}
	program, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer program.Close()
	digest := sha256.New()
	if _, err := io.CopyN(digest, program, prefixSize); err != nil {
		return nil
	}
	return digest.Sum(nil)
}
