package partition

import (
	"fmt"
	"math"
	"os"
	"strconv"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/mpi"
)

const unlimited = math.MaxInt64

// MemoryLimit returns the bytes that this rank may use: its even part of the least of the
// machine's memory, its control group's limit and its Slurm allocation, within the process's own limits.
func MemoryLimit(c *mpi.Comm) int64 {
	return min(min(machineLimit(), slurmLimit(os.Getenv))/int64(max(1, c.LocalRanks())), processShare(c))
}

// Limit returns the bytes that this rank may use, given those that the user allows, or 0. Only ulimit overrules the user.
func Limit(c *mpi.Comm, given int64) int64 {
	if given == 0 {
		return MemoryLimit(c)
	}
	return min(given, processShare(c))
}

func processShare(c *mpi.Comm) int64 {
	if mpi.Launched() {
		return processLimit()
	}
	return processLimit() / int64(max(1, c.LocalRanks()))
}

// slurmLimit is the job's memory on this node.
func slurmLimit(getenv func(string) string) int64 {
	number := func(name string) int64 {
		n, _ := strconv.ParseInt(getenv(name), 10, 32) // 0 if unset
		return n
	}
	megabytes := number("SLURM_MEM_PER_NODE")
	if megabytes <= 0 {
		megabytes = number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE")
	}
	if megabytes <= 0 || megabytes > unlimited>>20 {
		return unlimited
	}
	return megabytes << 20
}

// A Need is the memory that one rank is about to use, in bytes.
type Need struct {
	What      string // such as "the data"
	Divisible int64  // what more ranks would share
	Fixed     int64  // what each rank needs, however many there are
}

// CheckMemory refuses, on all ranks, a need that exceeds the limit on any of them, and says how
// many ranks would do. The limit is as for [Limit]. It is collective.
func CheckMemory(c *mpi.Comm, limit int64, need Need) error {
	limit = Limit(c, limit)
	own := float64(need.Divisible) + float64(need.Fixed)
	sums := []float64{float64(need.Divisible), 0}
	if own > float64(limit) {
		sums[1] = 1 // counts the ranks that lack memory
	}
	c.Allreduce(mpi.Sum, sums)
	if sums[1] == 0 {
		return nil
	}
	var err error
	if own > float64(limit) {
		err = shortage{need.What, c.Size(), float64(limit), own, sums[0], float64(need.Fixed)}.refusal()
	}
	return c.Agree(err)
}

// A shortage is a need that does not fit.
type shortage struct {
	what         string
	ranks        int
	limit, worst float64 // on the rank that lacks memory
	divisible    float64 // on all ranks
	fixed        float64
}

func (s shortage) refusal() error {
	const headroom = 1.1 // shares are never quite even
	size := func(bytes float64) string { return humanize.IBytes(uint64(bytes)) }
	advice := fmt.Sprintf("each rank needs %s however many there are, so give the job more memory or use fewer features", size(s.fixed))
	if s.fixed < s.limit {
		ranks := max(float64(s.ranks+1), math.Ceil(headroom*s.divisible/(s.limit-s.fixed)))
		advice = fmt.Sprintf("run on at least %.0f ranks with that much each, or give the job more memory", ranks)
	}
	return fault.Inputf("not enough memory for %s: a rank needs about %s and may use %s; %s", s.what, size(s.worst), size(s.limit), advice)
}
