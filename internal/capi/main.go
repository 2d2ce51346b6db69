//go:build borrowedmpi

// Capi is the shared library beneath the Python package: see proxfit.h. Build it with -buildmode=c-shared.
package main

// #include <stdlib.h>
// #include "proxfit.h"
import "C"

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"unsafe"
)

// version is set through the linker.
var version string

func main() {}

// release gives a large heap back to the system. The host would otherwise keep it for minutes, and a next fit would
// clear, and so make resident, the room that arrays reserve to grow into.
func release() {
	const large = 32 << 20 // bytes, which took far longer to fill than a collection takes
	heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(heap)
	if heap[0].Value.Uint64() >= large {
		go debug.FreeOSMemory()
	}
}

//export proxfit_call
func proxfit_call(request *C.proxfit_message, interrupt *C.int32_t, reply *C.proxfit_message) {
	defer release()
	in := message{}
	for _, a := range unsafe.Slice(request.arrays, request.count) {
		in[C.GoString(a.name)] = unsafe.Slice((*byte)(a.data), a.size)
	}
	out := answer(flagged{context.Background(), (*atomic.Int32)(unsafe.Pointer(interrupt))}, in)
	reply.arrays = (*C.proxfit_array)(C.malloc(C.sizeof_proxfit_array * C.size_t(len(out))))
	arrays := unsafe.Slice(reply.arrays, len(out))[:0]
	for name, data := range out {
		arrays = append(arrays, C.proxfit_array{name: C.CString(name), data: C.CBytes(data), size: C.int64_t(len(data))})
	}
	reply.count = C.int64_t(len(arrays))
}

//export proxfit_free
func proxfit_free(reply *C.proxfit_message) {
	for _, a := range unsafe.Slice(reply.arrays, reply.count) {
		C.free(unsafe.Pointer(a.name))
		C.free(a.data)
	}
	C.free(unsafe.Pointer(reply.arrays))
}

// flagged is a context that has ended once the caller has set a flag. Package glm polls Err.
type flagged struct {
	context.Context
	flag *atomic.Int32
}

func (c flagged) Err() error {
	if c.flag.Load() != 0 {
		return context.Canceled
	}
	return nil
}
