//go:build !borrowedmpi

package mpi

/*
#include <mpi.h>
#include <signal.h>

// An MPI may install signal handlers, as MPICH does for SIGUSR1. They would run on a goroutine's stack, so Go's are put back.
static int init(void) {
	struct sigaction before[NSIG];
	int provided, handled[NSIG] = {0};
	for (int s = 1; s < NSIG; s++)
		handled[s] = sigaction(s, NULL, &before[s]) == 0 && before[s].sa_flags & SA_ONSTACK;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
	for (int s = 1; s < NSIG; s++)
		if (handled[s])
			sigaction(s, &before[s], NULL);
	return provided >= MPI_THREAD_SERIALIZED;
}

static MPI_Comm comm_world(void) { return MPI_COMM_WORLD; }

static void abort_all(int status) { MPI_Abort(MPI_COMM_WORLD, status); }
*/
import "C"

import (
	"bytes"
	"os"
	"strings"
)

// Library returns the name and version of the MPI that this process is linked with, or "" for none.
func Library() string {
	var size C.int
	text := make([]C.char, C.MPI_MAX_LIBRARY_VERSION_STRING)
	C.MPI_Get_library_version(&text[0], &size)
	first, _, _ := strings.Cut(C.GoString(&text[0]), "\n")
	first, _, _ = strings.Cut(first, ",")
	return strings.Join(strings.Fields(strings.Replace(first, "Version:", "", 1)), " ")
}

// initialise starts MPI, and reports whether it lets threads take turns at calling it.
func initialise(l launch) (serialised bool) {
	// As it loads, UCX would replace the handlers by which Go turns faults into panics. If it is linked in, Go's came
	// later and stand, and it would only complain of these settings.
	if maps, _ := os.ReadFile("/proc/self/maps"); !bytes.Contains(maps, []byte("/libucs.")) {
		setDefault("UCX_ERROR_SIGNALS", "")
		setDefault("UCX_DEBUG_SIGNO", "0")
	}
	suggestSettings(l)
	serialised = C.init() != 0
	disableNagle()
	return serialised
}

func setDefault(name, value string) {
	if os.Getenv(name) == "" {
		_ = os.Setenv(name, value) // fails only for a malformed name
	}
}

// unfinalised is set once Run has returned without the other ranks.
var unfinalised bool

// abortOthers has the launcher end all ranks, and exit with this status rather than that of one it killed.
func abortOthers(status int) {
	if unfinalised {
		awaitReader(os.Stdout) // MPICH's launcher drops what it has not read by then
		awaitReader(os.Stderr)
		C.abort_all(C.int(status))
	}
}

func launchedWorld(size int, serialised bool) *world {
	return newWorld(C.comm_world(), size, serialised)
}
