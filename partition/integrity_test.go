package partition

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"proxfit/internal/format"
	"proxfit/internal/testkit"
	"proxfit/kernels"
	"proxfit/mpi"
)

// storedArchive is a .npz of one array of zeros, which is not compressed.
func storedArchive(t *testing.T, name, shape string, values int) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	member, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
	if err != nil {
		t.Fatal(err)
	}
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': %s, }\n", shape)
	fmt.Fprintf(member, "\x93NUMPY\x01\x00%s%s%s", binary.LittleEndian.AppendUint16(nil, uint16(len(header))), header, make([]byte, 8*values))
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestAStoredMemberWithABadChecksumIsRefused(t *testing.T) {
	for _, ranks := range []int{1, 3} {
		for _, flip := range []struct{ file, at int }{{-1, 0}, {0, 200}, {0, 2000}, {0, 4000}, {1, 300}} {
			files := [2][]byte{storedArchive(t, "X.npy", "(100, 5)", 500), storedArchive(t, "y.npy", "(100,)", 100)}
			if flip.file >= 0 {
				files[flip.file][flip.at] ^= 1
			}
			data, labels := testkit.WriteFile(t, "x.npz", string(files[0])), testkit.WriteFile(t, "y.npz", string(files[1]))
			err := mpi.Run(mpi.Config{Ranks: ranks}, func(c *mpi.Comm) error {
				team := kernels.NewTeam(1 + c.Rank()%2)
				defer team.Close()
				_, err := LoadRows(c, team, []string{data}, Options{Format: format.Options{Labels: labels}})
				return err
			})
			if (err != nil) != (flip.file >= 0) || err != nil && !strings.Contains(err.Error(), `.npy": the data is corrupt`) {
				t.Errorf("%d ranks, %+v: %v", ranks, flip, err)
			}
		}
	}
}

// The new text has the same size and the same shape, so only the file's time can tell.
func TestAFileThatIsRewrittenWhileItIsReadIsRefused(t *testing.T) {
	for _, ranks := range []int{1, 3} {
		path := testkit.WriteFile(t, "rows.svm", strings.Repeat("1 1:2\n", 100))
		if err := os.Chtimes(path, time.Time{}, time.Now().Add(-time.Minute)); err != nil {
			t.Fatal(err)
		}
		err := mpi.Run(mpi.Config{Ranks: ranks}, func(c *mpi.Comm) error {
			o := Options{Sparse: true, Format: format.Options{Schema: &format.Schema{Format: format.LIBSVM, Base: 1, Features: 1}}}
			_, err := StreamRows(c, nil, []string{path}, o, func(*Rows) error {
				return c.OnRoot(func() error { return os.WriteFile(path, bytes.Repeat([]byte("1 1:3\n"), 100), 0o600) })
			})
			return err
		})
		if err == nil || !errors.Is(err, format.ErrChanged) && !strings.Contains(err.Error(), "rows.svm: "+format.ErrChanged.Error()) {
			t.Errorf("%d ranks: %v", ranks, err)
		}
	}
}

func TestLabelsRewrittenWhileBeingReadAreNoticed(t *testing.T) {
	path := testkit.WriteFile(t, "labels", "1\n")
	for text, want := range map[string]bool{"": false, "0\n1\n": true} {
		_, err := readUnchanged(path, func() (int, error) {
			if text == "" {
				return 0, nil
			}
			return 0, os.WriteFile(path, []byte(text), 0o600)
		})
		if errors.Is(err, format.ErrChanged) != want {
			t.Errorf("after writing %q: %v", text, err)
		}
	}
}
