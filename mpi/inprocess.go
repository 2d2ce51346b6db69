package mpi

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// spinTime is how long a rank with a core of its own polls before it sleeps: a few wake-ups' worth.
const spinTime = 100 * time.Microsecond

// A process runs each rank as a goroutine.
type process struct {
	ranks  []*goroutineRank
	start  time.Time
	spin   bool
	awake  atomic.Int64 // ranks that have neither ended nor gone to sleep for a message
	failed atomic.Bool
	abort  chan struct{} // closed when failed is set

	mu       sync.Mutex
	runError runError
}

// A goroutineRank is the transport of one rank of a process.
type goroutineRank struct {
	*process
	pending atomic.Int64 // packets in inbox, to poll without the lock
	wake    chan struct{}

	inboxMu sync.Mutex
	inbox   mailbox
	asleep  bool
}

func runInProcess(cfg Config, body func(*Comm) error) error {
	p := &process{start: time.Now(), spin: cfg.Ranks <= runtime.GOMAXPROCS(0), abort: make(chan struct{})}
	p.awake.Store(int64(cfg.Ranks))
	for range cfg.Ranks {
		p.ranks = append(p.ranks, &goroutineRank{process: p, wake: make(chan struct{}, 1)})
	}
	var running sync.WaitGroup
	for rank, link := range p.ranks {
		running.Go(func() {
			err := fmt.Errorf("the goroutine of rank %d exited", rank) // stands if body calls runtime.Goexit
			defer func() {
				p.report(rank, err)
				p.markIdle()
			}()
			err = guard(newComm(cfg, rank, cfg.Ranks, link), body)
		})
	}
	p.await(&running)
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.runError.err
}

func (p *process) await(running *sync.WaitGroup) {
	ended := make(chan struct{})
	go func() {
		running.Wait()
		close(ended)
	}()
	select {
	case <-ended:
	case <-p.abort:
		select {
		case <-ended:
		case <-time.After(grace):
		}
	}
}

func (p *process) report(rank int, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.runError.add(rank, err)
	if fatal(err) && !p.failed.Swap(true) {
		close(p.abort)
	}
}

// markIdle counts a rank as asleep or ended. If it was the last one awake, nobody can wake the sleepers.
func (p *process) markIdle() {
	if p.awake.Add(-1) > 0 || p.failed.Load() {
		return
	}
	var waiting []int
	for rank, r := range p.ranks {
		r.inboxMu.Lock()
		if r.asleep {
			waiting = append(waiting, rank)
		}
		r.inboxMu.Unlock()
	}
	if len(waiting) > 0 {
		p.report(waiting[0], deadlock(waiting))
	}
}

func (p *process) unwindIfFailed() {
	if p.failed.Load() {
		panic(unwind{})
	}
}

func (p *process) send(to int, message Message) {
	p.unwindIfFailed()
	r, packet := p.ranks[to], packetOf(message)
	r.inboxMu.Lock()
	r.inbox.put(packet)
	r.pending.Add(1)
	asleep := r.asleep
	r.asleep = false
	r.inboxMu.Unlock()
	if asleep {
		p.awake.Add(1)
		r.wake <- struct{}{}
	}
}

// next treats any timeout short of forever as none.
func (r *goroutineRank) next(timeout time.Duration) *packet {
	r.unwindIfFailed()
	if r.pending.Load() == 0 {
		if timeout != forever {
			if !r.spin {
				runtime.Gosched() // the sender may need this core
			}
			return nil
		}
		r.wait()
	}
	r.inboxMu.Lock()
	defer r.inboxMu.Unlock()
	r.pending.Add(-1)
	return r.inbox.pop()
}

// wait returns when the inbox has a packet.
func (r *goroutineRank) wait() {
	const pollsPerYield = 256 // so that reading the clock costs little
	if !r.spin {
		// Two ranks that wake each other in turn would keep a core to themselves, and starve the rest.
		runtime.Gosched()
	}
	for deadline := r.now() + spinTime; r.spin && r.now() < deadline; {
		for range pollsPerYield {
			if r.pending.Load() > 0 {
				return
			}
		}
		runtime.Gosched() // a rank that this one just woke is queued behind it
	}
	r.inboxMu.Lock()
	asleep := r.inbox.empty()
	r.asleep = asleep
	r.inboxMu.Unlock()
	if !asleep {
		return
	}
	r.markIdle()
	select {
	case <-r.wake:
	case <-r.abort:
		panic(unwind{})
	}
}

func (p *process) now() time.Duration { return time.Since(p.start) }

func (p *process) sleep(d time.Duration) {
	select {
	case <-time.After(d):
	case <-p.abort:
		panic(unwind{})
	}
}

func (p *process) charge(Work) { p.unwindIfFailed() }
