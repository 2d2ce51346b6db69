package partition

import (
	"os"
	"path/filepath"
	"testing"

	"proxfit/mpi"
)

// BenchmarkLoadRows loads, on one thread, the files that the pattern in PROXFIT_BENCH_FILES matches.
func BenchmarkLoadRows(b *testing.B) {
	paths, _ := filepath.Glob(os.Getenv("PROXFIT_BENCH_FILES"))
	if len(paths) == 0 {
		b.Skip("PROXFIT_BENCH_FILES matches no files")
	}
	for _, path := range paths {
		b.Run(filepath.Base(path), func(b *testing.B) {
			info, err := os.Stat(path)
			if err != nil {
				b.Fatal(err)
			}
			b.SetBytes(info.Size())
			for b.Loop() {
				err := mpi.Run(mpi.Config{}, func(c *mpi.Comm) error {
					_, err := LoadRows(c, nil, []string{path}, Options{})
					return err
				})
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
