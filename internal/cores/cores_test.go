package cores

import (
	"math"
	"math/big"
	"runtime"
	"testing"
	"testing/fstest"

	"proxfit/mpi"
)

func TestFairShare(t *testing.T) {
	for name, test := range map[string]struct {
		masks []int64
		want  int // for the first
	}{
		"alone":            {[]int64{0xff}, 8},
		"unbound":          {[]int64{0x1ff, 0x1ff, 0x1ff}, 3},
		"bound to cores":   {[]int64{0x03, 0x0c, 0x30, 0xc0}, 2},
		"bound to sockets": {[]int64{0x0f, 0xf0, 0x0f}, 2},
		"own socket":       {[]int64{0xf0, 0x0f, 0x0f}, 4},
		"oversubscribed":   {[]int64{0x3, 0x3, 0x3}, 0},
	} {
		var ranks []*big.Int
		for _, mask := range test.masks {
			ranks = append(ranks, big.NewInt(mask))
		}
		if got := fairShare(ranks[0], ranks); got != test.want {
			t.Errorf("%s: %d cores, want %d", name, got, test.want)
		}
	}
	if mine := allowedCores(); fairShare(mine, []*big.Int{mine}) != runtime.NumCPU() {
		t.Errorf("the mask %b does not have %d cores", mine, runtime.NumCPU())
	}
}

func TestCgroupCores(t *testing.T) {
	for name, test := range map[string]struct {
		files map[string]string
		want  int
	}{
		"none": {nil, math.MaxInt},
		"v2, limited by a parent": {map[string]string{
			"proc/self/cgroup":               "0::/job/step\n",
			"sys/fs/cgroup/job/step/cpu.max": "max 100000\n",
			"sys/fs/cgroup/job/cpu.max":      "350000 100000\n",
		}, 4},
		"v1, in a container": {map[string]string{
			"proc/self/cgroup":                            "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n",
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us":  "200000\n",
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000\n",
		}, 2},
		"v1, unlimited": {map[string]string{
			"proc/self/cgroup":                    "4:cpu:/\n",
			"sys/fs/cgroup/cpu/cpu.cfs_quota_us":  "-1\n",
			"sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
		}, math.MaxInt},
	} {
		root := fstest.MapFS{}
		for path, content := range test.files {
			root[path] = &fstest.MapFile{Data: []byte(content)}
		}
		if got := cgroupCores(root); got != test.want {
			t.Errorf("%s: %d cores, want %d", name, got, test.want)
		}
	}
}

func TestThreadsInProcess(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	for _, test := range []struct {
		cfg   mpi.Config
		slurm string
		want  int
	}{
		{mpi.Config{}, "", 8},
		{mpi.Config{Ranks: 3}, "", 2},
		{mpi.Config{Ranks: 9}, "", 1},
		{mpi.Config{Ranks: 2}, "4", 2},
		{mpi.Config{}, "64", 8},
		{mpi.Config{Simulate: &mpi.Simulation{}}, "", 1},
	} {
		t.Setenv("SLURM_CPUS_PER_TASK", test.slurm)
		err := mpi.Run(test.cfg, func(c *mpi.Comm) error {
			if got := Threads(c); got != test.want {
				t.Errorf("%+v: %d threads", test, got)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestCgroupMemory(t *testing.T) {
	for want, files := range map[int64]map[string]string{
		math.MaxInt64: {"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"},
		1000: {"proc/self/cgroup": "0::/job/step\n",
			"sys/fs/cgroup/job/memory.max": "1000\n", "sys/fs/cgroup/job/step/memory.max": "max\n", "sys/fs/cgroup/other/memory.max": "5\n"},
		2000: {"proc/self/cgroup": "3:cpu:/other\n2:memory:/job\n",
			"sys/fs/cgroup/memory/job/memory.limit_in_bytes": "2000\n", "sys/fs/cgroup/memory/other/memory.limit_in_bytes": "5\n"},
	} {
		system := fstest.MapFS{}
		for name, text := range files {
			system[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := CgroupMemory(system); got != want {
			t.Errorf("%v: got %d, want %d", files, got, want)
		}
	}
}

func TestBindingIsListedInRanges(t *testing.T) {
	if count, list := describe(big.NewInt(0b1101001111)); count != 7 || list != "0-3,6,8-9" {
		t.Errorf("got %d cores: %s", count, list)
	}
}
