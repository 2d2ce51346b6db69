// Package matrixmarket reads the Matrix Market files of scipy.io.mmwrite and R's writeMM. Entries may come in any
// order, so each reader goes through the whole file and keeps those of its rows.
package matrixmarket

import (
	"bytes"
	"fmt"
	"math"

	"proxfit/internal/format"
)

const banner = "%%matrixmarket"

// Format is a Matrix Market file. It is text, but is shared out by rows.
var Format = &format.Format{
	Name: format.MatrixMarket, Aliases: []string{"mtx"}, Description: "a Matrix Market file", Flags: []string{"--labels"}, Binary: true,
	Detect: func(head []byte) bool {
		head = bytes.TrimPrefix(head, []byte(format.ByteOrderMark))
		return bytes.EqualFold(head[:min(len(head), len(banner))], []byte(banner))
	},
	NewInspector: func(l *format.Layout, _ format.Options) format.Inspector {
		return &format.Matrices{Layout: l, Base: 1, Measure: measure}
	},
	NewReader: func(l *format.Layout) format.Reader { return reader{l} },
}

func measure(f *format.File) (cols int, err error) {
	m, err := open(*f)
	if err != nil {
		return 0, err
	}
	defer m.Close()
	// Prediction reads the file once for each round, so its blocks are large.
	const mostBlocks = 64
	f.Rows, f.Sequential, f.Deflated = m.rows, false, true
	f.BlockRows = max(1, m.rows/mostBlocks, format.BlockSize/(8+8*m.entries/max(1, m.rows)))
	return int(m.cols), nil
}

type reader struct{ layout *format.Layout }

func (reader) Close() {}

func (r reader) eachEntry(p format.Piece, visit func(format.Entry)) error {
	m, err := open(r.layout.Files[p.File])
	if err != nil {
		return err
	}
	defer m.Close()
	if int(m.cols) != r.layout.Schema.Features {
		return format.ErrChanged
	}
	return m.eachEntry(func(e format.Entry) {
		if p.Lo <= e.Row && e.Row < p.Hi {
			visit(e)
		}
	})
}

func (r reader) Survey(p format.Piece, s *format.Survey) error {
	s.Rows += p.Hi - p.Lo
	return r.eachEntry(p, s.AddEntry)
}

func (r reader) Parse(p format.Piece, out *format.Sink) error {
	var entries []format.Entry
	if err := r.eachEntry(p, func(e format.Entry) { entries = append(entries, e) }); err != nil {
		return err
	}
	return out.AddEntries(entries, p.Lo, p.Hi)
}

// ReadVector reads a matrix of one row or one column, with a value for each of so many rows.
func ReadVector(f *format.File, rows int64) ([]float64, error) {
	m, err := open(*f)
	if err != nil {
		return nil, err
	}
	defer m.Close()
	if min(m.rows, m.cols) != 1 || rows == format.UnknownRows && m.rows > math.MaxInt32 {
		return nil, fmt.Errorf("expected one vector, but the matrix is %d by %d", m.rows, m.cols)
	}
	if err := format.CheckLength(m.rows*m.cols, rows); err != nil {
		return nil, err
	}
	values := make([]float64, m.rows*m.cols)
	return values, m.eachEntry(func(e format.Entry) { values[e.Row+int64(e.Col)] += e.Value })
}
