package mpi

// This file has every call that carries a message. Return codes go unchecked because MPI's default
// handler aborts the job on any error. GCC takes MPICH's MPI_STATUSES_IGNORE for an empty array, and would warn.

/*
#cgo CFLAGS: -Wno-stringop-overflow -Wno-unknown-warning-option
#cgo noescape test_some
#cgo nocallback test_some

#ifdef BORROWED_MPI
#include "borrowed.h"
#else
#include <mpi.h>
static int source_of(MPI_Status *status) { return status->MPI_SOURCE; }
static int tag_of(MPI_Status *status) { return status->MPI_TAG; }
#endif

typedef struct { int found, from, tag, size; } envelope;
typedef struct { MPI_Request request; int done; } operation;

static envelope probe(MPI_Comm comm) {
	envelope e = {0};
	MPI_Status status;
	MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, comm, &e.found, &status);
	if (e.found) {
		e.from = source_of(&status);
		e.tag = tag_of(&status);
		MPI_Get_count(&status, MPI_BYTE, &e.size);
	}
	return e;
}

static operation start(MPI_Comm comm, int sending, void *data, int size, int peer, int tag) {
	operation o;
	if (sending)
		MPI_Isend(data, size, MPI_BYTE, peer, tag, comm, &o.request);
	else
		MPI_Irecv(data, size, MPI_BYTE, peer, tag, comm, &o.request);
	MPI_Test(&o.request, &o.done, MPI_STATUS_IGNORE);
	return o;
}

static int test_some(int count, MPI_Request *requests, int *finished) {
	int n;
	MPI_Testsome(count, requests, &n, finished, MPI_STATUSES_IGNORE);
	return n;
}

static void receive(MPI_Comm comm, void *data, int size, int from, int tag) {
	MPI_Recv(data, size, MPI_BYTE, from, tag, comm, MPI_STATUS_IGNORE);
}

// A busy rank makes no progress otherwise, and the beat may be queued behind part of a long message.
static void beat(MPI_Comm comm, void *data, int peer, int tag) {
	MPI_Request request;
	MPI_Isend(data, 0, MPI_BYTE, peer, tag, comm, &request);
	MPI_Request_free(&request);
	for (int i = 0; i < 256; i++)
		probe(comm);
}

static void allgather(MPI_Comm comm, void *mine, int size, void *all) {
	MPI_Allgather(mine, size, MPI_BYTE, all, size, MPI_BYTE, comm);
}
*/
import "C"

import (
	"encoding/binary"
	"slices"
	"sync"
	"time"
	"unsafe"
)

// chunkSize keeps counts within MPI's 32 bits. A longer message travels as a header, with its tag and
// size, and then as chunks. Tests lower it.
var chunkSize = 1 << 30

// world is the network of one communicator. Receives are nonblocking too, so that a sender that stalls in
// the middle of a long message holds up nobody else's.
type world struct {
	comm       C.MPI_Comm
	turn       sync.Mutex // at calling MPI, between the rank and its heartbeat
	serialised bool       // MPI allows that
	called     bool       // by the rank, since the heartbeat last looked
	beating    bool

	buffers  bufferPool
	heard    []bool // by rank: something has begun to arrive
	requests []C.MPI_Request
	owners   []*transfer // of each request
	finished []C.int
	incoming []*transfer // in the order announced
	spare    []*transfer
	owed     int // packets sent, less those taken in
}

// A transfer is a packet that MPI may be reading or writing.
type transfer struct {
	*packet
	outgoing bool
	open     int // requests
}

func newWorld(comm C.MPI_Comm, size int, serialised bool) *world {
	return &world{comm: comm, serialised: serialised, heard: make([]bool, size)}
}

// send copies the message.
func (w *world) send(to int, message Message) {
	tag, size := message.Tag, len(message.Data)
	if size > chunkSize {
		w.send(to, Message{Tag: tagHeader, Data: binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, uint64(tag)), uint64(size))})
		tag = tagChunk
	} else {
		w.owed++
	}
	p := w.buffers.get(message.From, tag, size)
	copy(p.Data, message.Data)
	w.turn.Lock()
	defer w.turn.Unlock()
	if t := w.begin(p, to, tag, true); t.open == 0 {
		w.recycle(t).release()
	}
}

// accept starts to receive the message that e announces.
func (w *world) accept(e C.envelope) {
	from, tag, size := int(e.from), int(e.tag), int(e.size)
	travelsAs := tag
	w.heard[from] = true
	if tag == tagHeader || tag == tagBeat {
		header := w.buffers.get(from, tag, size)
		defer header.release()
		C.receive(w.comm, header.address(), e.size, e.from, e.tag) // so short that it came with its envelope
		if tag == tagBeat {
			return
		}
		tag, size = int(binary.LittleEndian.Uint64(header.Data)), int(binary.LittleEndian.Uint64(header.Data[8:]))
		travelsAs = tagChunk
	}
	w.incoming = append(w.incoming, w.begin(w.buffers.get(from, tag, size), from, travelsAs, false))
}

// begin starts a request for each chunk of p, of which there is at least one.
func (w *world) begin(p *packet, peer, tag int, outgoing bool) *transfer {
	var t *transfer
	if last := len(w.spare) - 1; last >= 0 {
		t, w.spare = w.spare[last], w.spare[:last]
	} else {
		t = new(transfer)
	}
	t.packet, t.outgoing = p, outgoing
	var sending C.int
	if outgoing {
		sending = 1
	}
	for at := 0; at == 0 || at < len(p.Data); at += chunkSize {
		chunk := p.Data[at:min(at+chunkSize, len(p.Data))]
		o := C.start(w.comm, sending, unsafe.Pointer(unsafe.SliceData(chunk)), C.int(len(chunk)), C.int(peer), C.int(tag))
		if o.done == 0 {
			w.requests, w.owners = append(w.requests, o.request), append(w.owners, t)
			t.open++
		}
	}
	return t
}

// recycle takes the packet out of a complete transfer.
func (w *world) recycle(t *transfer) *packet {
	p := t.packet
	t.packet = nil
	w.spare = append(w.spare, t)
	return p
}

func (w *world) poll() *packet {
	w.turn.Lock()
	defer w.turn.Unlock()
	w.called = true
	w.advance()
	// A probe looks first and makes progress afterwards, so only the second of two sees what has just come.
	for misses := 0; misses < 2; {
		if p := w.completed(); p != nil {
			w.owed--
			return p
		}
		if e := C.probe(w.comm); e.found != 0 {
			w.accept(e)
		} else {
			misses++
		}
	}
	return nil
}

// advance moves open requests along and forgets those that are done.
func (w *world) advance() {
	if len(w.requests) == 0 {
		return
	}
	w.finished = slices.Grow(w.finished[:0], len(w.requests))[:len(w.requests)]
	finished := w.finished[:C.test_some(C.int(len(w.requests)), &w.requests[0], &w.finished[0])]
	slices.Sort(finished)
	for _, i := range slices.Backward(finished) {
		t, last := w.owners[i], len(w.owners)-1
		w.requests[i], w.owners[i] = w.requests[last], w.owners[last]
		w.requests, w.owners = w.requests[:last], w.owners[:last]
		t.open--
		if t.open == 0 && t.outgoing {
			w.recycle(t).release()
		}
	}
}

// completed removes the earliest whole packet that is not behind another from the same rank.
func (w *world) completed() *packet {
	for i, t := range w.incoming {
		if t.open == 0 && !slices.ContainsFunc(w.incoming[:i], func(earlier *transfer) bool { return earlier.From == t.From }) {
			w.incoming = slices.Delete(w.incoming, i, i+1)
			return w.recycle(t)
		}
	}
	return nil
}

func (w *world) inFlight() bool { return len(w.requests) > 0 }

// startHeartbeat shows some ranks, at each tick in which this one has not polled, that it is busy rather than stopped.
func (w *world) startHeartbeat(peers []int) {
	w.beating = w.serialised
	nothing := w.buffers.get(0, tagBeat, 0).address()
	beat := func() (more bool) {
		w.turn.Lock()
		defer w.turn.Unlock()
		for _, peer := range peers {
			if w.beating && !w.called {
				C.beat(w.comm, nothing, C.int(peer), tagBeat)
			}
		}
		w.called = false
		return w.beating
	}
	go func() {
		for more := true; more; more = beat() {
			time.Sleep(tick)
		}
	}()
}

func (w *world) stopHeartbeat() {
	w.turn.Lock()
	defer w.turn.Unlock()
	w.beating = false
}

// allgather returns all ranks' equally long data, one after another.
func (w *world) allgather(data []byte, ranks int) []byte {
	mine, all := w.buffers.get(0, 0, len(data)), w.buffers.get(0, 0, ranks*len(data))
	defer mine.release()
	copy(mine.Data, data)
	C.allgather(w.comm, mine.address(), C.int(len(data)), all.address())
	return all.keep()
}
