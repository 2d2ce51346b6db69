package mpi

// #include <unistd.h>
import "C"

import (
	"bytes"
	"crypto/sha256"
	"os"

	"proxfit/internal/fault"
)

// meet is collective, and makes this process a rank of a world. It fails on all ranks unless their builds have one digest.
func meet(w *world, rank, size int, digest []byte, cfg Config) (*Comm, *member, error) {
	hosts, otherBuilds := exchangeIdentities(w, size, digest)
	if len(otherBuilds) > 0 {
		return nil, nil, fault.Inputf("the program on %s is a different build from the one on rank 0 (%s): install the same one on every node",
			nameRanks(otherBuilds, hosts), hosts[0])
	}
	localRanks := 0
	for _, host := range hosts {
		if host == hosts[rank] {
			localRanks++
		}
	}
	oversubscribed := localRanks > int(C.sysconf(C._SC_NPROCESSORS_ONLN)) || os.Getenv("OMPI_MCA_mpi_oversubscribe") == "1"
	m := newMember(w, rank, hosts, oversubscribed, cfg)
	c := newComm(cfg, rank, size, m)
	c.localRanks = localRanks
	return c, m, nil
}

// exchangeIdentities returns each rank's host, and the ranks whose build is not rank 0's. Builds must agree on this
// exchange for ever, if on nothing else.
func exchangeIdentities(w *world, size int, digest []byte) (hosts []string, otherBuilds []int) {
	const identitySize = sha256.Size + 96 // the build's digest, then the host's name
	identity := make([]byte, identitySize)
	copy(identity, digest)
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
