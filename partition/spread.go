package partition

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"proxfit/internal/format"
	"proxfit/mpi"
)

// spreadStreams shares out the files that can only be read from their start, such as compressed ones. It returns
// this rank's blocks of their text, and sets their extents to the length of that text.
//
// That length is unknown until a file has been read. So one rank reads it, and deals each block to the
// rank that it would belong to if the file were evenly compressed. Then the few misplaced lines are moved.
// Every rank ends with the lines that it would have read from the plain file.
func (l *loader) spreadStreams(extents []int64) ([]piece, error) {
	c, files := l.c, l.layout.Files
	d := dealer{loader: l, guess: l.divide(extents), dealt: map[int]int64{}}
	lengths := make([]float64, len(files))
	var err error
	for i := range files {
		if !files[i].Sequential || extents[i] == 0 && !files[i].Pipe {
			continue
		}
		first, last := root, root
		if !files[i].Pipe {
			first, last = d.guess.owner(i, 0), d.guess.owner(i, extents[i]-1)
		}
		if first < c.Rank() && c.Rank() <= last {
			d.expecting++
		}
		if first != c.Rank() {
			continue
		}
		if err == nil {
			lengths[i], err = d.deal(i, extents[i])
		}
		for rank := first + 1; rank <= last; rank++ {
			c.Send(rank, tagDeal, []byte{dealEnd})
		}
	}
	for d.expecting > 0 || d.unanswered > 0 {
		d.handle(c.Recv(mpi.AnySource, tagDeal))
	}
	if err = c.Agree(err); err != nil {
		return nil, err
	}
	c.Allreduce(mpi.Sum, lengths)
	for i := range files {
		if files[i].Sequential {
			extents[i] = int64(lengths[i])
		}
	}
	return l.moveMisplaced(d.held, l.divide(extents)), nil
}

// The last byte of a dealer's message says what it is.
const (
	dealBlock   = iota
	dealReceipt // a block has arrived
	dealEnd     // no more blocks of this file will come
)

const (
	// maxUnanswered bounds the blocks in flight, so that a slow network cannot make the reader hoard them.
	maxUnanswered = 8
	// inflateCost is the time to decompress a byte, in units of the time to parse it.
	inflateCost = 3
)

// A dealer reads streams and takes in other ranks' blocks, both at once, so that no rank waits for another's file.
type dealer struct {
	*loader
	guess      division
	held       []piece
	dealt      map[int]int64 // bytes, by rank
	expecting  int           // files that other ranks are still dealing to this one
	unanswered int
	message    []byte
}

// deal reads a file to its end, and returns the length of its text.
func (d *dealer) deal(file int, extent int64) (float64, error) {
	if err := checkContent(d.c, &d.layout.Files[file]); err != nil {
		return 0, err
	}
	stream, err := d.layout.Open(file)
	if err != nil {
		return 0, err
	}
	defer stream.Close()
	for offset, position := int64(0), int64(0); ; position = stream.Position() {
		text, err := stream.Next()
		if errors.Is(err, io.EOF) {
			return float64(offset), nil
		} else if err != nil {
			return 0, err
		}
		d.c.Charge(mpi.Work{Parsed: inflateCost * len(text)})
		rank := d.c.Rank()
		if extent > 0 {
			rank = d.guess.owner(file, min(position, extent-1))
		}
		if d.dealt[rank] += int64(len(text)); d.dealt[rank] > d.options.MemoryLimit {
			return 0, d.tooLong(file, float64(offset)*float64(extent)/float64(max(1, position)))
		}
		d.give(rank, textPiece(file, offset, text))
		offset += int64(len(text))
	}
}

func (d *dealer) tooLong(file int, estimate float64) error {
	limit := float64(d.options.MemoryLimit)
	total := max(estimate, limit+1)
	return shortage{what: "the text of " + d.layout.Files[file].Name(), ranks: d.c.Size(), limit: limit,
		worst: max(total/float64(d.c.Size()), limit+1), divisible: total}.refusal()
}

func (d *dealer) give(rank int, p piece) {
	if rank == d.c.Rank() {
		d.held = append(d.held, p)
	} else {
		d.message = append(appendPiece(d.message[:0], p), dealBlock)
		d.c.Send(rank, tagDeal, d.message)
		d.unanswered++
	}
	for d.unanswered >= maxUnanswered {
		d.handle(d.c.Recv(mpi.AnySource, tagDeal))
	}
	for message, ok := d.c.TryRecv(mpi.AnySource, tagDeal); ok; message, ok = d.c.TryRecv(mpi.AnySource, tagDeal) {
		d.handle(message)
	}
}

func (d *dealer) handle(m mpi.Message) {
	switch last := len(m.Data) - 1; m.Data[last] {
	case dealBlock:
		d.held = append(d.held, readPiece(m.Data[:last]))
		d.c.Send(m.From, tagDeal, []byte{dealReceipt})
	case dealReceipt:
		d.unanswered--
	case dealEnd:
		d.expecting--
	}
}

// moveMisplaced cuts the held blocks where ranks' ranges end, and sends each part to its owner.
func (l *loader) moveMisplaced(held []piece, d division) (own []piece) {
	c := l.c
	incoming := make([]float64, c.Size())
	var message []byte
	for _, block := range held {
		for offset, text := block.Lo, block.Text; len(text) > 0; {
			rank := d.owner(block.File, offset)
			_, end := d.part(block.File, rank)
			n := format.LineStart(text, int(min(end-offset, int64(len(text)))))
			if part := textPiece(block.File, offset, text[:n]); rank == c.Rank() {
				own = append(own, part)
			} else {
				message = appendPiece(message[:0], part)
				c.Send(rank, tagMove, message)
				release(part.Text)
				incoming[rank]++
			}
			offset, text = offset+int64(n), text[n:]
		}
	}
	c.Allreduce(mpi.Sum, incoming)
	for range int(incoming[c.Rank()]) {
		own = append(own, readPiece(c.Recv(mpi.AnySource, tagMove).Data))
	}
	return own
}

func textPiece(file int, offset int64, text []byte) piece {
	return piece{Piece: format.Piece{File: file, Lo: offset, Hi: offset + int64(len(text)), Text: text}}
}

func appendPiece(message []byte, p piece) []byte {
	message = binary.LittleEndian.AppendUint64(message, uint64(p.File))
	message = binary.LittleEndian.AppendUint64(message, uint64(p.Lo))
	return append(message, p.Text...)
}

func readPiece(message []byte) piece {
	file, offset := binary.LittleEndian.Uint64(message), binary.LittleEndian.Uint64(message[8:])
	return textPiece(int(file), int64(offset), bytes.Clone(message[16:]))
}
