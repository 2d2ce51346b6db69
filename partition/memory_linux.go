package partition

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

var machineLimit = sync.OnceValue(func() int64 {
	limit := cgroupLimit(os.DirFS("/"))
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		limit = min(limit, int64(info.Totalram)*int64(info.Unit))
	}
	return limit
})

// cgroupLimit returns the least limit of this process's control group and its ancestors, in version 1 or 2.
func cgroupLimit(system fs.FS) int64 {
	limit := int64(unlimited)
	groups, _ := fs.ReadFile(system, "proc/self/cgroup") // without it there is no limit
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		mount, name := "sys/fs/cgroup", "memory.max"
		switch {
		case len(fields) < 3:
			continue
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		case fields[1] != "":
			continue
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(system, path.Join(mount, group, name))
			if bytes, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
				limit = min(limit, bytes)
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}

// processLimit is what ulimit -v and -d left when it was first asked: the runtime reserves much address space of its own.
var processLimit = sync.OnceValue(func() int64 {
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
		limit = min(limit, max(1, int64(rlimit.Cur)-used*int64(os.Getpagesize())))
	}
	return limit
})

// release gives the whole pages of text back to the system, without waiting for the
// collector, so that a stream's text shrinks as fast as its matrix grows.
func release(text []byte) {
	page := os.Getpagesize()
	skip := -int(uintptr(unsafe.Pointer(unsafe.SliceData(text)))) & (page - 1)
	if length := (len(text) - skip) &^ (page - 1); length > 0 {
		_ = unix.Madvise(text[skip:][:length], unix.MADV_DONTNEED) // only advice
	}
}
