//go:build cgo

package mpi

import (
	"bytes"
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"proxfit/internal/memory"
	"proxfit/internal/testkit"
)

func init() {
	scenarios["conform in small chunks"] = func(c *Comm) error {
		chunkSize = 1000
		return conform(c)
	}
	scenarios["huge"] = hugeMessage
	scenarios["stop"] = stopAndContinue
	scenarios["compute after sending"] = computeAfterSending
	scenarios["idle"] = idleRankSleeps
	scenarios["steady state"] = steadyState
	scenarios["kill"] = func(c *Comm) error {
		if c.Rank() == 1 {
			return syscall.Kill(os.Getpid(), syscall.SIGKILL)
		}
		c.Recv(1, 0)
		return nil
	}
}

func hugeMessage(c *Comm) error {
	const size, stride = 1<<31 + 4097, 1 << 26
	if c.Rank() == 0 {
		data := newBuffer(size)
		for at := size - 1; at >= 0; at -= stride {
			data[at] = byte(1 + at/stride)
		}
		c.Send(1, 7, data)
		return nil
	}
	data := c.Recv(0, 7).Data
	expect(len(data) == size, "received %d bytes", len(data))
	for at := size - 1; at >= 0; at -= stride {
		expect(data[at] == byte(1+at/stride) && data[at-1] == 0, "byte %d is damaged", at)
	}
	return nil
}

func TestMessageOver2GiB(t *testing.T) {
	if os.Getenv("CI") != "true" {
		t.Skip("takes over 4 GiB of memory: set CI=true")
	}
	mpirun(t, 2, "huge").OK(t)
}

// stopAndContinue stops the victim in the middle of a long message. The other two ranks go on exchanging
// messages until a while after it has been named, and then continue it.
func stopAndContinue(c *Comm) error {
	victim, _ := strconv.Atoi(os.Getenv("VICTIM"))
	pid, _ := strconv.Atoi(string(c.Bcast(victim, strconv.AppendInt(nil, int64(os.Getpid()), 10))))
	if c.Rank() == victim {
		c.Recv((victim+1)%3, 2) // sends do not wait, so it could otherwise stop before the others have its pid
		c.Recv((victim+2)%3, 2)
		c.Send(1, 1, noise(1<<20))
		expect(syscall.Kill(pid, syscall.SIGSTOP) == nil, "cannot stop")
	} else {
		c.Send(victim, 2, nil)
		partner := 3 - victim - c.Rank()
		for left := 20; left > 0; {
			mine := warnings
			c.Send(partner, 0, []byte(mine))
			if all := mine + string(c.Recv(partner, 0).Data); strings.Contains(all, fmt.Sprintf(" %d (", victim)) {
				left--
			}
			c.Sleep(20 * time.Millisecond)
		}
		expect(!c.RollCall(50*time.Millisecond), "a stopped rank answered the roll call")
		c.Send(partner, 0, nil) // neither may continue it before both have called
		c.Recv(partner, 0)
		expect(syscall.Kill(pid, syscall.SIGCONT) == nil, "cannot continue")
		expect(c.RollCall(time.Minute), "the continued rank missed the roll call")
	}
	if c.Rank() == 1 {
		expect(bytes.Equal(c.Recv(victim, 1).Data, noise(1<<20)), "the interrupted message is damaged")
	}
	c.Barrier()
	return nil
}

func TestStoppedRankIsNamedWhileOthersGoOn(t *testing.T) {
	for _, victim := range []string{"0", "2"} {
		t.Run(victim, func(t *testing.T) {
			t.Parallel()
			out := mpirun(t, 3, "stop", append([]string{"VICTIM=" + victim, "SILENCE=500ms"}, overTCP...)...).OK(t)
			count := func(what string) int {
				return len(regexp.MustCompile(fmt.Sprintf(what, victim)).FindAllString(out.Stderr, -1))
			}
			if named := count(`for 500ms from.* %s \(`); named == 0 || named != count(` %s \(.*answered again`) {
				t.Errorf("want one warning for each silence and one for each return, got %s", out)
			}
		})
	}
}

// computeAfterSending ends only if Charge alone carries a long message through.
func computeAfterSending(c *Comm) error {
	if c.Rank() == 1 {
		c.Recv(0, 0)
		return os.WriteFile("received", nil, 0o600)
	}
	c.Send(1, 0, make([]byte, 8<<20))
	for {
		if _, err := os.Stat("received"); err == nil {
			return nil
		}
		c.Charge(Work{Dense: 1})
	}
}

func TestPendingSendsProgressDuringComputation(t *testing.T) {
	mpirun(t, 2, "compute after sending", overTCP...).OK(t)
}

func idleRankSleeps(c *Comm) error {
	used := func() time.Duration {
		var usage syscall.Rusage
		expect(syscall.Getrusage(syscall.RUSAGE_SELF, &usage) == nil, "no rusage")
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	const wait = 500 * time.Millisecond
	before := used()
	if c.Rank() == 0 {
		time.Sleep(wait)
	}
	c.Barrier()
	expect(used()-before < wait/4, "used %v of CPU in waiting for %v", used()-before, wait)
	return nil
}

func TestWaitingRanksBackOff(t *testing.T) {
	if out := mpirun(t, 2, "idle").OK(t); out.Stderr != "" {
		t.Errorf("a quiet run printed: %s", out)
	}
}

func steadyState(c *Comm) error {
	short, long := make([]float64, 10), make([]float64, 10_000)
	allocations := testing.AllocsPerRun(200, func() {
		c.Send(c.shifted(1), 0, memory.Bytes(long))
		c.Recv(AnySource, 0)
		c.Allreduce(Sum, short)
		c.Allreduce(Max, long)
		c.ReduceSparse(0, long)
		c.BcastSparse(0, long)
	})
	expect(allocations == 0, "%g allocations an iteration", allocations)
	return nil
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return // the race detector makes sync.Pool drop buffers
	}
	mpirun(t, 3, "steady state").OK(t)
}

func TestKilledRankEndsTheJob(t *testing.T) {
	if out := mpirun(t, 3, "kill"); out.Exit%128 != int(syscall.SIGKILL) { // MPICH does not add 128
		t.Errorf("want the status of a killed process, got %s", out)
	}
}

func TestDifferentBuildsAreRefused(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("edits an ELF file")
	}
	program := []byte(testkit.ReadFile(t, self(t)))
	file, err := elf.NewFile(bytes.NewReader(program))
	if err != nil {
		t.Fatal(err)
	}
	note := file.Section(".note.go.buildid")
	program[note.Offset+note.Size-8] ^= 1 // the hash of the program's content
	other := filepath.Join(t.TempDir(), "other")
	if err := os.WriteFile(other, program, 0o700); err != nil {
		t.Fatal(err)
	}
	cmd := testkit.Launch(t, 2, self(t), ":", "-n", "1", other)
	cmd.Env = append(cmd.Env, scenarioVariable+"=nothing")
	testkit.Capture(t, cmd).Refused(t, "rank 2", "different build")
}
