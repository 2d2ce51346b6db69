//go:build cgo && !linux

package mpi

import (
	"os"
	"runtime"
	"time"
)

func yieldCore() { runtime.Gosched() }

func rawSleep(d time.Duration) { time.Sleep(d) }

// awaitReader gives a pipe's reader a moment, since it cannot ask what is left.
func awaitReader(*os.File) { time.Sleep(100 * time.Millisecond) }

func disableNagle() {}
