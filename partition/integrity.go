package partition

import (
	"fmt"
	"os"

	"proxfit/internal/format"
	"proxfit/internal/memory"
	"proxfit/kernels"
)

// watch notes how this rank's files stand before any is read. Each node may have its own copy, with its own times.
func watch(files []format.File) []os.FileInfo {
	before := make([]os.FileInfo, len(files))
	for i, file := range files {
		if !file.Pipe {
			before[i], _ = os.Stat(file.Path) // reading reports what is wrong
		}
	}
	return before
}

func changed(before, now os.FileInfo) bool {
	return before != nil && now != nil && now.Mode().IsRegular() &&
		(!os.SameFile(before, now) || now.Size() != before.Size() || !now.ModTime().Equal(before.ModTime()))
}

// readUnchanged is unlessChanged for a file that one rank reads.
func readUnchanged[T any](path string, read func() (T, error)) (T, error) {
	file := []format.File{{Path: path}}
	before := watch(file)[0]
	value, err := read()
	if changed(before, watch(file)[0]) {
		err = file[0].Fault(format.ErrChanged)
	}
	return value, err
}

// unlessChanged is collective. It returns the outcome of reading, unless a file was rewritten meanwhile. That explains
// any other fault too, and may leave none: the rows would be a mixture of two versions.
func (l *loader) unlessChanged(outcome error) error {
	var err error
	for i, now := range watch(l.layout.Files) {
		if changed(l.before[i], now) {
			err = l.layout.Files[i].Fault(format.ErrChanged)
		}
	}
	if err := l.c.Agree(err); err != nil {
		return err
	}
	return outcome
}

// verify is collective, and checks the files' stored checksums. Each thread of each rank reads an even part.
func (l *loader) verify() error {
	for i := range l.layout.Files {
		for _, span := range l.layout.Files[i].Spans {
			if err := l.verifySpan(&l.layout.Files[i], span); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *loader) verifySpan(file *format.File, span format.Span) error {
	first, end := kernels.Span(int(span.Length), l.c.Size(), l.c.Rank())
	terms, errs := make([]uint32, l.team.Size()), make([]error, l.team.Size())
	l.team.Run(func(thread int) {
		lo, hi := kernels.Span(end-first, len(terms), thread)
		terms[thread], errs[thread] = span.Term(file.Path, int64(first+lo), int64(first+hi))
	})
	var err error
	for _, failure := range errs {
		if failure != nil {
			err = file.Fault(failure)
		}
	}
	sum := uint32(0)
	for _, part := range l.c.Gather(root, memory.Bytes(terms)) {
		for _, term := range memory.Recast[uint32](part) {
			sum ^= term
		}
	}
	if l.c.Rank() == root && err == nil && sum != span.CRC {
		err = file.Fault(fmt.Errorf("%s: %w", format.Quote(span.Name), format.ErrChecksum))
	}
	return l.c.Agree(err)
}
