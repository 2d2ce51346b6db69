package kernels

import (
	"runtime"
	"slices"
	"testing"
	"time"
)

func TestRunCallsEveryThreadOnce(t *testing.T) {
	for _, size := range []int{1, 2, 8 * runtime.NumCPU()} {
		team := NewTeam(size)
		calls := make([]int, size)
		const rounds = 2000
		for round := range rounds {
			team.Run(func(thread int) { calls[thread]++ })
			if round%200 == 0 {
				time.Sleep(4 * spinTime) // lets the threads fall asleep
			}
		}
		team.Close()
		if !slices.Equal(calls, slices.Repeat([]int{rounds}, size)) {
			t.Errorf("after %d rounds the calls number %v", rounds, calls)
		}
	}
}

func TestSleepingThreadsTakeTheirParts(t *testing.T) {
	team := NewTeam(2)
	defer team.Close()
	time.Sleep(20 * spinTime)
	begun := make(chan struct{})
	team.Run(func(thread int) {
		if thread == 1 {
			close(begun)
			time.Sleep(20 * spinTime) // so that the caller, too, sleeps and must be woken
			return
		}
		select {
		case <-begun:
		case <-time.After(time.Minute):
			t.Error("the second thread never woke")
		}
	})
}

func TestPanicReachesTheCallerAndSparesTheTeam(t *testing.T) {
	team := NewTeam(3)
	defer team.Close()
	func() {
		defer func() {
			if got := recover(); got != 1 {
				t.Errorf("recovered %v, want the panic of thread 1", got)
			}
		}()
		team.Run(func(thread int) {
			if thread > 0 {
				panic(thread)
			}
		})
	}()
	assertPanics(t, "a nested Run", func() { team.Run(func(int) { team.Run(func(int) {}) }) })
	ran := make([]bool, 3)
	team.Run(func(thread int) { ran[thread] = true })
	if slices.Contains(ran, false) {
		t.Errorf("after a panic, these threads ran: %v", ran)
	}
}

func TestCloseEndsTheThreads(t *testing.T) {
	before := runtime.NumGoroutine()
	NewTeam(50).Close()
	for deadline := time.Now().Add(time.Minute); runtime.NumGoroutine() > before; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d threads are left", runtime.NumGoroutine()-before)
		}
	}
}

func TestSpansTileTheRangeEvenly(t *testing.T) {
	for n := range 30 {
		for parts := 1; parts < 9; parts++ {
			end := 0
			for part := range parts {
				lo, hi := Span(n, parts, part)
				if lo != end || hi-lo < n/parts || hi-lo > n/parts+1 {
					t.Fatalf("Span(%d, %d, %d) = %d, %d", n, parts, part, lo, hi)
				}
				end = hi
			}
			if end != n {
				t.Fatalf("%d spans of %d end at %d", parts, n, end)
			}
		}
	}
}
