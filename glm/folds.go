package glm

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/memory"
	"proxfit/mpi"
)

// maxGivenFolds is how many of the caller's values are each a fold by default; more are taken for groups.
// Up to maxDealtGroups are dealt out evenly, and more by a hash, so that no rank lists them.
const maxGivenFolds, maxDealtGroups = 100, 10_000

// setUpFolds is collective.
func (r *run) setUpFolds() (err error) {
	if err := r.checkMetric(); err != nil {
		return err
	}
	resolved, _ := r.folding.Resolve() // newRun has passed it
	r.log.folds = resolved.Folds
	if r.response.grouped {
		err = r.takeFolds()
	} else {
		r.folds, err = r.response.assignFolds(r.log.folds, r.Seed)
	}
	if err != nil || r.response.classes == nil || !r.response.grouped && r.metric.name != aucMetric {
		return err
	}
	return r.checkClassesInFolds()
}

// takeFolds makes folds of the caller's values, and leaves none empty.
func (r *run) takeFolds() error {
	response, asked := &r.response, r.folding.Folds
	values := response.distinct(response.groups, maxDealtGroups+1)
	switch {
	case len(values) < max(2, asked):
		return fault.Inputf("a fold would be empty: the rows' folds have %d distinct values, but %d folds are needed", len(values), max(2, asked))
	case asked == 0 && len(values) <= maxGivenFolds:
		r.log.folds = len(values)
	case len(values) > r.log.folds:
		r.tell(r.Note, "the rows' folds have more than %d values, so these are groups, and each group is held out whole", r.log.folds)
	}
	order, mass := newShuffle(uint64(len(values)), rand.NewPCG(r.Seed, 0)), make([]float64, r.log.folds+1)
	r.folds = make([]int32, len(response.weights))
	for i, weight := range response.weights {
		place, _ := slices.BinarySearch(values, response.groups[i])
		number := uint64(place)
		if len(values) > maxDealtGroups {
			number = format.Hash(r.Seed, response.groups[i]+0)
		} else if len(values) > r.log.folds {
			number = order.at(number)
		}
		if weight > 0 {
			r.folds[i] = 1 + int32(number%uint64(r.log.folds))
			mass[r.folds[i]] += weight
		}
	}
	response.ReduceRows(mpi.Sum, mass)
	if empty := slices.Index(mass[1:], 0); empty >= 0 {
		return fault.Inputf("fold %d of %d is empty: none of its rows has weight", empty+1, r.log.folds)
	}
	return nil
}

// checkClassesInFolds refuses folds that cannot be fitted or measured.
func (r *run) checkClassesInFolds() error {
	response := &r.response
	present := make([]float64, len(response.classes)*r.log.folds)
	for i, fold := range r.folds {
		if fold > 0 {
			present[response.classOf(i)*r.log.folds+int(fold)-1] = 1
		}
	}
	response.ReduceRows(mpi.Max, present)
	for class, label := range response.classes {
		switch folds := present[class*r.log.folds:][:r.log.folds]; {
		case floats.Sum(folds) == 1:
			return fault.Inputf("fold %d has every row of class %s, so the fit without it has none", slices.Index(folds, 1)+1, response.labelName(label))
		case r.metric.name == aucMetric && slices.Contains(folds, 0):
			return fault.Inputf("fold %d has no row of class %s, so its AUC is not defined; use fewer `Folds`, or another `Metric`", slices.Index(folds, 0)+1, response.labelName(label))
		}
	}
	return nil
}

// assignFolds returns the fold, from 1, that holds out each of this rank's rows, or 0 for a row
// without weight. Each class is shuffled and then dealt out, continuing where the last class
// stopped. A row's fold depends only on the seed and on its place in its class, not on the ranks.
func (r *response) assignFolds(count int, seed uint64) ([]int32, error) {
	counts := make([]float64, max(1, len(r.classes)))
	for i, w := range r.weights {
		if w > 0 {
			counts[r.classOf(i)]++
		}
	}
	next := r.rowsBefore(counts)
	r.ReduceRows(mpi.Sum, counts)
	if total := floats.Sum(counts); total < float64(count) {
		return nil, fault.Inputf("%d folds need at least as many rows, but there are %.0f", count, total)
	}
	shuffles, dealt := make([]shuffle, len(counts)), make([]uint64, len(counts)+1)
	for class, size := range counts {
		if size < 2 {
			return nil, fault.Inputf("class %s has one row only, so the fold that holds it out could not be fitted", r.labelName(r.classes[class]))
		}
		shuffles[class] = newShuffle(uint64(size), rand.NewPCG(seed, uint64(class)))
		dealt[class+1] = dealt[class] + uint64(size)
	}
	folds := make([]int32, len(r.weights))
	for i, w := range r.weights {
		if class := r.classOf(i); w > 0 {
			folds[i] = 1 + int32((dealt[class]+shuffles[class].at(uint64(next[class])))%uint64(count))
			next[class]++
		}
	}
	return folds, nil
}

// rowsBefore returns the sums of some counts over the rows that precede this rank's.
func (r *response) rowsBefore(counts []float64) []float64 {
	before := make([]float64, len(counts))
	if !r.ByColumns {
		for _, part := range r.Comm.Allgather(memory.Bytes(counts))[:r.Comm.Rank()] {
			floats.Add(before, memory.Recast[float64](slices.Clone(part)))
		}
	}
	return before
}

// A shuffle is a random permutation of 0..n−1 that needs no table, so that no rank holds anything
// of length n. It is a Feistel network, applied again until the result falls below n.
type shuffle struct {
	n    uint64
	half int // bits
	keys [8]uint64
}

func newShuffle(n uint64, random rand.Source) shuffle {
	s := shuffle{n: n, half: max(2, (bits.Len64(n)+1)/2)}
	for k := range s.keys {
		s.keys[k] = random.Uint64()
	}
	return s
}

func (s *shuffle) at(i uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	for {
		left, right := i>>s.half, i&(1<<s.half-1)
		for _, key := range s.keys {
			high, low := bits.Mul64(right^key, golden)
			left, right = right, left^(high^low)*golden>>(64-s.half)
		}
		i = left<<s.half | right
		if i < s.n {
			return i
		}
	}
}
