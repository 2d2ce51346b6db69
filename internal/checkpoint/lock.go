package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"proxfit/internal/fault"
)

const lockName = "proxfit.lock"

// An owner rewrites its lock this often, and one that misses lease renewals is taken for dead. Tests shorten it.
var renewEvery = 2 * time.Second

const lease = 3

// A Lock keeps other jobs out of a folder. The kernel's lock ends with its process, and settles the matter on one
// host. Between hosts it may be unsupported or local, as on Lustre and on NFS without a lock daemon, so the file also
// names its owner, who keeps changing it.
type Lock struct {
	path, owner string
	file        *os.File
	stop, done  chan struct{}
}

// Acquire makes the folder and locks it. After an owner on another host has been killed, that takes some seconds.
func Acquire(dir string) (*Lock, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fault.Inputf("cannot make the checkpoint folder: %w", err)
	}
	host, _ := os.Hostname() // without it, all hosts count as one
	l := &Lock{path: filepath.Join(dir, lockName), owner: fmt.Sprintf("process %d on %s", os.Getpid(), host)}
	for l.file == nil {
		if err := l.open(host); err != nil {
			return nil, err
		}
	}
	_ = l.file.Truncate(0)
	l.renew()
	l.stop, l.done = make(chan struct{}), make(chan struct{})
	go l.keep(renewEvery)
	return l, nil
}

// open leaves l.file nil if the last owner has just removed the file.
func (l *Lock) open(host string) error {
	file, err := os.OpenFile(l.path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	existed := errors.Is(err, fs.ErrExist)
	if existed {
		file, err = os.OpenFile(l.path, os.O_RDWR|unix.O_NOFOLLOW, 0)
	}
	if existed && errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fault.Inputf("cannot lock the checkpoint folder: %w", err)
	}
	err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	owner, _ := l.read()
	deadHere := err == nil && strings.HasSuffix(owner, " on "+host)
	if errors.Is(err, unix.EWOULDBLOCK) || existed && !deadHere && l.changes() {
		file.Close()
		return fault.Inputf("the checkpoint folder %s is in use by %s: give each run its own", filepath.Dir(l.path), cmp.Or(owner, "another run"))
	}
	opened, _ := file.Stat()
	if named, _ := os.Stat(l.path); os.SameFile(opened, named) {
		l.file = file
	} else {
		file.Close()
	}
	return nil
}

// read opens the file anew, which is what makes NFS ask its server.
func (l *Lock) read() (owner, renewed string) {
	text, _ := os.ReadFile(l.path) // no file has no owner
	owner, renewed, _ = strings.Cut(string(text), "\n")
	return owner, renewed
}

// changes reports whether the lock is renewed within a lease. It compares no clocks, which differ between hosts.
func (l *Lock) changes() bool {
	const looksPerRenewal = 4
	_, first := l.read()
	for range lease * looksPerRenewal {
		time.Sleep(renewEvery / looksPerRenewal)
		if _, renewed := l.read(); renewed != first {
			return renewed != ""
		}
	}
	return false
}

// renew may fail, as on a full disk. The kernel's lock then still stands.
func (l *Lock) renew() {
	_, _ = l.file.WriteAt(fmt.Appendf(nil, "%s\n%d\n", l.owner, time.Now().UnixNano()), 0)
}

func (l *Lock) keep(every time.Duration) {
	defer close(l.done)
	for {
		_ = l.file.Sync() // other hosts see nothing before
		select {
		case <-l.stop:
			return
		case <-time.After(every):
		}
		if l.Check() != nil {
			return
		}
		l.renew()
	}
}

// Check fails if another run has taken the folder, as one may while this one is stopped.
func (l *Lock) Check() error {
	if owner, _ := l.read(); owner != "" && owner != l.owner {
		return fmt.Errorf("the checkpoint folder %s has been taken over by %s", filepath.Dir(l.path), owner)
	}
	return nil
}

// Release removes the lock. A nil Lock has none.
func (l *Lock) Release() {
	if l == nil {
		return
	}
	close(l.stop)
	<-l.done
	if l.Check() == nil {
		_ = os.Remove(l.path) // one that stays is taken for a dead owner's
	}
	l.file.Close()
}
