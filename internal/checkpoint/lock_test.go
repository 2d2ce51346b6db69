package checkpoint

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"proxfit/internal/fault"
)

func acquire(t *testing.T, dir string) *Lock {
	t.Helper()
	lock, err := Acquire(dir)
	if err != nil {
		t.Fatal(err)
	}
	return lock
}

func expectInUse(t *testing.T, dir, by string) {
	t.Helper()
	if _, err := Acquire(dir); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), "in use by "+by) {
		t.Errorf("want a refusal that names %s, got %v", by, err)
	}
}

func TestAFolderHasOneOwnerAtATime(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	lock := acquire(t, dir)
	expectInUse(t, dir, fmt.Sprint("process ", os.Getpid()))
	lock.Release()
	acquire(t, dir).Release()
	if left, _ := os.ReadDir(dir); len(left) != 0 {
		t.Errorf("left behind: %v", left)
	}
}

// An owner on another host, where locks are local, shows only in the file.
func TestAnOwnerElsewhereCountsWhileItRenews(t *testing.T) {
	defer func(usual time.Duration) { renewEvery = usual }(renewEvery)
	dir, stop, stopped := t.TempDir(), make(chan struct{}), make(chan struct{})
	other := &Lock{owner: "process 7 on elsewhere"}
	other.file, _ = os.Create(filepath.Join(dir, lockName))
	defer other.file.Close()
	other.renew()
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stop:
				return
			case <-time.After(time.Millisecond):
				other.renew()
			}
		}
	}()
	expectInUse(t, dir, other.owner)
	close(stop)
	<-stopped

	renewEvery = 20 * time.Millisecond
	lock := acquire(t, dir)
	_, first := lock.read()
	for renewed := first; renewed == first; _, renewed = lock.read() {
		time.Sleep(renewEvery)
	}
	if err := lock.Check(); err != nil {
		t.Fatal(err)
	}
	for lock.Check() == nil { // as if this one had been stopped meanwhile
		other.renew()
	}
	lock.Release()
}
