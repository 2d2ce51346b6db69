//go:build borrowedmpi

package mpi

/*
#cgo CFLAGS: -DBORROWED_MPI
#cgo linux LDFLAGS: -ldl

#include <dlfcn.h>
#include <stdlib.h>
#include "borrowed.h"

borrowed_mpi borrowed;

// bind looks in a library that is loaded, and in those that it needs; and then in the whole process.
static int bind(const char *path) {
	void *library = dlopen(path, RTLD_LAZY | RTLD_NOLOAD), *process = dlopen(NULL, RTLD_LAZY);
#define FIND(field, name) ((library && (borrowed.field = dlsym(library, name))) || (borrowed.field = dlsym(process, name)))
	return FIND(iprobe, "MPI_Iprobe") && FIND(get_count, "MPI_Get_count") && FIND(isend, "MPI_Isend") &&
		FIND(irecv, "MPI_Irecv") && FIND(recv, "MPI_Recv") && FIND(test, "MPI_Test") && FIND(testsome, "MPI_Testsome") &&
		FIND(request_free, "MPI_Request_free") && FIND(allgather, "MPI_Allgather");
}
*/
import "C"

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"proxfit/internal/memory"
)

// Borrowed describes a communicator of an MPI that another part of this process has started.
type Borrowed struct {
	Comm       uint64 // its handle; nothing else may use it during Run
	Rank, Size int
	Build      string // all ranks must have the same

	Library             string // a loaded file that is the MPI, or is linked with it
	Byte                uint64 // the handle MPI_BYTE
	AnySource, AnyTag   int
	SourceWord, TagWord int // which ints of an MPI_Status those fields are
	RequestSize         int // bytes
}

var binding struct {
	sync.Once
	found bool
}

// Run calls body as this rank, and returns once all ranks' have ended. It calls MPI only from the caller's goroutine,
// and neither starts nor ends it. Unless it returns an error, it leaves no message on the communicator.
func (b Borrowed) Run(body func(*Comm)) error {
	binding.Do(func() { // a process has one MPI
		path := C.CString(b.Library)
		defer C.free(unsafe.Pointer(path))
		binding.found = C.bind(path) != 0
		table := &C.borrowed
		table.byte, table.request_size = C.MPI_Datatype(b.Byte), C.int(b.RequestSize)
		table.any_source, table.any_tag = C.int(b.AnySource), C.int(b.AnyTag)
		table.source_word, table.tag_word = C.int(b.SourceWord), C.int(b.TagWord)
	})
	if !binding.found {
		return fmt.Errorf("found no MPI in %s", b.Library)
	}
	w, digest := newWorld(C.MPI_Comm(b.Comm), b.Size, false), sha256.Sum256([]byte(b.Build))
	c, m, err := meet(w, b.Rank, b.Size, digest[:], Config{})
	if err != nil {
		return err
	}
	failure := guard(c, func(c *Comm) error { body(c); return nil })
	if _, report := m.finish(failure); failure != nil || m.failed() {
		return cmp.Or(failure, report, errors.New("another rank has failed"))
	}
	w.drain(b.Size)
	for _, held := range []*mailbox{&c.unexpected, &m.ready} {
		for !held.empty() {
			held.pop().release()
		}
	}
	c.lend(&packet{})
	w.buffers.trim() // the first marks them all, and the second frees them
	w.buffers.trim()
	return nil
}

// drain is collective, and discards what is still on its way. MPI could deliver it on a later communicator with the same context.
func (w *world) drain(ranks int) {
	for owed, open := 1, 0; owed != 0 || open != 0; {
		for p := w.poll(); p != nil; p = w.poll() {
			p.release()
		}
		owed, open = 0, 0
		for _, counts := range memory.Recast[[2]int](w.allgather(memory.Bytes([]int{w.owed, len(w.requests)}), ranks)) {
			owed, open = owed+counts[0], open+counts[1]
		}
	}
}
