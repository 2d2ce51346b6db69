// Package numpy reads the arrays that numpy.save, numpy.savez and scipy.sparse.save_npz write.
package numpy

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"proxfit/internal/format"
)

// Format is a .npy or .npz file.
var Format = &format.Format{
	Name: format.NumPy, Description: "a NumPy array", Flags: []string{"--labels"}, Binary: true,
	Detect: func(head []byte) bool {
		return bytes.HasPrefix(head, []byte(Magic)) || bytes.HasPrefix(head, []byte(ZipMagic))
	},
	NewInspector: func(l *format.Layout, _ format.Options) format.Inspector {
		return &format.Matrices{Layout: l, Measure: measure}
	},
	NewReader: func(l *format.Layout) format.Reader { return &reader{layout: l} },
}

func measure(f *format.File) (cols int, err error) {
	m, err := openMatrix(f)
	if err != nil {
		return 0, err
	}
	defer m.Close()
	f.Rows, f.Deflated = m.rows, m.data.bytes.direct == nil
	for _, a := range []*array{m.data, m.outer, m.inner, m.arrays["shape"], m.arrays["format"]} {
		if a != nil && a.span != nil {
			f.Spans = append(f.Spans, *a.span)
		}
	}
	f.BlockRows = max(1, format.BlockSize/(8+8*m.data.length()/max(1, m.rows)))
	return m.cols, nil
}

// A reader keeps the file last used open, so that a deflated array is not inflated from its start again.
type reader struct {
	layout *format.Layout
	file   int
	matrix *matrix
}

func (r *reader) open(file int) (err error) {
	if r.matrix != nil && r.file == file {
		return nil
	}
	r.Close()
	r.file = file
	if r.matrix, err = openMatrix(&r.layout.Files[file]); err == nil && r.matrix.cols != r.layout.Schema.Features {
		return format.ErrChanged
	}
	return err
}

func (r *reader) Close() {
	if r.matrix != nil {
		r.matrix.Close()
	}
}

func (r *reader) Survey(p format.Piece, s *format.Survey) error {
	if err := r.open(p.File); err != nil {
		return err
	}
	m, lo, hi := r.matrix, p.Lo, p.Hi
	s.Rows += hi - lo
	switch m.storage {
	case "dense":
		s.Entries += (hi - lo) * int64(m.cols)
		s.Scratch += 8 * m.batchRows(hi-lo) * int64(m.cols)
		return nil
	case "csr":
		return m.eachLine(lo, hi, func(_, _ int64, n int) error {
			s.Entries += int64(n)
			return nil
		})
	}
	return m.eachEntry(lo, hi, s.AddEntry)
}

func (r *reader) Parse(p format.Piece, out *format.Sink) error {
	if err := r.open(p.File); err != nil {
		return err
	}
	m, lo, hi := r.matrix, p.Lo, p.Hi
	switch m.storage {
	case "dense":
		return m.parseDense(lo, hi, out)
	case "csr":
		return m.parseCSR(lo, hi, out)
	}
	return m.parseScattered(lo, hi, out)
}

// ReadVector reads one value for each of so many rows; in a .npz with several vectors, from the one with this name.
// Texts are numbered by code.
func ReadVector(f *format.File, name string, rows int64, code func(string) float64) ([]float64, error) {
	file, err := openArrayFile(f)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	a, err := file.pick("one vector", name, func(a *array) bool { return len(a.shape) == 1 || len(a.shape) == 2 && a.shape[1] == 1 })
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(format.CheckLength(a.length(), rows), a.verify(f.Path)); err != nil {
		return nil, err
	}
	values := make([]float64, a.length())
	if !a.isText() {
		if err := a.read(values, 0); err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(values, func(x float64) bool { return x-x != 0 }); i >= 0 {
			return nil, fmt.Errorf("the value at [%d] is not a finite number", i)
		}
		return values, nil
	}
	for i := range a.length() {
		text, err := a.text(i)
		if err != nil {
			return nil, err
		}
		values[i] = code(text)
	}
	return values, nil
}
