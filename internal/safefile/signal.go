package safefile

import (
	"os"
	"os/signal"
	"sync"
	"syscall"
)

// unfinished holds the names of the temporary files not yet committed or discarded.
var unfinished sync.Map

// DiscardOnSignal makes an interrupt remove the temporary files before it ends the process.
// It is for commands that have nothing to save.
func DiscardOnSignal() {
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) { // as under nohup
			signal.Notify(signals, s)
		}
	}
	go func() {
		received := <-signals
		for name := range unfinished.Range {
			_ = os.Remove(name.(string))
		}
		signal.Reset(received)
		_ = syscall.Kill(os.Getpid(), received.(syscall.Signal))
	}()
}
