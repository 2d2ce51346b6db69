package partition

import (
	"cmp"
	"errors"
	"sync/atomic"

	"proxfit/internal/format"
	"proxfit/internal/memory"
	"proxfit/internal/tree"
	"proxfit/kernels"
	"proxfit/mpi"
)

// A piece is the unit of a thread's work.
type piece struct {
	format.Piece
	survey format.Survey
	sink   format.Sink
	err    error
}

func inFileOrder(a, b piece) int {
	return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Lo, b.Lo))
}

// eachPiece works through the pieces on all threads. Those after a faulty one may be left out.
func (l *loader) eachPiece(pieces []piece, work func(thread int, p *piece) error) {
	// Threads take runs of pieces, so that they seldom wait for each other on one huge page.
	run := max(1, len(pieces)/(piecesPerThread*l.team.Size()))
	var next atomic.Int64
	var failed atomic.Bool
	l.team.Run(func(thread int) {
		for !failed.Load() {
			lo := int(next.Add(int64(run))) - run
			if lo >= len(pieces) {
				return
			}
			if l.readers[thread] == nil {
				l.readers[thread] = l.format.NewReader(l.layout)
			}
			for i := lo; i < min(lo+run, len(pieces)); i++ {
				if pieces[i].err = work(thread, &pieces[i]); pieces[i].err != nil {
					failed.Store(true)
					return
				}
			}
		}
	})
}

// surveyPieces returns the sum of the surveys, with this rank's census.
func (l *loader) surveyPieces(pieces []piece) (format.Survey, error) {
	censuses := make([]*format.Census, l.team.Size())
	l.eachPiece(pieces, func(thread int, p *piece) error {
		if censuses[thread] == nil {
			censuses[thread] = &format.Census{}
		}
		p.survey = format.Survey{Census: censuses[thread]}
		err := l.readers[thread].Survey(p.Piece, &p.survey)
		p.survey.Found.End(p.File, p.survey.Lines)
		p.survey.Census = nil
		return err
	})
	sum := format.Survey{Census: &format.Census{}}
	for _, census := range censuses {
		sum.Append(format.Survey{Census: census})
	}
	for i := range pieces {
		sum.Append(pieces[i].survey)
	}
	return sum, l.agreeOnFault(pieces, func(p *piece) int64 { return p.survey.Lines })
}

// sizeOf adds up the room that surveyed pieces need.
func sizeOf(pieces []piece) (sum format.Survey) {
	for i := range pieces {
		s := &pieces[i].survey
		sum.Rows, sum.Entries, sum.Scratch = sum.Rows+s.Rows, sum.Entries+s.Entries, sum.Scratch+s.Scratch
	}
	return sum
}

// parse returns this rank's surveyed pieces as rows, with the tally of all ranks.
func (l *loader) parse(pieces []piece, s shape) (*Rows, format.Tally, error) {
	if err := l.fill(pieces, s); err != nil {
		return nil, format.Tally{}, err
	}
	type tallies struct {
		Whole format.Tally
		Rows  []int64 // by rank
	}
	var all tallies
	for _, p := range pieces {
		all.Whole.Append(p.sink.Tally)
		l.c.Charge(mpi.Work{Parsed: l.layout.Files[p.File].Bytes(p.Hi - p.Lo)})
	}
	if err := l.agreeOnFault(pieces, func(p *piece) int64 { return p.sink.Lines }); err != nil {
		return nil, format.Tally{}, err
	}
	rows := l.store.finish(pieces)
	rows.Kept.Names = l.layout.KeptNames()

	all.Rows = []int64{all.Whole.Rows}
	tree.Merge(l.c, tagMerge, &all, func(t, next *tallies) {
		t.Whole.Append(next.Whole)
		t.Rows = append(t.Rows, next.Rows...)
	})
	all, err := broadcast(l.c, all, nil)
	for _, n := range all.Rows[:l.c.Rank()] {
		rows.First += n
	}
	return rows, all.Whole, err
}

// fill parses the pieces into the store. Where a row needs a wider form than the shape's, all ranks begin again with that.
func (l *loader) fill(pieces []piece, s shape) error {
	size := sizeOf(pieces)
	need := Need{What: "the data", Divisible: s.bytes(size.Rows, size.Entries) + size.Scratch}
	last := !s.dense && s.form == kernels.Float64 // any other shape may be parsed again
	for i := range pieces {
		pieces[i].err = nil
		if !last || processLimit() < unlimited { // released pages keep their addresses
			need.Divisible += int64(len(pieces[i].Text))
		}
	}
	if err := CheckMemory(l.c, l.options.MemoryLimit, need); err != nil {
		return err
	}
	l.store.resize(s, size)
	l.store.assign(pieces, l.layout)
	l.eachPiece(pieces, func(thread int, p *piece) error {
		err := l.readers[thread].Parse(p.Piece, &p.sink)
		p.sink.Found.End(p.File, p.sink.Lines)
		if last && !l.layout.Stored { // prediction reuses its blocks
			memory.Release(p.Text)
		}
		return err
	})
	if s.form == kernels.Float64 {
		return nil
	}
	needs := s.form
	for i := range pieces {
		if errors.Is(pieces[i].err, format.ErrInexact) {
			needs = max(needs, s.form+1, pieces[i].sink.Needs)
		}
	}
	needs = kernels.Form(mpi.AllreduceOne(l.c, mpi.Max, int(needs)))
	if needs == s.form {
		return nil
	}
	s.form = needs
	return l.fill(pieces, s)
}
