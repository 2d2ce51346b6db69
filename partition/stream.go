package partition

import (
	"errors"
	"io"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/format/input"
	"proxfit/kernels"
	"proxfit/mpi"
)

// blocksPerThread sets the size of a batch: 4 MiB of text for each thread.
const blocksPerThread = 16

// StreamRows reads data of any size in bounded memory, by the schema in o.Format, and returns the notes on it.
//
// It is collective and works in rounds. In each, every rank calls each once, perhaps with no rows, and the ranks' batches
// follow one another in file order. A batch is valid only during the call, and its Total counts the rows up to the end of
// its round. A row with no label has NaN, and one whose text label is not in the schema has -1.
// An error from each, on any rank, ends the stream on all.
func StreamRows(c *mpi.Comm, t *kernels.Team, paths []string, o Options, each func(*Rows) error) (notes []string, err error) {
	if o.Format.Schema == nil {
		return nil, errors.New("partition: StreamRows needs a schema")
	}
	l, err := newLoader(c, t, paths, o)
	if err != nil {
		return nil, err
	}
	defer l.close()
	s := streamer{loader: l, each: each, sides: sideFiles(o.Format)}
	streamFile := s.streamText
	if l.format.Binary {
		streamFile = s.streamArray
		if err := c.OnRoot(s.loadLabels); err != nil {
			return nil, err
		}
	}
	err = s.eachSideOnRoot(func(f *sideFile) (err error) {
		f.vector, err = f.read(f.path, format.UnknownRows)
		return err
	})
	for file := 0; file < len(l.layout.Files) && err == nil; file++ {
		err = streamFile(file)
	}
	if err == nil {
		err = s.checkSides(true)
	}
	if err := l.unlessChanged(err); err != nil {
		return nil, err
	}
	if s.tally.Rows == 0 {
		return nil, l.layout.NoRows(s.tally.Dropped)
	}
	return l.layout.Remarks(l.format, s.tally), nil
}

type streamer struct {
	*loader
	each     func(*Rows) error
	tally    format.Tally  // of the rounds so far
	labels   *input.Vector // on root, if they have a file of their own
	sides    []sideFile
	previous []piece // the last round's, whose memory the next takes over
}

func (s *streamer) loadLabels() (err error) {
	if path := s.options.Format.Labels; path != "" {
		var rows int64
		for _, file := range s.layout.Files {
			rows += file.Rows
		}
		s.labels, err = s.readLabels(path, rows)
	}
	return err
}

func (s *streamer) eachSideOnRoot(do func(*sideFile) error) (err error) {
	for k := 0; k < len(s.sides) && err == nil; k++ {
		err = s.c.OnRoot(func() error { return do(&s.sides[k]) })
	}
	return err
}

func (s *streamer) checkSides(ended bool) error {
	return s.eachSideOnRoot(func(f *sideFile) error { return s.checkLength(f, ended) })
}

// checkLength compares a file's length with the number of rows so far.
func (s *streamer) checkLength(f *sideFile, ended bool) error {
	path, count := f.path, int64(len(f.vector.Values))
	switch {
	case s.tally.Dropped > 0:
		return f.errAfterDropping()
	case count < s.tally.Rows:
		return fault.Inputf("%s: it has %s, but the data has more rows", path, format.Count(count, "value"))
	case count > s.tally.Rows && ended:
		return fault.Inputf("%s: %w", path, format.CheckLength(count, s.tally.Rows))
	}
	return nil
}

// streamArray lets each rank read its own rows of each round.
func (s *streamer) streamArray(file int) error {
	c, rows := s.c, s.layout.Files[file].Rows
	s.linesBefore = 0
	threads, _ := broadcast(c, s.team.Size(), nil)
	batch := s.layout.Files[file].BlockRows * blocksPerThread * int64(threads)
	for first := int64(0); first < rows; first += batch * int64(c.Size()) {
		var pieces []piece
		if lo := first + batch*int64(c.Rank()); lo < rows {
			pieces = s.split(format.Piece{File: file, Lo: lo, Hi: min(lo+batch, rows)})
		}
		if err := s.round(pieces); err != nil {
			return err
		}
	}
	return nil
}

// streamText has root read a file and send it out in blocks, which is many times faster than parsing it.
func (s *streamer) streamText(file int) error {
	var stream *format.Stream
	var err error
	if s.c.Rank() == root {
		if stream, err = s.layout.Open(file); err == nil {
			defer stream.Close()
		}
	}
	s.linesBefore, err = 0, s.c.Agree(err)
	for more := true; more && err == nil; {
		var pieces []piece
		if pieces, more, err = s.nextBatch(stream, file); err == nil {
			err = s.round(pieces)
		}
	}
	return err
}

// nextBatch returns this rank's blocks for the next round, and whether the file goes on.
func (s *streamer) nextBatch(stream *format.Stream, file int) (own []piece, more bool, err error) {
	c := s.c
	spare := func() []byte {
		if len(own) < len(s.previous) {
			return s.previous[len(own)].Text
		}
		return nil
	}
	if c.Rank() == root {
		for err == nil && len(own) < blocksPerThread*s.team.Size() {
			var text []byte
			if text, err = stream.Next(spare()); err == nil {
				own = append(own, textPiece(file, 0, text))
			}
		}
		err = s.sendToOthers(stream, file, err)
	} else {
		for m := c.Recv(root, tagBatch); len(m.Data) > 0; m = c.Recv(root, tagBatch) {
			own = append(own, readPiece(m.Data, spare()))
		}
	}
	more = err == nil
	if errors.Is(err, io.EOF) {
		err = nil
	}
	s.previous = own
	more, err = broadcast(c, more, err)
	return own, more, err
}

// sendToOthers sends each other rank its blocks, for as long as err is nil, and then an empty message.
func (s *streamer) sendToOthers(stream *format.Stream, file int, err error) error {
	var text, message []byte
	for rank := root + 1; rank < s.c.Size(); rank++ {
		for n := 0; n < blocksPerThread*s.team.Size() && err == nil; n++ {
			if text, err = stream.Next(text); err == nil {
				message = appendPiece(message[:0], textPiece(file, 0, text))
				s.c.Send(rank, tagBatch, message)
			}
		}
		s.c.Send(rank, tagBatch, nil)
	}
	return err
}

// round parses one batch on each rank and hands it over.
func (s *streamer) round(pieces []piece) error {
	survey, err := s.surveyPieces(pieces)
	if err != nil {
		return err
	}
	rows, tally, err := s.parse(pieces, s.chooseShape(survey))
	if err != nil {
		return err
	}
	rows.First += s.tally.Rows
	if s.options.Format.Labels != "" {
		scatter(s.c, rows.Labels, rows.First, s.labels)
	}
	s.tally.Append(tally)
	s.linesBefore += tally.Lines
	if err := s.checkSides(false); err != nil {
		return err
	}
	for _, f := range s.sides {
		values := make([]float64, len(rows.Labels))
		scatter(s.c, values, rows.First, f.vector)
		f.give(rows, values)
	}
	rows.Total, rows.NonZeros, rows.Schema = s.tally.Rows, s.tally.NonZeros, s.layout.Schema
	return s.c.Agree(s.each(rows))
}
