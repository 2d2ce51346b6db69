//go:build cgo

package mpi

import (
	"slices"
	"time"

	"proxfit/internal/memory"
)

// Tags of the traffic between launched processes that no Comm sees or counts.
const (
	tagHeader = tagCollective + 1 + iota
	tagChunk
	tagBeat
	tagPing
	tagPong
	tagError    // to rank 0: the body returned this error
	tagAbort    // the run has failed, and the sender will report it
	tagFinished // to rank 0: the body has ended and all that it sent is gone
	tagRelease  // from rank 0: all have finished
	tagEnding   // to the watchers: the run must end
	tagGivenUp  // from a watcher: these ranks are silent

	survivorTags = 2 * userTags // added to the tags of the ranks that are left
)

// How often a rank that computes polls the network.
const (
	idleInterval     = time.Millisecond
	transferInterval = 20 * time.Microsecond // a transfer moves only during polls
)

// A member is the transport of a launched process. Whenever its rank calls in, it also moves pending
// messages along, answers pings and learns of failures.
type member struct {
	world          *world
	rank           int
	size           int
	hosts          []string
	start          time.Time
	oversubscribed bool // the node has more ranks than cores
	watchdog       *watchdog
	ending         ending

	ready         mailbox // taken in while the rank was not receiving
	fromSurvivors mailbox
	polled        time.Duration // when the network was last polled
	nextTick      time.Duration
	noYieldUntil  time.Duration
	pings         int // not yet answered

	runError runError
	aborted  bool
	finished int
	released bool
}

func newMember(w *world, rank int, hosts []string, oversubscribed bool, cfg Config) *member {
	m := &member{world: w, rank: rank, size: len(hosts), hosts: hosts, start: time.Now(), oversubscribed: oversubscribed}
	m.watchdog = newWatchdog(rank, hosts, cfg, m.ping)
	return m
}

func (m *member) now() time.Duration { return time.Since(m.start) }

func (m *member) send(to int, message Message) {
	if to == m.rank {
		m.ready.put(packetOf(message))
	} else {
		m.world.send(to, message)
	}
	m.charge(Work{})
}

func (m *member) next(timeout time.Duration) *packet {
	arrived := func() bool { return !m.ready.empty() || m.failed() }
	switch {
	case arrived():
	case timeout == forever:
		m.await(arrived, forever)
	case timeout > 0:
		m.await(arrived, m.now()+timeout)
	default:
		for m.progress() && !arrived() {
		}
		if m.oversubscribed && !arrived() {
			m.tryYield()
		}
	}
	m.unwindIfFailed()
	return m.ready.pop()
}

func (m *member) sleep(d time.Duration) {
	m.await(m.failed, m.now()+d)
	m.unwindIfFailed()
}

// charge polls the network often enough to keep messages moving, and seldom enough to cost nothing.
func (m *member) charge(Work) {
	interval := idleInterval
	if m.world.inFlight() {
		interval = transferInterval
	}
	if m.now()-m.polled > interval {
		for range m.size { // bounded, since others may send faster than this rank can take in
			if !m.progress() {
				break
			}
		}
	}
	m.unwindIfFailed()
}

func (m *member) failed() bool { return m.aborted || fatal(m.runError.err) || m.ending.silent != nil }

func (m *member) unwindIfFailed() {
	if m.failed() {
		panic(unwind{})
	}
}

// progress polls the network once and reports whether a packet came.
func (m *member) progress() bool {
	m.polled = m.now()
	m.watchdog.advance(m.polled)
	if m.polled >= m.nextTick {
		m.nextTick = m.polled + tick
		m.world.buffers.trim()
		m.watchEnding()
	}
	p := m.world.poll()
	if p == nil {
		return false
	}
	m.watchdog.heard(p.From)
	switch {
	case p.Tag <= tagCollective:
		p.handling = m.now() - m.polled
		m.ready.put(p)
		m.watchdog.messages++
	case p.Tag >= survivorTags:
		m.fromSurvivors.put(p)
	default:
		m.control(p)
		p.release()
	}
	return true
}

func (m *member) control(p *packet) {
	switch p.Tag {
	case tagPing:
		m.signal(p.From, tagPong)
	case tagPong:
		m.pings--
	case tagError:
		m.runError.add(p.From, decodeError(p.Data))
	case tagAbort:
		m.aborted = true
	case tagFinished:
		m.finished++
	case tagRelease:
		m.released = true
	case tagEnding:
		m.ending.told = true
	case tagGivenUp:
		if m.ending.silent == nil {
			m.ending.silent = slices.Clone(memory.Recast[int](p.Data))
		}
	}
}

func (m *member) signal(to, tag int) { m.world.send(to, Message{Tag: tag}) }

func (m *member) ping(to int) {
	m.pings++
	m.signal(to, tagPing)
}

func (m *member) rollCall(ranks int, timeout time.Duration) bool {
	for to := range ranks {
		if to != m.rank {
			m.ping(to)
		}
	}
	m.await(func() bool { return m.pings == 0 || m.failed() }, m.now()+timeout)
	m.unwindIfFailed()
	return m.pings == 0
}

// signalAbove signals every rank after this one.
func (m *member) signalAbove(tag int) {
	for to := m.rank + 1; to < m.size; to++ {
		m.signal(to, tag)
	}
}

// await polls the network until done or the deadline, and reports which.
func (m *member) await(done func() bool, deadline time.Duration) bool {
	for since := m.now(); !done(); {
		came := m.progress()
		if m.polled >= deadline {
			return done()
		}
		if !came {
			m.backOff(m.polled-since, deadline-m.polled)
		}
	}
	return true
}

// backOff spins, then yields the core, then sleeps for 1/share of the time already waited, so a
// message is never noticed much later than it came.
func (m *member) backOff(waited, most time.Duration) {
	const spin, yield, longestSleep, share = 50 * time.Microsecond, 5 * time.Millisecond, time.Millisecond, 32
	switch {
	case waited < spin && !m.oversubscribed:
	case (waited < yield || m.world.inFlight() && !m.oversubscribed) && m.tryYield():
	case m.world.inFlight(): // the transfer moves only when this rank polls
		rawSleep(spin)
	default:
		rawSleep(min(waited/share, longestSleep, most))
	}
}

// tryYield offers the core to others, unless that lately cost a whole time slice. Beside a process that
// computes, a rank that sleeps gets the core back sooner than one that yields.
func (m *member) tryYield() bool {
	const timeSlice, longestPause, pauseFactor = 2 * time.Millisecond, 50 * time.Millisecond, 4 // so yields lose at most about 1/pauseFactor of the time
	start := m.now()
	if start < m.noYieldUntil {
		return false
	}
	yieldCore()
	if end := m.now(); end-start > timeSlice {
		m.noYieldUntil = end + min(pauseFactor*(end-start), longestPause)
	}
	return true
}
