//go:build cgo

package mpi

import (
	"bytes"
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
	w := newWorld(size, serialised)
	hosts, otherBuilds := exchangeIdentities(w, size)
	if len(otherBuilds) > 0 {
		finalise()
		return l.refuse("the program on %s is a different build from the one on rank 0 (%s): install the same one on every node",
			nameRanks(otherBuilds, hosts), hosts[0])
	}
	localRanks := 0
	for _, host := range hosts {
		if host == hosts[rank] {
			localRanks++
		}
	}
	oversubscribed := localRanks > onlineCores() || os.Getenv("OMPI_MCA_mpi_oversubscribe") == "1"
	m := newMember(w, rank, hosts, oversubscribed, cfg)
	c := newComm(cfg, rank, size, m)
	c.localRanks = localRanks
	together, err := m.finish(guard(c, body))
	if together { // otherwise MPI_Finalize would hang; the launcher ends the rest when this process exits
		finalise()
	}
	unfinalised = !together
	return err
}

// exchangeIdentities returns each rank's host, and the ranks whose build is not rank 0's. Builds must agree on this
// exchange for ever, if on nothing else.
func exchangeIdentities(w *world, size int) (hosts []string, otherBuilds []int) {
	const identitySize = sha256.Size + 96 // the build's digest, then the host's name
	identity := make([]byte, identitySize)
	copy(identity, buildDigest())
	host, _ := os.Hostname() // only labels messages and counts neighbours
	copy(identity[sha256.Size:], host)
	identities := w.allgather(identity, size)
	for rank := range size {
		theirs := identities[rank*identitySize:][:identitySize]
		hosts = append(hosts, string(bytes.TrimRight(theirs[sha256.Size:], "\x00")))
		if !bytes.Equal(theirs[:sha256.Size], identities[:sha256.Size]) {
			otherBuilds = append(otherBuilds, rank)
		}
	}
	return hosts, otherBuilds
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
