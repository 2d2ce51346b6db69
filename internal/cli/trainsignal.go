package cli

import (
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"proxfit/internal/fault"
	"proxfit/mpi"
)

const (
	// signalEcho is the time in which a signal to a process and then to its group are one request.
	signalEcho = 500 * time.Millisecond
	// loadingGrace is how long loading may go on after a signal. It makes no progress that could be saved.
	loadingGrace = 5 * time.Second
)

// A signalWatch turns the signals that ask a fit to stop into a flag that its checks read.
type signalWatch struct{ received, loaded atomic.Bool }

func watchSignals(env *environment) *signalWatch {
	w, signals := &signalWatch{}, make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGUSR1)
	go func() {
		first := <-signals
		w.received.Store(true)
		time.Sleep(signalEcho)
		// Only a second Ctrl-C is obeyed: launchers and schedulers repeat their signals.
		if first == syscall.SIGINT && !mpi.Launched() {
			signal.Reset(syscall.SIGINT)
			env.notef("stopping at the next check; interrupt again to quit without saving")
		}
		w.abandonLoading(env)
	}()
	return w
}

func (w *signalWatch) endLoading() { w.loaded.Store(true) }

func (w *signalWatch) abandonLoading(env *environment) {
	time.Sleep(loadingGrace - signalEcho)
	if mpi.LaunchedRank() > 0 {
		time.Sleep(loadingGrace) // rank 0 speaks for all, if it had the signal too
	}
	if !w.loaded.Load() {
		env.warnf("interrupted while loading: no model was written, and any checkpoint is as it was")
		os.Exit(fault.Stopped)
	}
}
