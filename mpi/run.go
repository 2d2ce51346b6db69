package mpi

import (
	"os"
	"time"

	"proxfit/internal/fault"
	"proxfit/mpi/wire"
)

// Config says how to run. Its zero value is one rank in this process, or whatever a launcher started.
type Config struct {
	Ranks    int         // how many to run in this process, really or simulated; default 1
	Simulate *Simulation // if set, the ranks run on a virtual clock
	Compress wire.Compression

	// Warn is told when a launched rank has not answered for Silence (default 10 s), again whenever that
	// time has doubled, and when it is back. It is called on rank 0, or on rank 1 if rank 0 is the silent one.
	Warn    func(string)
	Silence time.Duration

	// Observe is called by the sender of each counted message, so by several ranks at once.
	Observe func(Traffic)
}

// Traffic describes a message to Config.Observe.
type Traffic struct {
	From, To, Bytes int
	Tag             int // meaningless for a collective
	Collective      bool
}

// Run calls body on every rank and returns when all have ended.
//
// An error or a panic on one rank ends the others. The exception is an error whose ExitCode is 3, an
// orderly stop, after which they are left to finish. Run returns one error for the whole run, and under
// a launcher in only one process: rank 0, unless that is stuck. The others get nil and should exit quietly
// with status 0, so that the launcher does not cut the report short. A launched process can call Run once.
func Run(cfg Config, body func(*Comm) error) error {
	if cfg.Ranks < 0 {
		return fault.Inputf("cannot run %d ranks", cfg.Ranks)
	}
	if l := ownLaunch(); l.several() {
		return l.run(cfg, body)
	}
	return runAsOne(cfg, body)
}

// Exit ends the process with the status of Run's error. Where other ranks are stuck it has the launcher end them, and
// pass that status on.
func Exit(status int) {
	if status != fault.Success {
		abortOthers(status)
	}
	os.Exit(status)
}

func runAsOne(cfg Config, body func(*Comm) error) error {
	cfg.Ranks = max(cfg.Ranks, 1)
	if cfg.Simulate != nil {
		return runSimulated(cfg, body)
	}
	return runInProcess(cfg, body)
}

// RunAlone is Run for one rank in this process, even under a launcher. It may be called any number of times.
func RunAlone(body func(*Comm) error) error { return runInProcess(Config{Ranks: 1}, body) }
