//go:build cgo && !linux

package mpi

import (
	"runtime"
	"time"
)

func yieldCore() { runtime.Gosched() }

func nap(d time.Duration) { time.Sleep(d) }

func hastenGoodbye() {}
