package partition

import (
	"errors"
	"fmt"
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/format/input"
	"proxfit/internal/tree"
	"proxfit/mpi"
)

// root reads the heads of the files, and decides what all ranks must agree on.
const root = 0

// Tags of the loader's messages. None is in flight once loading ends.
const (
	tagBlock = 1000 + iota
	tagMove
	tagBatch
	tagVector
	tagMerge
)

// broadcast gives all ranks what root found. Root keeps its own value, unexported fields included.
func broadcast[T any](c *mpi.Comm, value T, err error) (T, error) {
	if err = c.Agree(err); err != nil || c.Size() == 1 {
		return value, err
	}
	if c.Rank() != root {
		return tree.Decode[T](c.Bcast(root, nil)), nil
	}
	c.Bcast(root, tree.Encode(value))
	return value, nil
}

// agreeOnLayout has root inspect the input, and checks that every rank has listed files of the same sizes.
func agreeOnLayout(c *mpi.Comm, files []format.File, listErr error, o format.Options) (layout *format.Layout, err error) {
	if c.Rank() == root {
		if err = listErr; err == nil {
			layout, err = input.Inspect(files, o)
		}
	}
	if layout, err = broadcast(c, layout, err); err != nil {
		return nil, err
	}
	return layout, c.Agree(useOwnFiles(c, layout, files, listErr))
}

// Survey is collective. It checks that all ranks see the same files, whatever they hold, and returns their number and size.
func Survey(c *mpi.Comm, paths []string) (files int, bytes int64, err error) {
	own, listErr := format.List(paths)
	layout := &format.Layout{Files: own}
	if c.Rank() == root {
		err = listErr
		for i := 0; i < len(own) && err == nil; i++ {
			if !own[i].Pipe {
				own[i].Sample, err = own[i].Checksum()
			}
		}
	}
	if layout, err = broadcast(c, layout, err); err != nil {
		return 0, 0, err
	}
	err = useOwnFiles(c, layout, own, listErr)
	for i := range layout.Files {
		bytes += layout.Files[i].Size
		if err == nil {
			err = checkContent(c.Rank(), &layout.Files[i])
		}
	}
	return len(layout.Files), bytes, c.Agree(err)
}

// useOwnFiles points the layout at this rank's own copies of the files.
func useOwnFiles(c *mpi.Comm, layout *format.Layout, own []format.File, listErr error) error {
	switch {
	case c.Rank() == root:
		return nil
	case listErr != nil:
		return fault.Inputf("ranks see different files: rank 0 finds the data, but on rank %d: %w", c.Rank(), listErr)
	case len(own) != len(layout.Files):
		return fault.Inputf("ranks see different files: rank 0 finds %d, and rank %d finds %d", len(layout.Files), c.Rank(), len(own))
	}
	for i, file := range own {
		if size := layout.Files[i].Size; file.Size != size {
			return file.Fault(fmt.Errorf("ranks see different files: %d bytes on rank 0, and %d on rank %d", size, file.Size, c.Rank()))
		}
		layout.Files[i].Path = file.Path
	}
	return checkContent(c.Rank(), &layout.Files[0])
}

// checkContent compares samples of a file with root's. A rank checks the first file and those that it reads.
func checkContent(rank int, file *format.File) error {
	if rank == root || file.Pipe {
		return nil
	}
	sample, err := file.Checksum()
	if err == nil && sample != file.Sample {
		return file.Fault(fmt.Errorf("ranks see different files: its content on rank %d is not that on rank 0", rank))
	}
	return err
}

// agreeOnFault returns on all ranks the first fault in file order, with its line counted across ranks.
// lines tells how many lines of a piece were valid. A plain file that must be read again as a
// stream gives format.ErrIrregular itself, and a table that must be counted format.ErrUncounted.
func (l *loader) agreeOnFault(pieces []piece, lines func(*piece) int64) error {
	c := l.c
	var faulty *piece
	rank := c.Size()
	if i := slices.IndexFunc(pieces, func(p piece) bool { return p.err != nil }); i >= 0 {
		faulty, pieces, rank = &pieces[i], pieces[:i+1], c.Rank()
	}
	rank = mpi.AllreduceOne(c, mpi.Min, rank)
	if rank == c.Size() {
		return nil
	}

	type place struct {
		File                 int
		Irregular, Uncounted bool
	}
	var message []byte
	if c.Rank() == rank {
		irregular := errors.Is(faulty.err, format.ErrIrregular) && faulty.Text == nil
		message = tree.Encode(place{faulty.File, irregular, errors.Is(faulty.err, format.ErrUncounted)})
	}
	where := tree.Decode[place](c.Bcast(rank, message))
	switch {
	case where.Irregular:
		return format.ErrIrregular
	case where.Uncounted && !l.layout.Table.Counted:
		return format.ErrUncounted
	}
	var before int64
	for i := range pieces {
		if c.Rank() <= rank && pieces[i].File == where.File {
			before += lines(&pieces[i])
		}
	}
	before = mpi.AllreduceOne(c, mpi.Sum, before)
	if c.Rank() != rank {
		return c.Agree(nil)
	}
	// Flattened to its text, so that no rank takes it for a call to retry.
	cause := errors.New(faulty.err.Error())
	return c.Agree(l.layout.Files[where.File].FaultAt(l.linesBefore+before, cause))
}
