package mpi

import (
	"math/bits"
	"sync"
	"time"

	"proxfit/internal/memory"
)

// A packet is a message in a reusable buffer.
type packet struct {
	Message
	handling time.Duration             // the part of its receipt that was work rather than waiting
	owner    interface{ put(*packet) } // of a buffer that is not Go's
}

const (
	smallestClass = 6  // a cache line
	largestClass  = 27 // rounding anything longer up to a power of two would waste too much
)

// pools[k] holds packets with room for 2^k bytes.
var pools [largestClass + 1]sync.Pool

func sizeClass(size int) int { return max(smallestClass, bits.Len(uint(max(size, 1)-1))) }

// newPacket returns a packet with size bytes of arbitrary data.
func newPacket(from, tag, size int) *packet {
	class := sizeClass(size)
	if class > largestClass {
		return &packet{Message: Message{From: from, Tag: tag, Data: newBuffer(size)}}
	}
	p, pooled := pools[class].Get().(*packet)
	if !pooled {
		p = &packet{Message: Message{Data: newBuffer(1 << class)}}
	}
	*p = packet{Message: Message{From: from, Tag: tag, Data: p.Data[:size]}}
	return p
}

func newBuffer(size int) []byte { return adviseHuge(make([]byte, size)) }

func adviseHuge(buffer []byte) []byte {
	const hugePage = 2 << 20
	if len(buffer) >= 2*hugePage {
		memory.AdviseHuge(buffer)
	}
	return buffer
}

func packetOf(message Message) *packet {
	p := newPacket(message.From, message.Tag, len(message.Data))
	copy(p.Data, message.Data)
	return p
}

// release gives the buffer back for reuse.
func (p *packet) release() {
	if p.owner != nil {
		p.owner.put(p)
	} else if class := sizeClass(cap(p.Data)); class <= largestClass {
		pools[class].Put(p)
	}
}

// keep takes the place of release, and returns the data for good.
func (p *packet) keep() []byte {
	if p.owner == nil {
		return p.Data
	}
	defer p.release()
	data := newBuffer(max(len(p.Data), 1<<smallestClass)) // Go aligns shorter ones to less than 8 bytes
	return data[:copy(data, p.Data)]
}

func (p *packet) matches(from, tag int) bool {
	return (from == p.From || from == AnySource) && (tag == p.Tag || tag == AnyTag && p.Tag < userTags)
}

// A mailbox holds packets in their order of arrival.
type mailbox struct {
	packets []*packet
	head    int
}

func (m *mailbox) empty() bool { return m.head == len(m.packets) }

func (m *mailbox) put(p *packet) {
	if m.head > len(m.packets)/2 {
		kept := copy(m.packets, m.packets[m.head:])
		clear(m.packets[kept:])
		m.packets, m.head = m.packets[:kept], 0
	}
	m.packets = append(m.packets, p)
}

// pop removes the earliest packet, if there is one.
func (m *mailbox) pop() *packet {
	if m.empty() {
		return nil
	}
	p := m.packets[m.head]
	m.packets[m.head] = nil
	m.head++
	return p
}

// take removes the earliest packet that matches, if there is one.
func (m *mailbox) take(from, tag int) *packet {
	held := m.packets[m.head:]
	for i, p := range held {
		if p.matches(from, tag) {
			copy(held[1:], held[:i])
			held[0] = p
			return m.pop()
		}
	}
	return nil
}
