package partition

import (
	"testing"
	"testing/fstest"
)

func TestCgroupLimit(t *testing.T) {
	for want, files := range map[int64]map[string]string{
		unlimited: {"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"},
		1000: {"proc/self/cgroup": "0::/job/step\n",
			"sys/fs/cgroup/job/memory.max": "1000\n", "sys/fs/cgroup/job/step/memory.max": "max\n", "sys/fs/cgroup/other/memory.max": "5\n"},
		2000: {"proc/self/cgroup": "3:cpu:/other\n2:memory:/job\n",
			"sys/fs/cgroup/memory/job/memory.limit_in_bytes": "2000\n", "sys/fs/cgroup/memory/other/memory.limit_in_bytes": "5\n"},
	} {
		system := fstest.MapFS{}
		for name, text := range files {
			system[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(system); got != want {
			t.Errorf("%v: got %d, want %d", files, got, want)
		}
	}
}
