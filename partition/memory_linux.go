package partition

import (
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"

	"proxfit/internal/cores"

	"golang.org/x/sys/unix"
)

var machineLimit = sync.OnceValue(func() int64 {
	limit := cores.CgroupMemory(os.DirFS("/"))
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		limit = min(limit, int64(info.Totalram)*int64(info.Unit))
	}
	return limit
})

// processLimit is what ulimit -v and -d left when it was first asked: the runtime reserves much address space of its own.
// It will reserve more, for threads and for the heap, which grows in large steps and is not tightly packed.
var processLimit = sync.OnceValue(func() int64 {
	const reserveFixed, reservePerThread, reserveDivisor = 384 << 20, 72 << 20, 10 // a thread has a stack and an arena of malloc
	limit := int64(unlimited)
	statm, _ := os.ReadFile("/proc/self/statm") // without it nothing is subtracted
	pages := strings.Fields(string(statm))
	for resource, field := range map[int]int{unix.RLIMIT_AS: 0, unix.RLIMIT_DATA: 5} {
		var rlimit unix.Rlimit
		if unix.Getrlimit(resource, &rlimit) != nil || rlimit.Cur >= unlimited {
			continue
		}
		var used int64
		if field < len(pages) {
			used, _ = strconv.ParseInt(pages[field], 10, 64)
		}
		left := int64(rlimit.Cur) - used*int64(os.Getpagesize())
		reserve := min(left/2, reserveFixed+reservePerThread*int64(runtime.GOMAXPROCS(0))+left/reserveDivisor)
		limit = min(limit, max(1, left-reserve))
	}
	return limit
})
