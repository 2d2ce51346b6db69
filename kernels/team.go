package kernels

import (
	"cmp"
	"runtime"
	"sync/atomic"
	"time"
)

// spinTime is how long a thread polls before it sleeps. It is about the cost of
// a wake-up, so spinning never wastes much more than sleeping would have.
const spinTime = 50 * time.Microsecond

// A Team is a rank's persistent threads. One goroutine uses it at a time, and
// not from within one of its own jobs. A nil *Team is one thread.
type Team struct {
	members    []member // members[0] is whoever calls Run
	job        func(thread int)
	unfinished atomic.Int32
	closed     atomic.Bool

	op    operation // the kernel in progress
	runOp func(thread int)
}

type member struct {
	offered  atomic.Bool // this member's part has not been begun
	asleep   atomic.Bool
	wake     chan struct{}
	panicked any
	scratch  scratch
	_        [cacheLine]byte // keeps the next member's flags off this cache line
}

// NewTeam starts a team of the given size, which counts the caller. Close ends it.
func NewTeam(threads int) *Team {
	t := &Team{members: make([]member, max(threads, 1))}
	t.runOp = func(thread int) { t.op.kernel(&t.op, thread) }
	for i := range t.members {
		t.members[i].wake = make(chan struct{}, 1)
	}
	for thread := 1; thread < threads; thread++ {
		go t.serve(thread)
	}
	return t
}

// Size is the number of threads.
func (t *Team) Size() int {
	if t == nil {
		return 1
	}
	return len(t.members)
}

// Close ends the team's threads.
func (t *Team) Close() {
	if t == nil {
		return
	}
	t.closed.Store(true)
	for i := range t.members {
		t.members[i].wakeUp()
	}
}

// Run calls job(0) … job(Size()−1) and returns when all have ended. A panic in
// any of them reaches the caller.
//
// The calls must not wait for each other: on a busy machine the caller makes
// those that no other thread has begun, rather than wait for one to be scheduled.
func (t *Team) Run(job func(thread int)) {
	t.RunOn(t.Size(), job)
}

// RunOn is Run on only so many of the threads.
func (t *Team) RunOn(threads int, job func(thread int)) {
	if threads == 1 {
		job(0)
		return
	}
	if !t.unfinished.CompareAndSwap(0, int32(threads)) {
		panic("kernels: Team is already running a job")
	}
	t.job = job
	for i := range threads {
		t.members[i].offered.Store(true)
		t.members[i].wakeUp()
	}
	for thread := range threads {
		t.take(thread)
	}
	t.members[0].await(func() bool { return t.unfinished.Load() == 0 })
	t.job = nil
	t.rethrow()
}

func (t *Team) serve(thread int) {
	m := &t.members[thread]
	for !t.closed.Load() {
		m.await(func() bool { return m.offered.Load() || t.closed.Load() })
		t.take(thread)
	}
}

// take runs one part of the job, unless another thread has taken it.
func (t *Team) take(thread int) {
	m := &t.members[thread]
	if !m.offered.CompareAndSwap(true, false) {
		return
	}
	defer func() {
		m.panicked = recover()
		if t.unfinished.Add(-1) == 0 {
			t.members[0].wakeUp()
		}
	}()
	t.job(thread)
}

// rethrow repeats the panic of the lowest thread that had one.
func (t *Team) rethrow() {
	var first any
	for i := range t.members {
		if m := &t.members[i]; m.panicked != nil {
			first, m.panicked = cmp.Or(first, m.panicked), nil
		}
	}
	if first != nil {
		panic(first)
	}
}

// await returns once ready does. Whoever makes it so must then call wakeUp.
func (m *member) await(ready func() bool) {
	for !spin(ready) {
		m.asleep.Store(true)
		if ready() && m.asleep.CompareAndSwap(true, false) {
			return
		}
		<-m.wake
	}
}

func (m *member) wakeUp() {
	if m.asleep.CompareAndSwap(true, false) {
		m.wake <- struct{}{}
	}
}

// spin polls ready for spinTime, giving way to other goroutines as it goes.
func spin(ready func() bool) bool {
	const pollsPerYield = 2048 // a few microseconds
	if ready() {
		return true
	}
	for start := time.Now(); time.Since(start) < spinTime; runtime.Gosched() {
		for range pollsPerYield {
			if ready() {
				return true
			}
		}
	}
	return false
}

// Span returns the part-th of parts nearly equal ranges that cover [0, n).
func Span(n, parts, part int) (lo, hi int) {
	size, extra := n/parts, n%parts
	return part*size + min(part, extra), (part+1)*size + min(part+1, extra)
}
