package format

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/unicode"
)

// A Stream reads a file from its start as text, whatever its compression, encoding and line ends.
type Stream struct {
	file      *File
	raw       io.LimitedReader // of source; its limit only counts the bytes
	text      io.Reader
	source    *os.File
	codec     string // the compression, if any
	recoded   bool   // from UTF-16
	delimiter byte   // of a table, whose quotes can then hold line breaks

	pending []byte // read but not yet returned
	ended   bool
	lines   int64 // returned so far
}

// ByteOrderMark may start UTF-8 text.
const ByteOrderMark = "\ufeff"

// openStream opens a file and undoes its compression and encoding.
func openStream(f *File) (s *Stream, err error) {
	s = &Stream{file: f, source: os.Stdin}
	if f.Path != Stdin {
		if s.source, err = os.Open(f.Path); err != nil {
			return nil, f.Fault(err)
		}
	}
	s.raw, s.text = io.LimitedReader{R: s.source, N: math.MaxInt64}, &s.raw
	if err = s.decompress(); err == nil {
		err = s.recode()
	}
	if err != nil {
		s.Close()
		return nil, s.explain(err)
	}
	return s, nil
}

// OpenHead opens a file for inspection, reads the start of its text, and finds whether it is Sequential.
// A pipe must stay open, for Layout.Open.
func (f *File) OpenHead() (*Stream, error) {
	s, err := openStream(f)
	if err != nil {
		return nil, err
	}
	if err := s.Fill(headSize); err != nil {
		s.Close()
		return nil, err
	}
	f.Sequential = f.Pipe || s.codec != "" || s.recoded
	if f.Pipe {
		f.opened = s
	}
	return s, nil
}

// Head returns the text that has been read ahead.
func (s *Stream) Head() []byte { return s.pending }

// Ended reports whether the Head is all that is left.
func (s *Stream) Ended() bool { return s.ended }

// Skip drops n bytes of the text.
func (s *Stream) Skip(n int) error {
	err := s.Fill(n)
	s.pending = s.pending[min(n, len(s.pending)):]
	return err
}

// peek returns the first few bytes of the text without consuming them.
func (s *Stream) peek() ([]byte, error) {
	const bufferSize, longestMagic = 16 << 10, 10
	buffered := bufio.NewReaderSize(s.text, bufferSize)
	s.text = buffered
	magic, err := buffered.Peek(longestMagic)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return magic, err
}

func (s *Stream) decompress() error {
	magic, err := s.peek()
	switch {
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		s.codec = "gzip"
		s.text, err = gzip.NewReader(s.text)
	case bytes.HasPrefix(magic, []byte("BZh")) && (bytes.HasSuffix(magic, []byte("1AY&SY")) || bytes.HasSuffix(magic, []byte("\x17rE8P\x90"))):
		s.codec = "bzip2"
		s.text = bzip2.NewReader(s.text)
	case bytes.HasPrefix(magic, []byte("\xfd7zXZ\x00")):
		s.codec = "xz"
		s.text, err = xz.NewReader(s.text)
	case bytes.HasPrefix(magic, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(magic, []byte("\x50\x2a\x4d\x18")): // pzstd starts with a skippable frame
		s.codec = "zstd"
		// Without reading ahead, Position is repeatable, and so is a simulation. Nor is there a goroutine to close.
		s.text, err = zstd.NewReader(s.text, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false))
	}
	return err
}

// recode turns UTF-16 into UTF-8. Without a byte-order mark, every other byte being zero identifies it.
func (s *Stream) recode() error {
	magic, err := s.peek()
	if err != nil || len(magic) < 2 || bytes.HasPrefix(magic, []byte("\xff\xfe\x00\x00")) {
		return err
	}
	unmarked := func(zero int) bool {
		return len(magic) >= 4 && magic[zero] == 0 && magic[zero+2] == 0 && magic[1-zero] != 0 && magic[3-zero] != 0
	}
	order := unicode.LittleEndian
	switch {
	case string(magic[:2]) == "\xff\xfe" || unmarked(1):
	case string(magic[:2]) == "\xfe\xff" || unmarked(0):
		order = unicode.BigEndian
	default:
		return nil
	}
	s.text, s.recoded = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Reader(s.text), true
	return nil
}

// Next returns the next block of whole lines, which the caller may keep, or io.EOF.
// It may overwrite spare, an earlier block that is no longer needed.
func (s *Stream) Next(spare []byte) ([]byte, error) {
	if cap(spare) >= max(BlockSize, len(s.pending)) {
		s.pending = append(spare[:0], s.pending...)
	}
	for want := BlockSize; ; want = min(2*want, MaxLine+1) {
		if err := s.Fill(want); err != nil {
			return nil, err
		}
		if s.ended && len(s.pending) == 0 {
			return nil, io.EOF
		}
		text := s.records()
		if len(text) > 0 {
			s.pending = slices.Clip(s.pending[len(text):]) // so that no two blocks share a buffer
			s.lines += CountLines(text)
			return text, nil
		}
		if len(s.pending) > MaxLine {
			return nil, s.file.FaultAt(s.lines, ErrLongLine)
		}
	}
}

// records returns the whole records at the start of the pending text, each made one line.
func (s *Stream) records() []byte {
	if !s.ended {
		return s.pending[:NormalizeLines(s.pending, s.delimiter)]
	}
	NormalizeLines(s.pending, s.delimiter)
	if s.pending[len(s.pending)-1] != '\n' {
		s.pending = append(s.pending, '\n')
	}
	return s.pending
}

// Fill reads until the Head has want bytes, or the text ends.
func (s *Stream) Fill(want int) error {
	if s.ended || len(s.pending) >= want {
		return nil
	}
	if cap(s.pending) < want {
		s.pending = append(make([]byte, 0, want), s.pending...)
	}
	for len(s.pending) < want && !s.ended {
		n, err := s.text.Read(s.pending[len(s.pending):want])
		s.pending = s.pending[:len(s.pending)+n]
		s.ended = errors.Is(err, io.EOF)
		if err != nil && !s.ended {
			return s.explain(err)
		}
	}
	return nil
}

func (s *Stream) explain(err error) error {
	switch {
	case s.codec != "" && (errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF)):
		err = fmt.Errorf("the %s data is truncated", s.codec)
	case s.codec != "":
		err = fmt.Errorf("the %s data is corrupt (%w)", s.codec, err)
	}
	return s.file.Fault(err)
}

// Position is how many bytes of the file itself have been read.
func (s *Stream) Position() int64 { return math.MaxInt64 - s.raw.N }

// Close releases the file.
func (s *Stream) Close() {
	if s.source != os.Stdin {
		s.source.Close()
	}
}
