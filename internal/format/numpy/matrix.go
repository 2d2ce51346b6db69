package numpy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"proxfit/internal/format"
)

// A matrix reads runs of rows from a dense array, or from the arrays that scipy.sparse.save_npz writes.
type matrix struct {
	*arrayFile
	storage string // "dense", "csr", "csc" or "coo"
	rows    int64
	cols    int
	data    *array
	// For CSR and CSC, where each line starts and the other index; for COO, the row and the column.
	outer, inner *array
}

var errSparseArrays = errors.New("the sparse matrix's arrays do not fit together")

// openMatrix opens a file and finds its matrix.
func openMatrix(f *format.File) (*matrix, error) {
	file, err := openArrayFile(f)
	if err != nil {
		return nil, err
	}
	m := &matrix{arrayFile: file, storage: "dense"}
	if err := m.find(file.arrays); err != nil {
		file.Close()
		return nil, err
	}
	return m, nil
}

func (m *matrix) find(arrays map[string]*array) (err error) {
	var size [2]float64
	if arrays["format"] != nil && arrays["shape"] != nil && (arrays["data"] != nil || m.faults["data"] != nil) {
		err = m.findSparse(arrays, size[:])
	} else if m.data, err = m.pick("one array of rows by columns", "X", func(a *array) bool { return len(a.shape) == 2 }); err == nil {
		size[0], size[1] = float64(m.data.shape[0]), float64(m.data.shape[1])
	}
	switch {
	case err != nil:
		return err
	case m.data.isText():
		return errors.New("the array holds text, not numbers; save it as CSV to have it one-hot coded")
	case size[1] > format.MaxIndex:
		return fmt.Errorf("%.0f columns are past the limit of %d", size[1], format.MaxIndex)
	case !(size[0] >= 0 && size[0] < 1<<48 && size[1] >= 1):
		return fmt.Errorf("a matrix cannot have the shape %v", size)
	}
	m.rows, m.cols = int64(size[0]), int(size[1])
	if m.storage == "dense" {
		return nil
	}
	outer := map[string]int64{"csr": m.rows + 1, "csc": int64(m.cols) + 1, "coo": m.data.length()}[m.storage]
	if m.outer.length() != outer || m.inner.length() != m.data.length() {
		return errSparseArrays
	}
	return nil
}

func (m *matrix) findSparse(arrays map[string]*array, size []float64) (err error) {
	if m.storage, err = arrays["format"].text(0); err != nil {
		return err
	}
	m.data = arrays["data"]
	switch m.storage {
	case "csr", "csc":
		m.outer, m.inner = arrays["indptr"], arrays["indices"]
	case "coo":
		m.outer, m.inner = arrays["row"], arrays["col"]
	default:
		return fmt.Errorf("the sparse format %s is not supported: save matrix.tocsr()", format.Quote(m.storage))
	}
	if m.data == nil || m.outer == nil || m.inner == nil || arrays["shape"].length() != 2 || m.outer.kind == 'f' || m.inner.kind == 'f' {
		return cmp.Or(m.faults["data"], errSparseArrays)
	}
	return arrays["shape"].read(size, 0)
}

// emit adds a row of n entries, which fill writes. Its label comes from another file.
func (m *matrix) emit(out *format.Sink, row int64, n int, fill func(index []int32, value []float64) error) error {
	index, value := out.Room(n)
	if len(index) < n {
		return format.ErrChanged
	}
	index, value = index[:n], value[:n]
	if err := fill(index, value); err != nil {
		return err
	}
	if m.storage != "dense" {
		index, value = format.SumDuplicates(index, value)
	}
	if m.data.kind == 'f' {
		if err := format.CheckFinite(row, index, value); err != nil {
			return err
		}
	}
	return out.Add(math.NaN(), 1, index, value)
}

// batchRows is how many of these rows of a dense array are read at a time.
func (m *matrix) batchRows(rows int64) int64 {
	switch {
	case !m.data.fortran:
		return 1
	case m.data.bytes.direct == nil: // going back for the next batch would inflate it all again
		return rows
	}
	const fewest = 256 // so that each column's read is worth its system call
	return min(rows, max(fewest, format.BlockSize/int64(m.cols)))
}

func (m *matrix) parseDense(lo, hi int64, out *format.Sink) error {
	batch := m.batchRows(hi - lo)
	var columns []float64 // of a batch of rows, if the array is stored by columns
	all := make([]int32, m.cols)
	for j := range all {
		all[j] = int32(j)
	}
	for row := lo; row < hi; row++ {
		i := (row - lo) % batch
		if m.data.fortran && i == 0 {
			columns = slices.Grow(columns[:0], int(batch)*m.cols)[:int(batch)*m.cols]
			for j := range int64(m.cols) {
				if err := m.data.read(columns[j*batch:][:min(batch, hi-row)], j*m.rows+row); err != nil {
					return err
				}
			}
		}
		err := m.emit(out, row, m.cols, func(index []int32, value []float64) error {
			copy(index, all)
			if !m.data.fortran {
				return m.data.read(value, row*int64(m.cols))
			}
			for j := range value {
				value[j] = columns[int64(j)*batch+i]
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// eachLine visits rows of a CSR matrix, or columns of a CSC one, with their first entry and their length.
func (m *matrix) eachLine(lo, hi int64, visit func(line, first int64, n int) error) error {
	var start, end [1]float64
	if err := m.outer.read(start[:], lo); err != nil {
		return err
	}
	for line := lo; line < hi; line, start = line+1, end {
		if err := m.outer.read(end[:], line+1); err != nil {
			return err
		}
		if start[0] < 0 || end[0] < start[0] || end[0] > float64(m.data.length()) {
			return errSparseArrays
		}
		if err := visit(line, int64(start[0]), int(end[0]-start[0])); err != nil {
			return err
		}
	}
	return nil
}

func (m *matrix) parseCSR(lo, hi int64, out *format.Sink) error {
	return m.eachLine(lo, hi, func(row, first int64, n int) error {
		return m.emit(out, row, n, func(index []int32, value []float64) error {
			if err := m.inner.read(value, first); err != nil {
				return err
			}
			for k, j := range value {
				if j < 0 || j >= float64(m.cols) {
					return errSparseArrays
				}
				index[k] = int32(j)
			}
			return m.data.read(value, first)
		})
	})
}

// eachEntry goes through a whole CSC or COO matrix, and visits the entries of rows lo to hi.
func (m *matrix) eachEntry(lo, hi int64, visit func(format.Entry)) error {
	const batch = 1024 // entries, which stay in cache
	rows, cols, values := make([]float64, batch), make([]float64, batch), make([]float64, batch)
	run := func(col, first int64, length int) error {
		for end := first + int64(length); first < end; first += batch {
			n := min(batch, end-first)
			err := m.data.read(values[:n], first)
			if m.storage == "coo" {
				err = cmp.Or(err, m.outer.read(rows[:n], first), m.inner.read(cols[:n], first))
			} else {
				err = cmp.Or(err, m.inner.read(rows[:n], first))
			}
			if err != nil {
				return err
			}
			for k, i := range rows[:n] {
				j := cols[k] + float64(col) // one of them is zero
				if i < 0 || i >= float64(m.rows) || j < 0 || j >= float64(m.cols) {
					return errSparseArrays
				}
				if lo <= int64(i) && int64(i) < hi {
					visit(format.Entry{Row: int64(i), Col: int32(j), Value: values[k]})
				}
			}
		}
		return nil
	}
	if m.storage == "coo" {
		return run(0, 0, int(m.data.length()))
	}
	return m.eachLine(0, int64(m.cols), run)
}

func (m *matrix) parseScattered(lo, hi int64, out *format.Sink) error {
	var entries []format.Entry
	if err := m.eachEntry(lo, hi, func(e format.Entry) { entries = append(entries, e) }); err != nil {
		return err
	}
	return out.AddEntries(entries, lo, hi)
}
