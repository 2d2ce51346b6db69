//go:build cgo

package mpi

import (
	"fmt"
	"slices"
	"time"

	"proxfit/internal/fault"
	"proxfit/internal/memory"
)

const (
	// tick is the period of a busy rank's heartbeat, and of the watchers' pings once the run must end.
	tick = 500 * time.Millisecond
	// ticksToGiveUp leaves room for a loaded node, and for writing the results within a quarter of a minute.
	ticksToGiveUp = 9
	// survivorPatience is how long the first survivor waits for another, and writingTime how long they wait for it.
	survivorPatience, writingTime = 30 * time.Second, 10 * time.Minute
)

// An ending watches for the ranks that would keep a run from ending when it must. Rank 0 gives them up. If it is
// among them, its deputy does: the first rank of another host, since a host's ranks tend to stop together.
type ending struct {
	due      func() bool // nil until GiveUpWhen
	watchers [2]int
	ticks    int   // since it became due here
	told     bool  // by another rank that it is due
	quiet    []int // on a watcher, for each rank: the ticks since it was heard
	silent   []int // the ranks given up
}

func (m *member) giveUpWhen(due func() bool) {
	deputy := slices.IndexFunc(m.hosts, func(host string) bool { return host != m.hosts[0] })
	if m.ending.due == nil {
		watchers := [2]int{0, max(1, deputy)}
		m.ending.watchers, m.ending.quiet = watchers, make([]int, m.size)
		m.world.startHeartbeat(slices.DeleteFunc(watchers[:], func(rank int) bool { return rank == m.rank }))
	}
	m.ending.due = due
}

// watchEnding is called at each tick in which this rank polls, so a pause of its own is not taken for the others'.
func (m *member) watchEnding() {
	e := &m.ending
	if e.due == nil || m.failed() || !e.told && !e.due() {
		return
	}
	e.ticks++
	const ticksToTell = 2 // most runs have ended by then
	for _, watcher := range e.watchers {
		switch {
		case watcher != m.rank && e.ticks == ticksToTell && !e.told:
			m.signal(watcher, tagEnding)
		case watcher == m.rank:
			if silent := m.findSilent(); len(silent) > 0 && (m.rank == 0 || silent[0] == 0) {
				m.giveUp(silent)
			}
		}
	}
}

// findSilent returns nothing until some rank's time is up, and then also those that stopped about when it did.
func (m *member) findSilent() (silent []int) {
	quiet := m.ending.quiet
	for rank := range quiet {
		quiet[rank]++
		if m.world.heard[rank] || rank == m.rank {
			quiet[rank], m.world.heard[rank] = 0, false
		} else if quiet[rank] == ticksToPing {
			m.ping(rank)
		}
	}
	for rank, ticks := range quiet {
		if ticks > ticksToGiveUp-ticksToPing {
			silent = append(silent, rank)
		}
	}
	if slices.Max(quiet) < ticksToGiveUp {
		return nil
	}
	return silent
}

// giveUp tells the silent ranks too, which may yet return.
func (m *member) giveUp(silent []int) {
	m.ending.silent = silent
	for to := range m.size {
		if to != m.rank {
			m.world.send(to, Message{Tag: tagGivenUp, Data: memory.Bytes(silent)})
		}
	}
}

// others lists the ranks that were not given up.
func (m *member) others() (ranks []int) {
	for rank := range m.size {
		if !slices.Contains(m.ending.silent, rank) {
			ranks = append(ranks, rank)
		}
	}
	return ranks
}

func (m *member) shrink(c *Comm) bool {
	ranks := m.others()
	rank := slices.Index(ranks, m.rank)
	if m.ending.silent == nil || rank < 0 {
		return false
	}
	c.rank, c.size, c.link, c.unexpected, c.silent = rank, len(ranks), &survivors{m, ranks}, mailbox{}, nameRanks(m.ending.silent, m.hosts)
	return true
}

// finishWithoutSilent has the first survivor report. The others must outlast it, or the launcher would cut it short.
func (m *member) finishWithoutSilent(err error) error {
	if m.rank != m.others()[0] {
		m.await(func() bool { return false }, m.now()+writingTime)
	}
	silence := fault.Stoppedf("%s %w", nameRanks(m.ending.silent, m.hosts), ErrSilent)
	if err == nil {
		return silence
	}
	return fault.Error{Err: fmt.Errorf("%w; %w", err, silence), Code: fault.ExitCode(err)}
}

// survivors is the transport of the ranks that are left, numbered from 0. Its tags are its own, since messages
// of the interrupted work may still be on their way.
type survivors struct {
	m     *member
	ranks []int
}

func (s *survivors) now() time.Duration  { return s.m.now() }
func (*survivors) sleep(d time.Duration) { time.Sleep(d) }
func (*survivors) charge(Work)           {}

func (s *survivors) send(to int, message Message) {
	message.Tag += survivorTags
	s.m.world.send(s.ranks[to], message)
}

func (s *survivors) next(timeout time.Duration) *packet {
	patience := writingTime
	if s.m.rank == s.ranks[0] {
		patience = survivorPatience
	}
	s.m.await(func() bool { return !s.m.fromSurvivors.empty() }, s.now()+min(timeout, patience))
	p := s.m.fromSurvivors.pop()
	if p != nil {
		p.From, p.Tag = slices.Index(s.ranks, p.From), p.Tag-survivorTags
	} else if timeout == forever {
		panic(unwind{fault.Stoppedf("a further rank stopped while the results were being written")})
	}
	return p
}
