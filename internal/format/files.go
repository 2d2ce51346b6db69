package format

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"proxfit/internal/fault"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// A File is one input file, and what its Inspector found out about it.
type File struct {
	Path string
	Size int64
	Pipe bool // it can be read only once
	// Partition lists the folders called name=value that lie between the one that was given and the file.
	Partition []string

	Sample uint32 // see Checksum
	// Sequential is set if the text cannot be read by byte ranges, but only as a Stream.
	Sequential bool
	// Start and StartLine count the bytes and lines of text before the first row.
	Start, StartLine int64

	// For a Binary format:
	Rows, BlockRows int64 // in all, and in about BlockSize bytes
	Deflated        bool  // so that reading any part means reading all before it
	Numbered        bool  // its reader counts rows as lines

	Spans []Span // of the arrays that are used

	opened *Stream // a pipe, after its head was read
}

// Name is what messages call the file.
func (f *File) Name() string {
	if f.Path == Stdin {
		return "standard input"
	}
	return f.Path
}

func (f *File) binary() bool { return f.BlockRows > 0 }

// Extent measures what there is to share out: the bytes after the header, the stored bytes of a
// Sequential file, or an array's rows.
func (f *File) Extent() int64 {
	switch {
	case f.binary():
		return f.Rows
	case f.Sequential:
		return f.Size
	}
	return max(0, f.Size-f.Start)
}

// Grain is the least of the Extent that is worth a thread.
func (f *File) Grain() int64 {
	if f.Deflated {
		return max(1, f.Rows)
	}
	return cmp.Or(f.BlockRows, BlockSize)
}

// Bytes is about how many bytes there are to parse in so much of the Extent.
func (f *File) Bytes(extent int64) int {
	return int(extent * BlockSize / cmp.Or(f.BlockRows, BlockSize))
}

// Fault returns err as bad input in this file.
func (f *File) Fault(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fault.Inputf("%s: %w", f.Name(), err)
}

// Cause returns what was given to Fault.
func Cause(err error) error { return errors.Unwrap(errors.Unwrap(err)) }

// FaultAt returns err as bad input on the line that follows so many lines of rows, if the file has lines.
func (f *File) FaultAt(lines int64, err error) error {
	if f.binary() && !f.Numbered {
		return f.Fault(err)
	}
	return fault.Inputf("%s: %s: %w", f.Name(), f.Place(lines), err)
}

// Place names what follows so many lines of rows.
func (f *File) Place(lines int64) string {
	if f.binary() {
		return fmt.Sprint("row ", lines+1)
	}
	return fmt.Sprint("line ", f.StartLine+lines+1)
}

// Checksum hashes a few pages spread from the file's start to its end: enough to tell a stale copy, and quick.
func (f *File) Checksum() (uint32, error) {
	const page, mostPages = 4096, 8
	file, err := os.Open(f.Path)
	if err != nil {
		return 0, f.Fault(err)
	}
	defer file.Close()
	var sum uint32
	sample, gaps := make([]byte, min(f.Size, page)), min(mostPages-1, f.Size/page+1)
	for place := range gaps + 1 {
		offset := (f.Size - int64(len(sample))) * place / gaps
		if _, err := file.ReadAt(sample, offset); err != nil {
			return 0, f.Fault(err)
		}
		sum = crc32.Update(sum, crc32.IEEETable, sample)
	}
	return sum, nil
}

// List expands paths to files. A folder or a pattern gives its files in the order of their names,
// without those that begin with "." or "_", which is how Spark and Hadoop mark what is not data.
func List(paths []string) ([]File, error) {
	return expandAll(paths, fault.Inputf("no data files were given"))
}

func expandAll(paths []string, ifNone error) ([]File, error) {
	var files []File
	for _, path := range paths {
		found, err := expand(path)
		if err != nil {
			return nil, err
		}
		files = append(files, found...)
	}
	if len(files) == 0 {
		return nil, ifNone
	}
	return files, nil
}

func expand(path string) ([]File, error) {
	file := File{Path: path, Pipe: true}
	if path == Stdin {
		return []File{file}, nil
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && strings.ContainsAny(path, "*?["):
		matches, _ := filepath.Glob(path) // a malformed pattern matches nothing
		return expandParts(&file, matches, "no data file matches this pattern")
	case err != nil:
		return nil, file.Fault(err)
	case info.IsDir():
		return expandFolder(&file)
	case isMarker(path) && info.Size() == 0:
		return nil, nil // the shell's expansion of parts/* includes _SUCCESS
	case info.Mode().IsRegular():
		file.Size, file.Pipe = info.Size(), false
	}
	return []File{file}, nil
}

func expandFolder(folder *File) ([]File, error) {
	entries, err := os.ReadDir(folder.Path)
	if err != nil {
		return nil, folder.Fault(err)
	}
	var paths []string
	for _, entry := range entries {
		path := filepath.Join(folder.Path, entry.Name())
		if info, err := os.Stat(path); err == nil && info.IsDir() && !isMarker(path) && !strings.Contains(entry.Name(), "=") {
			return nil, NestedFolder(path)
		}
		paths = append(paths, path)
	}
	files, err := expandParts(folder, paths, "the folder has no data files")
	for i := range files {
		below, _ := filepath.Rel(folder.Path, files[i].Path) // the one is within the other
		names := strings.Split(below, string(filepath.Separator))
		files[i].Partition = names[:len(names)-1]
	}
	return files, err
}

// Folder returns the path of the first folder of the Partition.
func (f *File) Folder() string {
	path := f.Path
	for range f.Partition {
		path = filepath.Dir(path)
	}
	return path
}

// NestedFolder is the error for a folder within the one that was given.
func NestedFolder(path string) error {
	parent, name := filepath.Dir(path), filepath.Base(path)
	return fault.Inputf("%s: it holds the folder %s; name the files, or give a pattern such as '%s'", parent, Quote(name), filepath.Join(parent, "*"))
}

func expandParts(whole *File, paths []string, ifNone string) ([]File, error) {
	paths = slices.DeleteFunc(paths, isMarker)
	for _, path := range paths {
		if _, err := os.Stat(path); err != nil {
			return nil, (&File{Path: path}).Fault(err)
		}
	}
	return expandAll(paths, whole.Fault(errors.New(ifNone)))
}

func isMarker(path string) bool {
	name := filepath.Base(path)
	return name[0] == '.' || name[0] == '_' || strings.HasSuffix(name, ".crc")
}
