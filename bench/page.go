package main

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/google/renameio/v2"

	"proxfit/kernels"
)

// updatePage replaces what stands between a suite's two marks.
func updatePage(path, suite, tables string) error {
	if path == "" {
		return nil
	}
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	opening, closing := "<!-- bench:"+suite+" -->\n", "<!-- /bench -->\n"
	before, rest, _ := strings.Cut(string(page), opening)
	_, after, found := strings.Cut(rest, closing)
	if !found {
		return fmt.Errorf("%s has no place marked %s", path, strings.TrimSpace(opening))
	}
	footer := fmt.Sprintf("\n`make bench BENCHFLAGS=%s` on %s.\n", suite, machine())
	return renameio.WriteFile(path, []byte(before+opening+tables+footer+closing+after), 0o644)
}

func machine() string {
	cpu := runtime.GOARCH
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if _, rest, found := strings.Cut(string(info), "model name\t: "); found {
			cpu, _, _ = strings.Cut(rest, "\n")
		}
	}
	return fmt.Sprintf("%d cores of %s, %s kernels", runtime.NumCPU(), cpu, kernels.ISA())
}
