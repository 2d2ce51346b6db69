//go:build !cgo

package mpi

func runOpenMPI(l launch, _ Config, _ func(*Comm) error) error {
	return l.refuse("this build has no MPI, so the %d processes that %s started would be separate copies: "+
		"run it without %[2]s, or build it with Open MPI", l.size, l.by)
}
