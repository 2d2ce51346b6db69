package newton

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

var tuned = func() map[string]float64 {
	m := map[string]float64{}
	for _, kv := range strings.Split(os.Getenv("TUNE"), ",") {
		if k, v, ok := strings.Cut(kv, "="); ok {
			m[k], _ = strconv.ParseFloat(v, 64)
		}
	}
	return m
}()

func tune(name string, v float64) float64 {
	if t, ok := tuned[name]; ok {
		return t
	}
	return v
}

var debugging, last = tuned["debug"] > 0, time.Now()

func debugf(f string, a ...any) {
	if debugging {
		fmt.Fprintf(os.Stderr, "%6.2fms"+f, append([]any{time.Since(last).Seconds() * 1e3}, a...)...)
		last = time.Now()
	}
}
