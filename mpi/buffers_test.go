//go:build cgo && linux

package mpi

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

func init() {
	scenarios["show the heap"] = func(c *Comm) error {
		address, _ := strconv.ParseUint(fmt.Sprintf("%p", newBuffer(1<<20)), 0, 64)
		fmt.Fprintf(os.Stderr, "heap in region %d\n", address>>32)
		chunkSize = 1000
		return conform(c)
	}
}

// Go's heap and stacks lie in one run of addresses, far from all that the C library maps.
func TestMPIIsNeverGivenGoMemory(t *testing.T) {
	library := filepath.Join(t.TempDir(), "interpose.so")
	testkit.Capture(t, exec.Command(cmp.Or(os.Getenv("CC"), "mpicc"), "-shared", "-fPIC", "-o", library, "testdata/interpose.c")).OK(t)
	logs := t.TempDir()
	cmd := testkit.Launch(t, 3, "sh", "-c", `LD_PRELOAD=$1 exec "$0" 2>"$2/$$"`, self(t), library, logs)
	cmd.Env = append(cmd.Env, scenarioVariable+"=show the heap")
	testkit.Capture(t, cmd).OK(t)

	var carriers []string // the calls that take a buffer
	for _, call := range regexp.MustCompile(`(MPI_\w+)\(.*MPI_BYTE, .*\bcomm\b`).FindAllStringSubmatch(testkit.ReadFile(t, "world.go"), -1) {
		carriers = append(carriers, call[1])
	}
	files, _ := filepath.Glob(logs + "/*")
	if len(files) != 3 || len(carriers) == 0 {
		t.Fatalf("found the logs %v and the calls %v", files, carriers)
	}
	for _, file := range files {
		log, regions := testkit.ReadFile(t, file), map[string][]int{}
		for _, line := range regexp.MustCompile(`(\w+) in region (\d+)`).FindAllStringSubmatch(log, -1) {
			region, _ := strconv.Atoi(line[2])
			regions[line[1]] = append(regions[line[1]], region)
		}
		inHeap := func(region int) bool { return max(region-regions["heap"][0], regions["heap"][0]-region) <= 1 }
		for _, call := range carriers {
			if len(regions[call]) == 0 || slices.ContainsFunc(regions[call], inHeap) {
				t.Errorf("%s had buffers in the regions %v, and Go's heap is in %v", call, slices.Compact(regions[call]), regions["heap"])
			}
		}
		if !strings.Contains(log, "threads take turns") {
			t.Error("MPI was not asked for the thread level that the heartbeat needs")
		}
	}
}

func TestOnlyIdleBuffersAreFreed(t *testing.T) {
	var pool bufferPool
	const size = 1000
	busy, idle := pool.get(0, 0, size), pool.get(0, 0, size)
	idle.release()
	busy.release()
	for range 3 {
		pool.trim()
		pool.get(0, 0, size).release()
	}
	if left := pool.idle[sizeClass(size)]; len(left) != 1 {
		t.Errorf("%d buffers are left, and one is in use", len(left))
	}
	pool.trim()
	pool.trim()
	if left := pool.idle[sizeClass(size)]; len(left) != 0 {
		t.Errorf("%d idle buffers are left", len(left))
	}
}
