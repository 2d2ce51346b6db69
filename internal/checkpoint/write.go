package checkpoint

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"

	"proxfit/internal/model"
	"proxfit/internal/safefile"
)

const fileName = "proxfit.checkpoint"

// unfinished matches the temporary files of Write.
var unfinished = regexp.MustCompile(`^\.` + regexp.QuoteMeta(fileName) + `\d+$`)

// Path returns the file that holds a folder's checkpoint.
func Path(dir string) string { return filepath.Join(dir, fileName) }

// Exists reports whether a folder has a checkpoint, good or bad.
func Exists(dir string) bool {
	_, err := os.Stat(Path(dir))
	return err == nil
}

// Prepare removes from a locked folder what killed runs left half written, and checks that Write could succeed.
func Prepare(dir string) error {
	entries, _ := os.ReadDir(dir) // tidying is not worth failing for
	for _, entry := range entries {
		if unfinished.MatchString(entry.Name()) {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
	return safefile.Check(Path(dir))
}

// Write replaces a folder's checkpoint, which stays whole until the new one is on disk.
// It ranges once over each point, in order.
func Write(dir string, state State, points []model.Vector) error {
	return safefile.Write(Path(dir), func(w *bufio.Writer) error { return encode(w, state, points) })
}

func encode(dst io.Writer, state State, points []model.Vector) error {
	digest := sha256.New()
	w := bufio.NewWriterSize(io.MultiWriter(dst, digest), 1<<16) // keeps its first error for Flush
	fmt.Fprintf(w, "%s%d\n", magic, Version)
	if err := json.NewEncoder(w).Encode(state); err != nil {
		return err
	}
	for _, point := range points {
		w.Write(appendFloat(w.AvailableBuffer(), point.Intercept))
		previous := int32(-1)
		for j, value := range point.Weights {
			w.Write(appendFloat(binary.AppendUvarint(w.AvailableBuffer(), uint64(j)-uint64(previous)), value))
			previous = j
		}
		w.WriteByte(0)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	_, err := dst.Write(digest.Sum(nil))
	return err
}

func appendFloat(dst []byte, x float64) []byte {
	return binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
}
