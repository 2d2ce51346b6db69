package fit

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// sameFile reports whether two paths are one regular file, or would make one.
func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return a != "-" && filepath.Clean(a) == filepath.Clean(b)
	}
	return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
}

// unwrapPath returns the cause of an error without the call and path that it repeats.
func unwrapPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// describeFile tells files apart by their content. A pipe has been read already, and cannot be told.
func describeFile(path string) string {
	if path == "" {
		return ""
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "a stream"
	}
	file, err := os.Open(path)
	digest := sha256.New()
	if err == nil {
		defer file.Close()
		_, err = io.Copy(digest, file)
	}
	if err != nil {
		return "an unreadable file"
	}
	return fmt.Sprintf("a file with SHA-256 %.8x", digest.Sum(nil))
}
