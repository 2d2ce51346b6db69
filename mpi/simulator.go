package mpi

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"time"
)

// An instant is virtual time in nanoseconds. It is a float so that tiny charges add up.
type instant = float64

const (
	second   instant = 1e9
	pollCost instant = 50 // of a poll that finds nothing

	// stuckPolls is how many empty polls in a row, over all ranks, prompt a look for a deadlock.
	stuckPolls = 1 << 20
)

var never = math.Inf(1)

// A simulator runs one rank at a time. A rank may compute and send far ahead of the others, but it looks
// in its inbox only when no other rank could still send something that arrives earlier.
type simulator struct {
	Simulation
	ranks    []*simulatedRank
	runQueue []*simulatedRank // the paused ranks, by wake time and then by rank
	misses   int              // polls since any rank last sent, received or computed
}

// A simulatedRank is the transport of one rank of a simulator.
type simulatedRank struct {
	*simulator
	coroutine
	rank     int
	slowdown float64
	random   *rand.Rand

	clock           instant
	outFree, inFree instant         // when each direction of the link is next idle
	lastArrival     map[int]instant // by receiver, to keep delayed messages in order
	inbox           []arrival       // by time

	wake     instant // when the rank next has to run
	lastMiss int     // simulator.misses at its last empty poll
}

// An arrival is a packet whose first byte reaches the receiver's link at the given time.
type arrival struct {
	at instant
	*packet
}

func runSimulated(cfg Config, body func(*Comm) error) error {
	s := &simulator{Simulation: cfg.Simulate.withDefaults()}
	if err := s.check(cfg.Ranks); err != nil {
		return err
	}
	for rank := range cfg.Ranks {
		r := &simulatedRank{
			simulator: s, rank: rank, slowdown: cmp.Or(s.Slowdown[rank], 1),
			random: rand.New(rand.NewPCG(s.Seed, uint64(rank))), lastArrival: map[int]instant{},
		}
		if s.Measured {
			r.beginMeasured(cfg, body)
		} else {
			r.begin(newComm(cfg, rank, cfg.Ranks, r), body)
		}
		defer r.stop()
		s.ranks = append(s.ranks, r)
		s.schedule(r)
	}
	return s.run()
}

func (s *simulator) run() error {
	var v runError
	for len(s.runQueue) > 0 && !fatal(v.err) {
		if s.runQueue[0].wake == never {
			return deadlock(s.unfinished())
		}
		r := s.runQueue[0]
		s.runQueue = s.runQueue[1:]
		r.resume()
		if r.ended {
			v.add(r.rank, r.err)
		} else {
			s.schedule(r)
		}
	}
	return v.err
}

func byWake(a, b *simulatedRank) int { return cmp.Or(cmp.Compare(a.wake, b.wake), a.rank-b.rank) }

func (s *simulator) schedule(r *simulatedRank) {
	slot, _ := slices.BinarySearchFunc(s.runQueue, r, byWake)
	s.runQueue = slices.Insert(s.runQueue, slot, r)
}

func (s *simulator) unfinished() (ranks []int) {
	for _, r := range s.ranks {
		if !r.ended {
			ranks = append(ranks, r.rank)
		}
	}
	return ranks
}

// horizon is the earliest time at which a message not yet sent by a paused rank could arrive.
func (s *simulator) horizon() instant {
	if len(s.runQueue) == 0 {
		return never
	}
	first := s.runQueue[0].wake
	return max(first+instant(s.Latency), math.Nextafter(first, never))
}

func (s *simulator) handlingTime(p *packet) instant {
	return instant(s.Overhead) + second*float64(len(p.Data))/s.CopyRate
}

func (s *simulator) linkTime(p *packet) instant { return second * float64(len(p.Data)) / s.Bandwidth }

func (r *simulatedRank) send(to int, message Message) {
	p := packetOf(message)
	r.misses = 0
	at := r.clock
	if to != r.rank {
		r.clock += r.handlingTime(p)
		start := max(r.clock, r.outFree)
		r.outFree = start + r.linkTime(p)
		at = r.delayed(to, start+instant(r.Latency))
	}
	r.ranks[to].enqueue(arrival{at, p})
}

func (r *simulatedRank) delayed(to int, at instant) instant {
	if r.Delay == 0 {
		return at
	}
	if r.random.Float64() < r.DelayChance {
		at += instant(r.Delay) * r.random.ExpFloat64()
	}
	r.lastArrival[to] = max(at, r.lastArrival[to])
	return r.lastArrival[to]
}

// enqueue adds an arrival, and brings the rank's turn forward if it is waiting.
func (r *simulatedRank) enqueue(a arrival) {
	place := sort.Search(len(r.inbox), func(i int) bool { return r.inbox[i].at > a.at })
	r.inbox = slices.Insert(r.inbox, place, a)
	wake := max(r.clock, a.at)
	if slot, paused := slices.BinarySearchFunc(r.runQueue, r, byWake); paused && wake < r.wake {
		r.runQueue, r.wake = slices.Delete(r.runQueue, slot, slot+1), wake
		r.schedule(r)
	}
}

// delivery is when the first packet of the inbox will have come in whole.
func (r *simulatedRank) delivery() instant {
	if len(r.inbox) == 0 {
		return never
	}
	first := r.inbox[0]
	if first.From == r.rank {
		return first.at
	}
	return max(first.at, r.inFree) + r.linkTime(first.packet)
}

func (r *simulatedRank) next(timeout time.Duration) *packet {
	deadline := never
	if timeout != forever {
		deadline = r.clock + instant(timeout)
	}
	for {
		r.wake = max(r.clock, min(r.delivery(), deadline))
		if r.wake < r.horizon() {
			break
		}
		r.pause()
	}
	r.clock = r.wake
	if r.delivery() > r.clock {
		r.miss()
		return nil
	}
	return r.deliver()
}

func (r *simulatedRank) deliver() *packet {
	r.misses = 0
	p := r.inbox[0].packet
	if p.From != r.rank {
		r.inFree = r.delivery()
		r.clock += r.handlingTime(p)
		p.handling = time.Duration(r.handlingTime(p))
	}
	r.inbox = slices.Delete(r.inbox, 0, 1)
	return p
}

// miss accounts for an empty poll, and ends a run in which all ranks have long only polled or waited.
func (r *simulatedRank) miss() {
	r.clock += pollCost
	r.misses++
	r.lastMiss = r.misses
	if r.misses < stuckPolls {
		return
	}
	stuck := true
	for _, other := range r.ranks {
		idle := len(other.inbox) == 0 && (other.wake == never || other.lastMiss > stuckPolls/2)
		stuck = stuck && (other.ended || idle)
		other.lastMiss = 0
	}
	r.misses = 0
	if stuck {
		panic(unwind{deadlock(r.unfinished())})
	}
}

func (r *simulatedRank) now() time.Duration { return time.Duration(r.clock) }

func (r *simulatedRank) sleep(d time.Duration) {
	r.clock += instant(d)
	r.wake = r.clock
	r.pause()
}

func (r *simulatedRank) charge(w Work) {
	if w != (Work{}) {
		r.misses = 0
		r.compute(second * r.Rates.seconds(w))
	}
}

// compute advances the clock by what takes so long on an ordinary core.
func (r *simulatedRank) compute(duration instant) {
	factor := r.slowdown
	if r.Jitter > 0 {
		factor *= 1 + r.Jitter*r.random.ExpFloat64()
	}
	r.clock += factor * duration
}
