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
}

// NewReader returns a reader for the layout as it now stands.
func (l *Layout) NewReader() *Reader {
	return &Reader{layout: l, parser: libsvmParser{optionalLabels: l.Stored}}
}

// Survey adds the piece to s. It leaves faults in the rows for Parse to report.
func (r *Reader) Survey(p Piece, s *Survey) error {
	return r.eachBlock(p, func(text []byte) error { return r.parser.Survey(text, s) })
}

// Parse adds the piece's rows to out.
func (r *Reader) Parse(p Piece, out *Sink) error {
	return r.eachBlock(p, func(text []byte) error { return r.parser.Parse(text, out) })
}

// Close releases the files that r has open.
func (r *Reader) Close() {}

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
	return BlockSize
}
