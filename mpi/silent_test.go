//go:build cgo

package mpi

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"proxfit/internal/fault"
)

func init() {
	scenarios["give up"] = giveUpOnAStoppedRank
	scenarios["busy"] = func(c *Comm) error {
		c.GiveUpWhen(func() bool { return true })
		if strconv.Itoa(c.Rank()) == os.Getenv("VICTIM") {
			time.Sleep((ticksToGiveUp + 4) * tick)
		}
		c.Barrier()
		return nil
	}
	scenarios["fault"] = func(c *Comm) error {
		var nowhere *Comm
		defer func() { expect(recover() != nil, "no panic") }()
		return fmt.Errorf("rank %d has no fault", nowhere.size+c.Rank())
	}
}

// Only rank 3 knows that the run must end. The survivors then sum their first numbers.
func giveUpOnAStoppedRank(c *Comm) error {
	first := c.Rank()
	c.GiveUpWhen(func() bool { return first == 3 })
	completed := c.Attempt(func() {
		c.Barrier()
		if strconv.Itoa(first) == os.Getenv("VICTIM") {
			c.Send(3, 0, noise(1<<20))
			expect(syscall.Kill(os.Getpid(), syscall.SIGSTOP) == nil, "cannot stop")
		}
		for {
			AllreduceOne(c, Sum, 1000)
		}
	})
	return fault.Stoppedf("completed %v; %d ranks sum to %d without %s", completed, c.Size(), AllreduceOne(c, Sum, first), c.Silent())
}

func TestAStoppedRankIsGivenUpAndABusyOneIsNot(t *testing.T) {
	for victim := range 3 {
		setting := fmt.Sprint("VICTIM=", victim)
		t.Run(setting, func(t *testing.T) {
			t.Parallel()
			out := mpirun(t, 4, "give up", setting)
			want := fmt.Sprintf("completed false; 3 ranks sum to %d without rank %d (", 6-victim, victim)
			if out.Exit != fault.Stopped || strings.Count(out.Stderr, want) != 1 || !strings.Contains(out.Stderr, ErrSilent.Error()) {
				t.Errorf("want %q once, got %s", want, out)
			}
			mpirun(t, 3, "busy", setting).OK(t)
		})
	}
}

func TestGoKeepsItsSignalHandlersBesideUCX(t *testing.T) {
	mpirun(t, 2, "fault", overUCX...).OK(t)
}
