package partition

import (
	"strings"
	"testing"

	"proxfit/kernels"
	"proxfit/mpi"
)

func TestSuggestedRanksSuffice(t *testing.T) {
	path := write(t, strings.Repeat("1 1:1 90:1\n", 1000)) // 40 bytes a row in memory
	o := Options{MemoryLimit: 6000}
	_, err := loadShares(t, 2, 1, o, path)
	wantRefusal(t, err, "not enough memory for the data", "20 KiB", "at least 8 ranks")
	if _, err = loadShares(t, 8, 1, o, path); err != nil {
		t.Error(err)
	}
}

func TestMoreRanksAreNotSuggestedInVain(t *testing.T) {
	err := onRanks(t, 3, 1, func(c *mpi.Comm, _ *kernels.Team) error {
		return CheckMemory(c, 1<<30, Need{What: "the model", Fixed: int64(c.Rank()) << 30})
	})
	wantRefusal(t, err, "the model", "2.0 GiB however many")
}

func TestSlurmLimit(t *testing.T) {
	for want, environment := range map[int64]map[string]string{
		unlimited: {"SLURM_MEM_PER_NODE": "0"},
		4 << 30:   {"SLURM_MEM_PER_NODE": "4096", "SLURM_CPUS_ON_NODE": "8"},
		800 << 20: {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "8"},
	} {
		if got := slurmLimit(func(name string) string { return environment[name] }); got != want {
			t.Errorf("%v: got %d, want %d", environment, got, want)
		}
	}
}

func TestRanksOfANodeShareItsLimit(t *testing.T) {
	t.Setenv("SLURM_MEM_PER_NODE", "64")
	_ = onRanks(t, 4, 1, func(c *mpi.Comm, _ *kernels.Team) error {
		if got := MemoryLimit(c); got != 16<<20 {
			t.Errorf("got %d", got)
		}
		return nil
	})
}
