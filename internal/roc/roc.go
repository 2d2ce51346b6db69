// Package roc finds the area under the ROC curve in bounded memory, from parts that can be merged.
package roc

import (
	"cmp"
	"math"
	"slices"
)

// maxLevels bounds a Ranking's memory.
const maxLevels = 1 << 18

// Ranking holds what the area under the ROC curve needs: the weight of positive and of negative
// rows at each score. Up to maxLevels distinct scores it is exact. Beyond, it drops the scores' last
// bits, which only turns very near neighbours into ties.
type Ranking struct {
	Levels  []Level
	Dropped int // bits
}

// Level is the rows that have one score.
type Level struct {
	Key                uint64 // ordered as the scores are
	Positive, Negative float64
}

// Add adds a row.
func (r *Ranking) Add(score, weight float64, positive bool) {
	level := Level{Key: math.Float64bits(math.Abs(score)) | 1<<63, Negative: weight}
	if score < 0 {
		level.Key = ^level.Key
	}
	if positive {
		level.Positive, level.Negative = weight, 0
	}
	r.Merge(&Ranking{Levels: []Level{level}})
}

// Merge adds other's rows.
func (r *Ranking) Merge(other *Ranking) {
	r.Levels, r.Dropped = append(r.Levels, other.Levels...), max(r.Dropped, other.Dropped)
	if len(r.Levels) >= 2*maxLevels {
		r.compact()
	}
}

// compact sorts the levels and joins equal ones, until few enough are left.
func (r *Ranking) compact() {
	slices.SortFunc(r.Levels, func(a, b Level) int { return cmp.Compare(a.Key, b.Key) })
	for ; ; r.Dropped++ {
		joined := r.Levels[:0]
		for _, level := range r.Levels {
			if n := len(joined); n > 0 && joined[n-1].Key>>r.Dropped == level.Key>>r.Dropped {
				joined[n-1].Positive += level.Positive
				joined[n-1].Negative += level.Negative
			} else {
				joined = append(joined, level)
			}
		}
		r.Levels = joined
		if len(joined) <= maxLevels {
			return
		}
	}
}

// Area is the chance that a positive row scores above a negative one, with a tie counting half.
// It is NaN unless there are rows of both kinds.
func (r *Ranking) Area() float64 {
	r.compact()
	var wins, positive, negative float64
	for _, level := range r.Levels {
		wins += level.Positive * (negative + level.Negative/2)
		positive, negative = positive+level.Positive, negative+level.Negative
	}
	return wins / (positive * negative)
}
