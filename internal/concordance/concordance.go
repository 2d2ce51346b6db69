// Package concordance finds Harrell's concordance index of rows that are spread over ranks.
package concordance

import (
	"cmp"
	"slices"

	"proxfit/internal/memory"
	"proxfit/mpi"
)

// Row is one subject. Event is 1, or 0 if it was censored at its time.
type Row struct{ Time, Event, Score, Weight float64 }

// later orders rows from the last to leave. At one time, the censored outlast the events.
func later(a, b Row) int { return cmp.Or(cmp.Compare(b.Time, a.Time), cmp.Compare(a.Event, b.Event)) }

// Index is collective, and reorders the rows. Of the pairs of an event and a row that outlasts it, it returns the share in which the
// event has the higher score, with a tie counting half; or NaN if there are none. A rank holds one other's events at a time.
func Index(c *mpi.Comm, rows []Row) float64 {
	slices.SortFunc(rows, later)
	var events []Row
	scores := make([]float64, len(rows))
	for i, row := range rows {
		scores[i] = row.Score
		if row.Event > 0 {
			events = append(events, row)
		}
	}
	slices.Sort(scores)
	scores = slices.Compact(scores)
	var won, pairs float64
	for rank := range c.Size() {
		outlasting, next := make(fenwick, len(scores)+1), 0
		for _, event := range memory.Recast[Row](c.Bcast(rank, memory.Bytes(events))) {
			for ; next < len(rows) && later(rows[next], event) < 0; next++ {
				place, _ := slices.BinarySearch(scores, rows[next].Score)
				outlasting.add(place, rows[next].Weight)
			}
			lower, tied := slices.BinarySearch(scores, event.Score)
			notHigher := lower
			if tied {
				notHigher++
			}
			won += event.Weight * (outlasting.before(lower) + outlasting.before(notHigher)) / 2
			pairs += event.Weight * outlasting.before(len(scores))
		}
	}
	sums := []float64{won, pairs}
	c.Allreduce(mpi.Sum, sums)
	return sums[0] / sums[1]
}

// A fenwick tree keeps prefix sums, at a logarithmic cost for each change and each query.
type fenwick []float64

func (f fenwick) add(place int, weight float64) {
	for k := place + 1; k < len(f); k += k & -k {
		f[k] += weight
	}
}

func (f fenwick) before(place int) (sum float64) {
	for k := place; k > 0; k -= k & -k {
		sum += f[k]
	}
	return sum
}
