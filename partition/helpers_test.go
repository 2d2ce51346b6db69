package partition

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A dataset is all ranks' rows, put together again.
type dataset struct {
	Rows            []map[int]float64
	Labels, Weights []float64
	Schema          format.Schema
	Fingerprint     uint64
	Notes           []string
}

func (d *dataset) append(rows *Rows) {
	d.Labels, d.Weights = append(d.Labels, rows.Labels...), append(d.Weights, rows.Weights...)
	d.Schema, d.Fingerprint, d.Notes = rows.Schema, rows.Fingerprint, rows.Notes
	for i := range rows.Labels {
		row := map[int]float64{}
		switch m := rows.Matrix.(type) {
		case *kernels.Dense:
			for j, x := range m.Value[i*m.Cols:][:m.Cols] {
				if x != 0 {
					row[j] = x
				}
			}
		case *kernels.CSR:
			for k := m.Start[i]; k < m.Start[i+1]; k++ {
				if int(m.Index[k]) >= m.Cols || m.Index[k] < 0 || k > m.Start[i] && m.Index[k] <= m.Index[k-1] {
					panic(fmt.Sprint("indices out of order or range: ", m.Index[m.Start[i]:m.Start[i+1]]))
				}
				row[int(m.Index[k])] = m.Value[k]
			}
		}
		d.Rows = append(d.Rows, row)
	}
}

// String writes the rows as "label name=value ...", with " / " between them.
func (d *dataset) String() string {
	var lines []string
	for i, row := range d.Rows {
		line := fmt.Sprint(d.Labels[i])
		if d.Schema.Classes != nil && d.Labels[i] >= 0 {
			line = d.Schema.Classes[int(d.Labels[i])]
		}
		if d.Weights != nil {
			line += fmt.Sprint("*", d.Weights[i])
		}
		for j := range d.Schema.Features {
			if x, ok := row[j]; ok {
				line += fmt.Sprintf(" %s:%v", d.Schema.Name(j), x)
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, " / ")
}

func differs(want, got *dataset) string { return cmp.Diff(want, got, cmpopts.EquateNaNs()) }

// onRanks runs body on simulated ranks, and checks that all end with the same error.
func onRanks(t testing.TB, ranks, threads int, body func(*mpi.Comm, *kernels.Team) error) error {
	t.Helper()
	team := kernels.NewTeam(threads)
	defer team.Close()
	errs := make([]error, ranks)
	err := mpi.Run(mpi.Config{Ranks: ranks, Simulate: &mpi.Simulation{}}, func(c *mpi.Comm) error {
		errs[c.Rank()] = body(c, team)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for rank, err := range errs {
		if fmt.Sprint(err) != fmt.Sprint(errs[0]) || err != nil && fault.ExitCode(err) != fault.BadInput {
			t.Fatalf("rank 0 ended with %v, and rank %d with %v (exit %d)", errs[0], rank, err, fault.ExitCode(err))
		}
	}
	return errs[0]
}

func loadShares(t testing.TB, ranks, threads int, o Options, paths ...string) ([]*Rows, error) {
	t.Helper()
	shares := make([]*Rows, ranks)
	return shares, onRanks(t, ranks, threads, func(c *mpi.Comm, team *kernels.Team) (err error) {
		shares[c.Rank()], err = LoadRows(c, team, paths, o)
		return err
	})
}

func load(t testing.TB, ranks, threads int, o Options, paths ...string) (*dataset, error) {
	t.Helper()
	shares, err := loadShares(t, ranks, threads, o, paths...)
	if err != nil {
		return nil, err
	}
	d, nonzeros := &dataset{}, 0
	for rank, share := range shares {
		if rows, cols := share.Matrix.Dims(); share.First != int64(len(d.Rows)) || rows != len(share.Labels) || cols != share.Schema.Features {
			t.Fatalf("rank %d has %d×%d from row %d, after %d rows", rank, rows, cols, share.First, len(d.Rows))
		}
		d.append(share)
	}
	for _, row := range d.Rows {
		nonzeros += len(row)
	}
	if shares[0].Total != int64(len(d.Rows)) || shares[0].NonZeros != int64(nonzeros) {
		t.Fatalf("%d rows and %d non-zeros are reported as %d and %d", len(d.Rows), nonzeros, shares[0].Total, shares[0].NonZeros)
	}
	return d, nil
}

// loadAlike loads on one rank and on several, and demands the same rows or the same error.
func loadAlike(t testing.TB, o Options, paths ...string) (*dataset, error) {
	t.Helper()
	want, wantErr := load(t, 1, 1, o, paths...)
	for _, ranks := range []int{2, 6} {
		got, err := load(t, ranks, 1, o, paths...)
		if diff := differs(want, got); fmt.Sprint(err) != fmt.Sprint(wantErr) || diff != "" {
			t.Fatalf("one rank: %v; %d ranks: %v\n%s", wantErr, ranks, err, diff)
		}
	}
	return want, wantErr
}

func mustLoad(t testing.TB, o Options, paths ...string) *dataset {
	t.Helper()
	d, err := loadAlike(t, o, paths...)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func wantRefusal(t testing.TB, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("want an error with %q, got %v", phrase, err)
		}
	}
}

// An example is a small file and what must come of it: rows and a note, or an error.
type example struct {
	name, text    string
	options       format.Options
	rows, note    string
	refusal, also string
}

func (e example) check(t *testing.T, d *dataset, err error) {
	t.Helper()
	switch {
	case e.refusal != "":
		wantRefusal(t, err, e.refusal, e.also)
	case err != nil:
		t.Error(err)
	case d.String() != e.rows:
		t.Errorf("got  %s\nwant %s", d, e.rows)
	case !strings.Contains(strings.Join(d.Notes, "\n"), e.note):
		t.Errorf("want a note with %q, got %q", e.note, d.Notes)
	}
}

// checkExamples reads each as a plain file and as a compressed one.
func checkExamples(t *testing.T, examples []example) {
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			for _, content := range []string{e.text, gzipped(e.text)} {
				d, err := loadAlike(t, Options{Format: e.options}, write(t, content))
				e.check(t, d, err)
			}
		})
	}
}

func write(t testing.TB, content string) string {
	return writeAs(t, filepath.Join(t.TempDir(), "data"), content)
}

func writeAs(t testing.TB, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func compressed(text string, wrap func(io.Writer) (io.WriteCloser, error)) string {
	var out bytes.Buffer
	w, err := wrap(&out)
	if err == nil {
		_, err = io.WriteString(w, text)
	}
	if err != nil || w.Close() != nil {
		panic("writing to memory failed")
	}
	return out.String()
}

func gzipped(text string) string {
	return compressed(text, func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriterLevel(w, gzip.BestSpeed) })
}

func zstdCompressed(text string) string {
	return compressed(text, func(w io.Writer) (io.WriteCloser, error) {
		return zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest))
	})
}
