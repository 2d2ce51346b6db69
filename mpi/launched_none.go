//go:build !cgo || borrowedmpi

package mpi

// Library returns the name and version of the MPI that this process is linked with, or "" for none.
func Library() string { return "" }

func abortOthers(int) {}

func runLaunched(l launch, cfg Config, body func(*Comm) error) error {
	if l.size == 0 && l.rank == 0 {
		return runAsOne(cfg, body)
	}
	return l.refuse("this build has no MPI, so the %s that %s started would be separate copies: "+
		"run it without %[2]s, or build it with MPI", l.processes(), l.by)
}
