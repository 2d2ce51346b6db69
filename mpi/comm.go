// Package mpi passes messages between ranks, and counts them. The same code runs as processes over
// MPI, as goroutines of one process, or on a simulated clock.
//
// Communication returns no errors: a failure on any rank unwinds all of them, and Run reports it once.
package mpi

import (
	"fmt"
	"math"
	"time"

	"proxfit/mpi/wire"
)

// Wildcards for Recv and TryRecv. Tags run from 0 to 1023.
const (
	AnySource = -1
	AnyTag    = -1
)

const (
	userTags      = 1024
	tagCollective = userTags

	forever time.Duration = math.MaxInt64
)

// A Message is what Recv returns. Data is valid until the Comm next receives.
type Message struct {
	From, Tag int
	Data      []byte
}

// Stats is one rank's traffic with other ranks so far.
type Stats struct {
	BytesSent, BytesReceived int64
	Messages                 int64         // sent
	Waiting                  time.Duration // for messages to arrive
	Communicating            time.Duration // sending and receiving them
}

// A transport is one rank's end of a back end. Its methods panic with unwind once the run has failed.
type transport interface {
	// send copies the message and never blocks.
	send(to int, message Message)
	// next returns the next packet from anyone, or nil if none comes within the timeout.
	next(timeout time.Duration) *packet
	now() time.Duration
	sleep(d time.Duration)
	charge(w Work)
}

// A Comm is one rank's view of all ranks. Only the goroutine that was given it may use it.
type Comm struct {
	rank, size, localRanks int
	simulated              bool
	private                bool // made by Nested, so its traffic is not counted
	link                   transport
	observe                func(Traffic)

	unexpected mailbox // arrived before a matching receive
	lent       *packet // holds the Data of the last Message
	idle       idleLoop
	stats      Stats
	overlap    overlap
	silent     string

	codec  *wire.Codec
	writer *wire.Writer
	reader *wire.Reader
}

func newComm(cfg Config, rank, size int, link transport) *Comm {
	codec := wire.NewCodec(cfg.Compress)
	return &Comm{
		rank: rank, size: size, localRanks: size, simulated: cfg.Simulate != nil, link: link, observe: cfg.Observe,
		codec: codec, writer: codec.NewWriter(), reader: codec.NewReader(),
	}
}

// Rank returns this rank's number, from 0.
func (c *Comm) Rank() int { return c.rank }

// Size returns the number of ranks.
func (c *Comm) Size() int { return c.size }

// LocalRanks returns how many ranks share this machine, simulated ones included.
func (c *Comm) LocalRanks() int { return c.localRanks }

// Simulated reports whether the clock is virtual.
func (c *Comm) Simulated() bool { return c.simulated }

// Stats returns this rank's counts. They cover collectives, but not what a rank sends to itself.
func (c *Comm) Stats() Stats { return c.stats }

// Codec returns this rank's codec, which compresses as Config.Compress says.
func (c *Comm) Codec() *wire.Codec { return c.codec }

// Encode returns the message that write builds, in a buffer that the next Encode or sparse collective reuses.
func (c *Comm) Encode(write func(*wire.Writer)) []byte {
	c.writer.Reset()
	write(c.writer)
	return c.writer.Bytes()
}

// Decode has read take a message apart, and ends the run if it is corrupt. read must not call Decode or a sparse collective.
func (c *Comm) Decode(message []byte, read func(*wire.Reader)) {
	c.reader.Reset(message)
	read(c.reader)
	if err := c.reader.Err(); err != nil {
		panic(fmt.Errorf("mpi: ranks disagree on a message: %w", err))
	}
}

// Now returns the time since the run began, on this rank's clock.
func (c *Comm) Now() time.Duration { return c.link.now() }

// Sleep lets d pass on this rank's clock.
func (c *Comm) Sleep(d time.Duration) { c.link.sleep(max(d, 0)) }

// Charge reports computation that has been done. A simulated clock advances by its cost; a real rank takes
// the chance to move pending messages along.
func (c *Comm) Charge(w Work) {
	if w != (Work{}) {
		c.idle = idleLoop{}
	}
	c.link.charge(w)
}

// Send copies data and returns at once. Messages from one rank to another arrive in the order sent.
func (c *Comm) Send(to, tag int, data []byte) {
	checkRange("tag", tag, 0, userTags)
	c.send(to, tag, data)
}

// Recv waits for the earliest message that matches from and tag.
func (c *Comm) Recv(from, tag int) Message {
	checkRange("tag", tag, AnyTag, userTags)
	return c.lend(c.receive(from, tag, forever))
}

// TryRecv is Recv if a matching message has arrived, and otherwise returns false.
func (c *Comm) TryRecv(from, tag int) (Message, bool) {
	checkRange("tag", tag, AnyTag, userTags)
	var timeout time.Duration
	if c.simulated {
		timeout = c.idle.timeout(from, tag, c.Now())
	}
	p := c.receive(from, tag, timeout)
	if p == nil {
		return Message{}, false
	}
	return c.lend(p), true
}

func (c *Comm) lend(p *packet) Message {
	if c.lent != nil {
		c.lent.release()
	}
	c.lent = p
	return p.Message
}

func (c *Comm) send(to, tag int, data []byte) {
	checkRange("rank", to, 0, c.size)
	c.idle = idleLoop{}
	if to == c.rank || c.private {
		c.link.send(to, Message{c.rank, tag, data})
		return
	}
	if c.observe != nil {
		c.observe(Traffic{From: c.rank, To: to, Tag: tag, Bytes: len(data), Collective: tag == tagCollective})
	}
	start := c.Now()
	c.link.send(to, Message{c.rank, tag, data})
	c.stats.Communicating += c.Now() - start
	c.stats.BytesSent += int64(len(data))
	c.stats.Messages++
}

// receive returns the earliest matching packet, setting others aside, or nil after the timeout.
func (c *Comm) receive(from, tag int, timeout time.Duration) *packet {
	checkRange("rank", from, AnySource, c.size)
	p := c.unexpected.take(from, tag)
	for p == nil {
		p = c.pull(timeout)
		if p == nil {
			return nil
		}
		if !p.matches(from, tag) {
			c.unexpected.put(p)
			p = nil
		}
	}
	c.idle = idleLoop{}
	if p.From != c.rank && !c.private {
		c.stats.BytesReceived += int64(len(p.Data))
	}
	return p
}

// pull takes the next packet from the transport and accounts for the time.
func (c *Comm) pull(timeout time.Duration) *packet {
	if c.private {
		return c.link.next(timeout)
	}
	start := c.Now()
	p := c.link.next(timeout)
	spent := c.Now() - start
	if p != nil {
		handling := min(p.handling, spent)
		c.stats.Communicating += handling
		spent -= handling
	}
	c.stats.Waiting += spent
	return p
}

func checkRange(what string, v, lo, hi int) {
	if v < lo || v >= hi {
		panic(fmt.Sprintf("mpi: %s %d is not between 0 and %d", what, v, hi-1))
	}
}
