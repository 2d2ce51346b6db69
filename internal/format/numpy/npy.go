package numpy

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/format"
)

// The first bytes of .npy and of .npz files.
const (
	Magic    = "\x93NUMPY"
	ZipMagic = "PK\x03\x04"
)

const (
	bufferSize    = 32 << 10 // bytes read ahead
	chunkLength   = 8 << 10  // elements decoded at a time, so that they stay in cache
	longestHeader = 1 << 20  // bytes; a corrupt length is refused before it is allocated
)

// An array reads any part of a .npy file, or of one member of a .npz file.
type array struct {
	kind    byte // as in NumPy: f, i, u, b, or for text S and U
	size    int  // of an element, in bytes
	order   binary.ByteOrder
	shape   []int64
	fortran bool

	bytes      byteSource
	start, end int64 // of the elements
	raw        []byte
	span       *format.Span // of a zip member that is not compressed, whose checksum reading does not verify
}

// A byteSource reads at any offset, and is quickest when the offsets follow on.
type byteSource struct {
	direct io.ReaderAt                   // nil if compressed
	reopen func() (io.ReadCloser, error) // otherwise
	reader *bufio.Reader
	at     int64
}

func (s *byteSource) read(dst []byte, offset int64) error {
	jumps := offset != s.at
	if s.direct != nil && jumps {
		s.reader, s.at = nil, offset+int64(len(dst))
		_, err := io.ReadFull(io.NewSectionReader(s.direct, offset, int64(len(dst))), dst)
		return err
	}
	if s.direct != nil && s.reader == nil {
		s.reader = bufio.NewReaderSize(io.NewSectionReader(s.direct, offset, math.MaxInt64), bufferSize)
	} else if s.reader == nil || offset < s.at {
		member, err := s.reopen() // it holds nothing that must be closed
		if err != nil {
			return err
		}
		s.reader, s.at = bufio.NewReaderSize(member, bufferSize), 0
	}
	if _, err := s.reader.Discard(int(offset - s.at)); err != nil {
		return err
	}
	s.at = offset + int64(len(dst))
	_, err := io.ReadFull(s.reader, dst)
	return err
}

var (
	errTruncatedArray = errors.New("the NumPy array is truncated")
	errArrayHeader    = errors.New("the NumPy header is malformed")

	npyType  = regexp.MustCompile(`'descr':\s*'([<>|=])([a-zA-Z])(\d{0,6})[^']*'`)
	npyOrder = regexp.MustCompile(`'fortran_order':\s*(True|False)`)
	npyShape = regexp.MustCompile(`'shape':\s*\(([^)]*)\)`)
)

// openArray reads the header of an array that is stored in so many bytes.
func openArray(source byteSource, length int64) (*array, error) {
	a := &array{bytes: source}
	var lead [12]byte
	if err := a.bytes.read(lead[:], 0); err != nil {
		return nil, arrayFault(err)
	}
	if string(lead[:6]) != Magic {
		return nil, errors.New("it is not a NumPy array")
	}
	headerLength, lengthEnd := int64(binary.LittleEndian.Uint32(lead[8:])), int64(12)
	if lead[6] == 1 {
		headerLength, lengthEnd = headerLength&0xffff, 10
	}
	if lead[6] > 3 || headerLength > longestHeader {
		return nil, errArrayHeader
	}
	header := make([]byte, headerLength)
	if err := a.bytes.read(header, lengthEnd); err != nil {
		return nil, arrayFault(err)
	}
	if err := a.parseHeader(string(header)); err != nil {
		return nil, err
	}
	a.start = lengthEnd + headerLength
	elements := float64(a.size)
	for _, n := range a.shape {
		elements *= float64(n)
	}
	if !(elements <= float64(length-a.start)) {
		return nil, errTruncatedArray
	}
	a.end = a.start + int64(elements)
	if a.end < length {
		return nil, errors.New("more data follows the NumPy array")
	}
	return a, nil
}

func (a *array) parseHeader(header string) error {
	kind, order, shape := npyType.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if order == nil || shape == nil {
		return errArrayHeader
	}
	if kind == nil {
		return errors.New("structured arrays are not supported: save a plain array of numbers")
	}
	a.kind, a.fortran, a.order = kind[2][0], order[1] == "True", binary.LittleEndian
	if kind[1] == ">" {
		a.order = binary.BigEndian
	}
	a.size, _ = strconv.Atoi(kind[3]) // objects have no size
	if a.kind == 'U' {
		a.size *= 4
	}
	numeric := []string{"f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "b1"}
	if name := kind[2] + kind[3]; !slices.Contains(numeric, name) && (!a.isText() || a.size == 0) {
		return fmt.Errorf("the NumPy type %s is not supported: convert it with astype(float), or astype(str) for text labels", format.Quote(name))
	}
	for _, field := range strings.FieldsFunc(shape[1], func(r rune) bool { return r == ',' || r == ' ' || r == 'L' }) {
		n, err := strconv.ParseUint(field, 10, 56)
		if err != nil {
			return errArrayHeader
		}
		a.shape = append(a.shape, int64(n))
	}
	return nil
}

func arrayFault(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errTruncatedArray
	}
	return err
}

func (a *array) isText() bool { return a.kind == 'S' || a.kind == 'U' }

func (a *array) length() int64 { return (a.end - a.start) / int64(a.size) }

// elements returns the bytes of n elements. They are valid until the next call.
func (a *array) elements(first int64, n int) ([]byte, error) {
	if first < 0 || first+int64(n) > a.length() {
		return nil, errTruncatedArray
	}
	a.raw = slices.Grow(a.raw[:0], n*a.size)[:n*a.size]
	if err := a.bytes.read(a.raw, a.start+first*int64(a.size)); err != nil {
		return nil, arrayFault(err)
	}
	if a.bytes.at == a.end && a.bytes.direct == nil { // zip verifies its checksum at the end
		if _, err := a.bytes.reader.Peek(1); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return a.raw, nil
}

// read fills dst with the numbers from element first on.
func (a *array) read(dst []float64, first int64) error {
	if a.isText() {
		return errors.New("the array holds text, not numbers")
	}
	for part := range slices.Chunk(dst, chunkLength) {
		raw, err := a.elements(first, len(part))
		if err != nil {
			return err
		}
		if a.order == binary.BigEndian {
			for element := range slices.Chunk(raw, a.size) {
				slices.Reverse(element)
			}
		}
		a.decode(part, raw)
		first += int64(len(part))
	}
	return nil
}

// decode converts little-endian elements.
func (a *array) decode(dst []float64, raw []byte) {
	switch little := binary.LittleEndian; {
	case a.kind == 'f' && a.size == 8:
		for i := range dst {
			dst[i] = math.Float64frombits(little.Uint64(raw[8*i:]))
		}
	case a.kind == 'f' && a.size == 4:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(little.Uint32(raw[4*i:])))
		}
	case a.kind == 'f':
		for i := range dst {
			dst[i] = format.Float16(little.Uint16(raw[2*i:]))
		}
	case a.kind == 'i' && a.size == 1:
		for i, b := range raw[:len(dst)] {
			dst[i] = float64(int8(b))
		}
	case a.kind == 'i' && a.size == 4: // SciPy's indices
		for i := range dst {
			dst[i] = float64(int32(little.Uint32(raw[4*i:])))
		}
	default:
		for i := range dst {
			var word uint64
			for _, b := range raw[a.size*i:][:a.size] {
				word = word>>8 | uint64(b)<<56
			}
			if shift := 64 - 8*a.size; a.kind == 'i' {
				dst[i] = float64(int64(word) >> shift)
			} else {
				dst[i] = float64(word >> shift)
			}
		}
	}
}

// text returns element i of an array of strings.
func (a *array) text(i int64) (string, error) {
	raw, err := a.elements(i, 1)
	if err != nil || a.kind != 'U' {
		return strings.TrimRight(string(raw), "\x00"), err
	}
	var text strings.Builder
	for character := range slices.Chunk(raw, 4) {
		text.WriteRune(rune(a.order.Uint32(character)))
	}
	return strings.TrimRight(text.String(), "\x00"), nil
}
