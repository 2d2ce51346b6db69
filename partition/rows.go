// Package partition decides which rank holds which rows or columns, and loads that share.
package partition

import (
	"errors"
	"os"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/format/input"
	"proxfit/internal/tree"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Options says how to read data and how to share it out.
type Options struct {
	Format format.Options
	// Shares is each rank's relative part of the input's bytes. Nil is even; a rank with 0 holds no rows.
	Shares      []float64
	MemoryLimit int64 // bytes for this rank; 0 asks MemoryLimit
	Sparse      bool  // never make a dense matrix
	// Pack makes a *kernels.PackedCSR or a *kernels.PackedDense where a form narrower than float64 holds all values exactly.
	Pack bool
}

// Rows is one rank's consecutive rows of the data.
type Rows struct {
	Matrix  kernels.RowBlock
	Labels  []float64
	Weights []float64 // nil unless given, like the next three
	Offsets []float64
	Folds   []float64 // equal for the rows of one fold
	Events  []float64 // 1, or 0 for a censored row

	// Only under a model's schema:
	Kept     format.Kept
	Unscored []int // the rows, ascending, that are empty because they cannot be predicted

	First int64 // the number of this rank's first row in file order, from 0

	// The rest describes the whole data, and is the same on all ranks.
	Total, NonZeros int64
	Schema          format.Schema
	Fingerprint     uint64   // of the parsed content, whatever the ranks, threads and shares
	Notes           []string // what the user should know about how it was read
}

// Bytes is the memory that the rows take.
func (r *Rows) Bytes() int64 {
	rows, cols := r.Matrix.Dims()
	s := shape{cols: cols, sides: [sideCount]bool{r.Weights != nil, r.Offsets != nil, r.Folds != nil, r.Events != nil}, form: kernels.Float64}
	switch a := r.Matrix.(type) {
	case *kernels.Dense:
		s.dense = true
	case *kernels.PackedDense:
		s.dense, s.form = true, a.Value.Form
	case *kernels.PackedCSR:
		s.form = a.Value.Form
	}
	return s.bytes(int64(rows), int64(r.Matrix.Stored()))
}

// LoadRows gives each rank its share of the rows in some files, folders or patterns. It is
// collective, and fails with the same error on all ranks.
//
// Each rank reads its own byte range twice: once to size its arrays, and once to fill them.
func LoadRows(c *mpi.Comm, t *kernels.Team, paths []string, o Options) (*Rows, error) {
	l, err := newLoader(c, t, paths, o)
	if err != nil {
		return nil, err
	}
	defer l.close()
	if c.Size() > 1 && mpi.Launched() && l.layout.Files[0].Path == format.Stdin {
		return nil, fault.Inputf("standard input cannot be shared by several processes: save it to a file, or run without a launcher")
	}
	rows, err := l.load()
	for errors.Is(err, format.ErrIrregular) || errors.Is(err, format.ErrUncounted) { // each can happen once
		if errors.Is(err, format.ErrIrregular) {
			l.layout.Sequence()
		}
		l.close()
		l.layout.Recount()
		rows, err = l.load()
	}
	if err := l.unlessChanged(err); err != nil {
		return nil, err
	}
	if err := l.attachVectors(rows); err != nil {
		return nil, err
	}
	return rows, nil
}

// A loader is one rank's part in reading the input.
type loader struct {
	c       *mpi.Comm
	team    *kernels.Team
	options Options
	layout  *format.Layout
	before  []os.FileInfo // by file
	format  *format.Format
	readers []format.Reader // by thread
	store   store
	// linesBefore counts the lines of the current file that earlier rounds of a stream took.
	linesBefore int64
	dropped     int64 // rows, on all ranks
}

func newLoader(c *mpi.Comm, t *kernels.Team, paths []string, o Options) (*loader, error) {
	if err := checkShares(o.Shares, c.Size()); err != nil {
		return nil, err
	}
	o.MemoryLimit = Limit(c, o.MemoryLimit)
	files, err := format.List(paths)
	before := watch(files)
	layout, err := agreeOnLayout(c, files, err, o.Format)
	if err != nil {
		return nil, err
	}
	l := &loader{c: c, team: t, options: o, layout: layout, before: before, format: input.Named(layout.Format), readers: make([]format.Reader, t.Size())}
	return l, l.verify()
}

// close drops the readers. New ones are made when needed.
func (l *loader) close() {
	for thread, reader := range l.readers {
		if reader != nil {
			reader.Close()
			l.readers[thread] = nil
		}
	}
}

func (l *loader) load() (*Rows, error) {
	pieces, err := l.takeShare()
	if err != nil {
		return nil, err
	}
	whole, err := l.survey(pieces)
	if err != nil {
		return nil, err
	}
	rows, tally, err := l.parse(pieces, l.chooseShape(whole))
	if err != nil {
		return nil, err
	}
	if rows, tally, err = l.correctGuess(pieces, whole, rows, tally); err != nil {
		return nil, err
	}
	if tally.Rows == 0 && tally.Dropped > 0 && !l.layout.Stored && !l.layout.Table.Counted {
		return nil, format.ErrUncounted
	} else if tally.Rows == 0 {
		return nil, l.layout.NoRows(tally.Dropped)
	}
	l.dropped = tally.Dropped
	rows.Total, rows.NonZeros, rows.Fingerprint = tally.Rows, tally.NonZeros, tally.Fingerprint
	rows.Schema, rows.Notes = l.layout.Schema, l.layout.Remarks(l.format, tally)
	return rows, nil
}

// survey sizes each piece, and completes the schema from all ranks' pieces, whose totals it returns.
func (l *loader) survey(pieces []piece) (format.Survey, error) {
	type outcome struct {
		Whole  format.Survey
		Again  bool
		Table  *format.TableLayout
		Schema format.Schema
		Notes  []string
	}
	for {
		whole, err := l.surveyPieces(pieces)
		l.close() // the readers must learn the completed layout
		if err != nil {
			return whole, err
		}
		tree.Merge(l.c, tagMerge, &whole, func(s, next *format.Survey) { s.Append(*next) })
		again := false
		if l.c.Rank() == root {
			again, err = l.completeSchema(whole)
		}
		whole.Census, whole.Found = nil, format.Findings{}
		done, err := broadcast(l.c, outcome{whole, again, l.layout.Table, l.layout.Schema, l.layout.Notes}, err)
		l.layout.Table, l.layout.Schema, l.layout.Notes = done.Table, done.Schema, done.Notes
		if err != nil || !done.Again {
			return done.Whole, err
		}
	}
}

func (l *loader) completeSchema(whole format.Survey) (again bool, err error) {
	switch {
	case whole.Rows == 0:
		return false, l.layout.NoRows(0)
	case l.layout.Stored:
	case l.format.Indexed:
		l.layout.Schema.Cover(whole.Indices)
	case l.format.Complete != nil:
		return l.format.Complete(l.layout, whole)
	}
	return false, nil
}

// chooseShape decides from the whole data, so that all ranks store it alike.
func (l *loader) chooseShape(whole format.Survey) shape {
	s := shape{cols: l.layout.Schema.Features, form: kernels.Float64}
	s.sides = [sideCount]bool{l.layout.Has(format.Weight), l.layout.Has(format.Offset, format.Exposure), l.layout.Has(format.Fold), l.layout.Has(format.Event)}
	if l.options.Pack {
		s.form = kernels.Ones
	}
	s.dense = !l.options.Sparse && s.cols > 0 && kernels.PreferDense(int(whole.Rows), s.cols, int(whole.Entries))
	return s
}

// correctGuess handles Indexed rows whose smallest or largest index was not where the survey looked.
func (l *loader) correctGuess(pieces []piece, whole format.Survey, rows *Rows, tally format.Tally) (*Rows, format.Tally, error) {
	if !l.format.Indexed || l.layout.Stored || tally.Indices == whole.Indices {
		return rows, tally, nil
	}
	schema := &l.layout.Schema
	guessedBase := schema.Base
	schema.Cover(tally.Indices)
	if l.store.dense {
		return l.parse(pieces, l.chooseShape(whole))
	}
	l.store.cols = schema.Features
	rows.Matrix = l.store.matrix(len(rows.Labels), rows.Matrix.Stored())
	for k := range l.store.index {
		l.store.index[k] += int32(guessedBase - schema.Base)
	}
	return rows, tally, nil
}
