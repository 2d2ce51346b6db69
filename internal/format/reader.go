package format

// A Piece is a run of consecutive rows of one file.
type Piece struct {
	File int
	// Lo and Hi are a range of the file's Extent: the lines that begin in these bytes, or these rows of an array.
	Lo, Hi int64
	// Text holds the lines of a Sequential file.
	Text []byte
}

// A Reader surveys and parses pieces. It serves one goroutine.
type Reader struct {
	layout *Layout
	parser parser
	ranges rangeReader

	// The array file last used stays open, so that a stream goes on where it stopped.
	open     *arrayFile
	openFile int
	matrix   *matrix
}

// NewReader returns a reader for the layout as it now stands.
func (l *Layout) NewReader() *Reader {
	if l.Format == Table {
		return &Reader{layout: l, parser: newTableParser(l)}
	}
	return &Reader{layout: l, parser: libsvmParser{optionalLabels: l.Stored}}
}

// Survey adds the piece to s. It leaves faults in the rows for Parse to report.
func (r *Reader) Survey(p Piece, s *Survey) error {
	if r.layout.Format == NumPy {
		if err := r.openMatrix(p.File); err != nil {
			return err
		}
		return r.matrix.survey(p.Lo, p.Hi, s)
	}
	return r.eachBlock(p, func(text []byte) error { return r.parser.Survey(text, s) })
}

// Parse adds the piece's rows to out.
func (r *Reader) Parse(p Piece, out *Sink) error {
	if r.layout.Format == NumPy {
		if err := r.openMatrix(p.File); err != nil {
			return err
		}
		return r.matrix.parse(p.Lo, p.Hi, out)
	}
	return r.eachBlock(p, func(text []byte) error { return r.parser.Parse(text, out) })
}

// Close releases the files that r has open.
func (r *Reader) Close() {
	if r.open != nil {
		closeQuietly(r.open)
	}
	r.open, r.matrix = nil, nil
}

func (r *Reader) openMatrix(file int) (err error) {
	if r.matrix != nil && r.openFile == file {
		return nil
	}
	r.Close()
	if r.open, err = openArrayFile(&r.layout.Files[file]); err != nil {
		return err
	}
	r.openFile = file
	if r.matrix, err = newMatrix(r.open.arrays); err == nil && r.matrix.cols != r.layout.Schema.Features {
		return ErrChanged
	}
	return err
}

func (r *Reader) eachBlock(p Piece, each func(text []byte) error) error {
	if p.Text != nil {
		return each(p.Text)
	}
	return r.ranges.read(&r.layout.Files[p.File], p.Lo, p.Hi, each)
}

// Extent measures what there is to share out in a file: its bytes after the header, the
// stored bytes of a Sequential file, or an array's rows.
func (l *Layout) Extent(file int) int64 {
	switch f := &l.Files[file]; {
	case l.Format == NumPy:
		return f.Rows
	case f.Sequential:
		return f.Size
	default:
		return max(0, f.Size-f.Start)
	}
}

// Grain is the least of a file's Extent that is worth a thread.
func (l *Layout) Grain(file int) int64 {
	switch f := &l.Files[file]; {
	case f.Deflated:
		return max(1, f.Rows)
	case l.Format == NumPy:
		return f.BlockRows
	}
	return BlockSize
}

// Bytes is about how many bytes there are to parse in a piece.
func (l *Layout) Bytes(p Piece) int {
	if l.Format == NumPy {
		return int((p.Hi - p.Lo) * BlockSize / l.Files[p.File].BlockRows)
	}
	return int(p.Hi - p.Lo)
}
