//go:build cgo

package mpi

import (
	"os"
	"sync/atomic"
	"testing"
	"time"
)

func TestAnAbortWaitsUntilItsLastWordsAreRead(t *testing.T) {
	read, write, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer read.Close()
	defer write.Close()
	if _, err := write.WriteString("why"); err != nil {
		t.Fatal(err)
	}
	var reading atomic.Bool
	time.AfterFunc(30*time.Millisecond, func() {
		reading.Store(true)
		_, _ = read.Read(make([]byte, 8))
	})
	awaitReader(write)
	if !reading.Load() {
		t.Error("it returned with the text unread")
	}
}
