package mpi

// #include <stdlib.h>
import "C"

import "unsafe"

// A bufferPool holds the only memory that MPI is given. On an RDMA network, MPI caches the registration of a buffer's
// pages, and learns that they are gone by hooking the C library. Go returns pages by raw system calls, after which a
// message at the same address would use the old ones. So these buffers come from malloc, and go back by free.
type bufferPool struct {
	idle   [largestClass + 1][]*packet
	unused [largestClass + 1]int // how many of each class have lain idle since the last trim
}

// get returns a packet with size bytes of arbitrary data, which must be released.
func (b *bufferPool) get(from, tag, size int) *packet {
	var p *packet
	switch class := sizeClass(size); {
	case class > largestClass:
		p = allocate(size)
	case len(b.idle[class]) == 0:
		p = allocate(1 << class)
	default:
		last := len(b.idle[class]) - 1
		p, b.idle[class], b.unused[class] = b.idle[class][last], b.idle[class][:last], min(b.unused[class], last)
	}
	*p = packet{Message: Message{From: from, Tag: tag, Data: p.Data[:size]}, owner: b}
	return p
}

func (b *bufferPool) put(p *packet) {
	if class := sizeClass(cap(p.Data)); class <= largestClass {
		b.idle[class] = append(b.idle[class], p)
	} else {
		deallocate(p)
	}
}

// trim frees the buffers that have not been needed since it was last called.
func (b *bufferPool) trim() {
	for class, idle := range b.idle {
		kept := len(idle) - b.unused[class]
		for _, p := range idle[kept:] {
			deallocate(p)
		}
		b.idle[class], b.unused[class] = idle[:kept], kept
	}
}

func allocate(size int) *packet {
	return &packet{Message: Message{Data: adviseHuge(unsafe.Slice((*byte)(C.malloc(C.size_t(size))), size))}}
}

func deallocate(p *packet) { C.free(p.address()) }

func (p *packet) address() unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(p.Data)) }
