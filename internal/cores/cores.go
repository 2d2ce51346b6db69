// Package cores counts the cores that a rank may use, from its affinity mask, its control group and Slurm.
package cores

import (
	"bytes"
	"cmp"
	"math"
	"math/big"
	"os"
	"runtime"
	"strconv"
	"strings"

	"proxfit/mpi"
)

// Threads returns this rank's fair share of the cores. Under a launcher it is collective.
func Threads(c *mpi.Comm) int {
	switch {
	case c.Simulated():
		return 1 // the same run on any machine
	case !mpi.Launched():
		return max(1, min(runtime.GOMAXPROCS(0), slurmCores())/c.Size())
	}
	return max(1, min(Share(c), slurmCores(), runtime.GOMAXPROCS(0)))
}

// Oversubscribed reports whether any rank has more threads than its share of its host's cores. It is collective.
func Oversubscribed(c *mpi.Comm, threads int) bool {
	return mpi.AllreduceOne(c, mpi.Max, threads-Share(c)) > 0
}

// Share returns how many whole cores this rank has to itself: 0 on an oversubscribed
// node. It is collective.
func Share(c *mpi.Comm) int {
	host, _ := os.Hostname()
	prefix, mine := []byte(host+"\x00"), allowedCores()
	var neighbours []*big.Int
	for _, message := range c.Allgather(append(prefix, mine.Bytes()...)) {
		if cores, near := bytes.CutPrefix(message, prefix); near {
			neighbours = append(neighbours, new(big.Int).SetBytes(cores))
		}
	}
	quota := cgroupCores(os.DirFS("/")) / len(neighbours)
	return min(fairShare(mine, neighbours), quota)
}

// fairShare splits each core of mine evenly between the ranks that may run on it. Sets of cores are
// bit masks, and ranks includes mine.
func fairShare(mine *big.Int, ranks []*big.Int) int {
	const roundingSlack = 1e-9 // so that three thirds make one
	share := roundingSlack
	for core := range mine.BitLen() {
		if mine.Bit(core) == 0 {
			continue
		}
		var users uint
		for _, cores := range ranks {
			users += cores.Bit(core)
		}
		share += 1 / float64(users)
	}
	return int(share)
}

// Asked returns the cores that a Slurm job asked for each task, or 0. Not every cluster enforces that by binding.
func Asked() int {
	n, _ := strconv.Atoi(os.Getenv("SLURM_CPUS_PER_TASK")) // 0 if unset
	return max(0, n)
}

func slurmCores() int { return cmp.Or(Asked(), math.MaxInt) }

// Binding returns how many cores this process may run on, and their numbers, such as 0-3,8.
func Binding() (count int, list string) { return describe(allowedCores()) }

func describe(mask *big.Int) (count int, list string) {
	for core := range mask.BitLen() {
		if mask.Bit(core) == 0 {
			continue
		}
		count++
		if core == 0 || mask.Bit(core-1) == 0 {
			list += "," + strconv.Itoa(core)
		} else if mask.Bit(core+1) == 0 {
			list += "-" + strconv.Itoa(core)
		}
	}
	return count, strings.TrimPrefix(list, ",")
}

// firstCores is the mask of a process that may run anywhere.
func firstCores(n int) *big.Int {
	one := big.NewInt(1)
	return new(big.Int).Sub(new(big.Int).Lsh(one, uint(n)), one)
}
