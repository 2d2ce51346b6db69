package numpy

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"proxfit/internal/format"
)

// An arrayFile is an open .npy file, which holds one array without a name, or a .npz file.
type arrayFile struct {
	*os.File
	arrays map[string]*array
	faults map[string]error // of the members that cannot be read, which matters only if they are wanted
}

func openArrayFile(f *format.File) (*arrayFile, error) {
	if f.Sequential {
		return nil, errors.New("a NumPy array cannot be piped or compressed as a whole; numpy.savez_compressed makes a .npz that can be read")
	}
	file, err := os.Open(f.Path)
	if err != nil {
		return nil, err
	}
	opened := &arrayFile{file, map[string]*array{}, map[string]error{}}
	if err := opened.readArrays(f.Size); err != nil {
		file.Close()
		return nil, err
	}
	return opened, nil
}

func (f *arrayFile) readArrays(size int64) (err error) {
	magic := make([]byte, len(ZipMagic))
	if _, err := f.ReadAt(magic, 0); err != nil || string(magic) != ZipMagic {
		f.arrays[""], err = openArray(byteSource{direct: f.File}, size)
		return err
	}
	archive, err := zip.NewReader(f.File, size)
	if err != nil {
		return fmt.Errorf("the .npz or zip file is truncated or corrupt (%w)", err)
	}
	for _, member := range archive.File {
		name, ok := strings.CutSuffix(member.Name, ".npy")
		if !ok {
			continue
		}
		if a, err := openMember(f.File, size, member); err != nil {
			f.faults[name] = fmt.Errorf("%s: %w", format.Quote(member.Name), err)
		} else {
			f.arrays[name] = a
		}
	}
	if len(f.arrays)+len(f.faults) == 0 {
		return errors.New("the file is an Excel workbook or a zip archive, not a .npz: save it as CSV, or unpack it")
	}
	return nil
}

func openMember(file io.ReaderAt, size int64, member *zip.File) (*array, error) {
	const maxRatio = 1040 // the most that deflate can achieve
	if member.UncompressedSize64/maxRatio > uint64(size) {
		return nil, errTruncatedArray
	}
	source, length := byteSource{reopen: member.Open}, int64(member.UncompressedSize64)
	var span *format.Span
	if member.Method == zip.Store {
		offset, err := member.DataOffset()
		if err != nil || length > size-offset {
			return nil, errTruncatedArray
		}
		source.direct, span = io.NewSectionReader(file, offset, length), &format.Span{Name: member.Name, Offset: offset, Length: length, CRC: member.CRC32}
	}
	a, err := openArray(source, length)
	if err == nil {
		a.span = span
	}
	return a, err
}

// verify checks the checksum of an array that one reader takes whole.
func (a *array) verify(path string) error {
	if a.span == nil {
		return nil
	}
	sum, err := a.span.Term(path, 0, a.span.Length)
	if err == nil && sum != a.span.CRC {
		return fmt.Errorf("%s: %w", format.Quote(a.span.Name), format.ErrChecksum)
	}
	return err
}

// pick returns the only array that fits, or else the one that has this name.
func (f *arrayFile) pick(what, name string, fits func(*array) bool) (*array, error) {
	arrays, faulty := f.arrays, slices.Sorted(maps.Keys(f.faults))
	if i := slices.IndexFunc(faulty, func(key string) bool { return strings.EqualFold(key, name) }); i >= 0 {
		return nil, f.faults[faulty[i]]
	}
	var found []string
	for _, key := range slices.Sorted(maps.Keys(arrays)) {
		if fits(arrays[key]) {
			found = append(found, key)
		}
	}
	if i := slices.IndexFunc(found, func(key string) bool { return len(found) == 1 || strings.EqualFold(key, name) }); i >= 0 {
		return arrays[found[i]], nil
	}
	if len(found) == 0 && len(faulty) > 0 {
		return nil, f.faults[faulty[0]]
	}
	if only := arrays[""]; only != nil {
		return nil, fmt.Errorf("expected %s, but the array's shape is %v", what, only.shape)
	}
	return nil, fmt.Errorf("expected %s, but found %d; of several, the one called %s is taken", what, len(found), name)
}
