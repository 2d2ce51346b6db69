package synth

import (
	"bufio"
	"cmp"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/safefile"
	"proxfit/kernels"
	"proxfit/mpi"
)

// AppendText appends rows lo to hi-1 as LIBSVM text.
func (d *Dataset) AppendText(dst []byte, lo, hi int) []byte {
	for row := range d.Each(lo, hi) {
		dst = row.AppendText(dst, d.grid.decimals)
	}
	return dst
}

// AppendText appends a line of LIBSVM text, one-based, with values rounded to at most 7 decimals.
func (r *Row) AppendText(dst []byte, decimals int) []byte {
	g := newGrid(decimals)
	dst = labelGrid.append(dst, r.Label)
	for k, j := range r.Index {
		dst = strconv.AppendUint(append(dst, ' '), uint64(j)+1, 10)
		dst = g.append(append(dst, ':'), r.Value[k])
	}
	return append(dst, '\n')
}

// append is several times quicker than strconv.AppendFloat with a fixed precision.
func (g grid) append(dst []byte, x float64) []byte {
	steps := uint64(math.RoundToEven(math.Abs(x) * g.steps))
	var digits [24]byte
	start, end := len(digits), len(digits)
	for place := 0; place <= g.decimals || steps > 0; place++ {
		if place == g.decimals {
			start--
			digits[start] = '.'
		}
		start--
		digits[start], steps = byte('0'+steps%10), steps/10
	}
	for digits[end-1] == '0' {
		end--
	}
	if digits[end-1] == '.' {
		end--
	}
	digits[start-1] = '-'
	if x < 0 {
		start--
	}
	return append(dst, digits[start:end]...)
}

// Save writes a data set to one file, on one thread, and returns spec with its defaults filled in.
func Save(path string, spec Spec) (Spec, error) {
	d, err := New(spec)
	if err != nil {
		return spec, err
	}
	return d.Spec, d.newPrinter(nil).save(path, 0, d.Rows)
}

// SaveGroupPenalties writes Dataset.GroupPenalties, one on each line.
func SaveGroupPenalties(path string, spec Spec) error {
	d, err := New(spec)
	if err != nil {
		return err
	}
	return safefile.Write(path, func(w *bufio.Writer) error {
		for _, penalty := range d.GroupPenalties() {
			fmt.Fprintln(w, penalty)
		}
		return nil
	})
}

// printer turns batches of rows into text on a rank's threads.
type printer struct {
	data   *Dataset
	team   *kernels.Team
	batch  int // rows
	pieces [][]byte
	text   []byte
}

func (d *Dataset) newPrinter(t *kernels.Team) *printer {
	const batchEntries = 1 << 20 // about 14 MB of text
	return &printer{
		data: d, team: t, pieces: make([][]byte, t.Size()),
		batch: max(t.Size(), batchEntries/d.rowLength()),
	}
}

// print returns rows lo to hi-1, valid until the next call.
func (p *printer) print(lo, hi int) []byte {
	p.team.Run(func(thread int) {
		from, to := kernels.Span(hi-lo, len(p.pieces), thread)
		p.pieces[thread] = p.data.AppendText(p.pieces[thread][:0], lo+from, lo+to)
	})
	p.text = p.text[:0]
	for _, piece := range p.pieces {
		p.text = append(p.text, piece...)
	}
	return p.text
}

// save writes rows lo to hi-1 to a file of their own.
func (p *printer) save(path string, lo, hi int) error {
	return safefile.Write(path, func(w *bufio.Writer) (err error) {
		for ; lo < hi && err == nil; lo += p.batch {
			_, err = w.Write(p.print(lo, min(lo+p.batch, hi)))
		}
		return err
	})
}

// WriteParts writes the data set to a folder, as files that make WriteFile's bytes when joined in
// order. It is collective.
func (d *Dataset) WriteParts(c *mpi.Comm, t *kernels.Team, dir string, parts int) error {
	names := make([]string, parts)
	for part := range names {
		names[part] = fmt.Sprintf("part-%05d.svm", part)
	}
	if err := c.Agree(prepareFolder(dir, names)); err != nil {
		return err
	}
	p := d.newPrinter(t)
	var err error
	for part := c.Rank(); part < parts && err == nil; part += c.Size() {
		lo, hi := kernels.Span(d.Rows, parts, part)
		err = p.save(filepath.Join(dir, names[part]), lo, hi)
	}
	return c.Agree(err)
}

// prepareFolder refuses to leave our parts beside older ones, which would be read as the same data.
func prepareFolder(dir string, names []string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil { //nolint:gosec // the umask decides
		return fault.Inputf("cannot make the folder: %w", err)
	}
	found, err := fs.Glob(os.DirFS(dir), "part-*")
	for _, name := range found {
		if _, ours := slices.BinarySearch(names, name); !ours {
			return fault.Inputf("%s would be read as part of the new data: remove it, or choose another folder", filepath.Join(dir, name))
		}
	}
	return err
}

// WriteFile writes the data set to one file. It is collective: the ranks take batches in turn, and
// each puts its own in place. Where the file cannot be shared, rank 0 writes them all.
func (d *Dataset) WriteFile(c *mpi.Comm, t *kernels.Team, path string) error {
	var f *safefile.File
	var staged []byte
	var err error
	if c.Rank() == 0 {
		if f, err = safefile.Create(path); err == nil {
			defer f.Discard()
			staged = []byte(f.Staged())
		}
	}
	if err := c.Agree(err); err != nil {
		return err
	}
	mode := os.O_WRONLY
	if c.LocalRanks() < c.Size() {
		mode |= os.O_SYNC // or an NFS client may write back whole pages, over a neighbour's bytes
	}
	shared, err := os.OpenFile(string(c.Bcast(0, staged)), mode, 0)
	if err == nil {
		defer shared.Close()
	}
	if c.Agree(err) == nil {
		err = d.eachBatch(c, t, placeBatch(c, shared, path))
		err = cmp.Or(err, c.Agree(safefile.Explain(path, shared.Sync())))
	} else {
		err = d.eachBatch(c, t, gatherBatch(c, f))
	}
	if err == nil && c.Rank() == 0 {
		err = f.Commit()
	}
	return c.Agree(err)
}

// eachBatch calls write on all ranks together, with consecutive batches, until one fails.
func (d *Dataset) eachBatch(c *mpi.Comm, t *kernels.Team, write func(text []byte) error) error {
	p := d.newPrinter(t)
	// The ranks' thread counts may differ; their rounds must not.
	round := mpi.AllreduceOne(c, mpi.Max, p.batch) * c.Size()
	for first := 0; first < d.Rows; first += round {
		lo, hi := kernels.Span(min(round, d.Rows-first), c.Size(), c.Rank())
		if err := c.Agree(write(p.print(first+lo, first+hi))); err != nil {
			return err
		}
	}
	return nil
}

func placeBatch(c *mpi.Comm, file *os.File, path string) func([]byte) error {
	var written int64
	return func(text []byte) error {
		sizes := make([]float64, c.Size())
		sizes[c.Rank()] = float64(len(text))
		c.Allreduce(mpi.Sum, sizes)
		offset := written + int64(floats.Sum(sizes[:c.Rank()]))
		written += int64(floats.Sum(sizes))
		_, err := file.WriteAt(text, offset)
		return safefile.Explain(path, err)
	}
}

func gatherBatch(c *mpi.Comm, f *safefile.File) func([]byte) error {
	return func(text []byte) error {
		for _, batch := range c.Gather(0, text) {
			if _, err := f.Write(batch); err != nil {
				return err
			}
		}
		return nil
	}
}
