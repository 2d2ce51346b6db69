package newton

import (
	"slices"

	"proxfit/kernels"
	"proxfit/mpi"
)

// explicit is the Hessian itself, of the centred columns and with the ridge term. It is kept while
// it serves: for the squared loss it never changes, so only new columns are ever formed.
type explicit struct {
	*iterate
	block  *block
	known  int         // how many columns have been measured
	rows   [][]float64 // symmetric
	factor factor
	// independence is 1 if the support's columns were orthogonal when last factorised, and nears 0 if collinear.
	independence float64

	slope []float64 // the model's gradient at the trial point
	spare [3][]float64
}

// follow forgets all columns but those at the kept positions.
func (e *explicit) follow(kept []int32) {
	for len(kept) > 0 && int(kept[len(kept)-1]) >= e.known {
		kept = kept[:len(kept)-1]
	}
	e.factor.follow(kept)
	for i, position := range kept { // swapped, so that dropped rows lend their storage to new ones
		e.rows[i], e.rows[position] = e.rows[position], e.rows[i]
		e.rows[i] = gather(e.rows[i], kept)
	}
	e.known = len(kept)
}

func (e *explicit) measure() {
	k := e.size()
	packed, interceptRow := e.block.hessian(e.known)
	e.setCentre(interceptRow)
	e.reserve(k)
	for j := e.known; j < k; j, packed = j+1, packed[j+1:] {
		row := e.rows[j]
		copy(row, packed[:j])
		kernels.Axpy(row[:j], -interceptRow[j], e.centre[:j])
		row[j] = e.variance(j, packed[j], interceptRow[j])
		for i, v := range row[:j] {
			e.rows[i][j] = v
		}
	}
	e.known = k
	e.setSteps(func(j int) float64 { return e.rows[j][j] })
}

// reserve makes the first k rows k long, and keeps what is known.
func (e *explicit) reserve(k int) {
	if len(e.rows) < k {
		size, old := roomy(k), e.rows
		e.rows = slices.Collect(slices.Chunk(kernels.Alloc[float64](size*size), size))
		for j := range e.known {
			copy(e.rows[j], old[j])
		}
	}
	for j := range k {
		e.rows[j] = e.rows[j][:k]
	}
}

func (e *explicit) learn(_, _ []float64) {}

func (e *explicit) propose(trial []float64, accuracy float64) {
	w := trial[:e.size()]
	copy(w, e.x)
	e.slope = append(e.slope[:0], e.centred...)
	for i := range e.spare {
		e.spare[i] = resize(e.spare[i], len(w))
	}
	if e.penalty.Groups != nil && e.penalty.L1 > 0 {
		e.minimiseGroups(w, accuracy)
	} else {
		e.minimise(w, accuracy)
	}
	e.finish(trial)
}

// shift sets one weight of the trial point.
func (e *explicit) shift(w []float64, j int, to float64) {
	if to != w[j] {
		kernels.Axpy(e.slope, to-w[j], e.rows[j])
		w[j] = to
		e.block.Comm.Charge(mpi.Work{Flops: 4 * len(w)})
	}
}
