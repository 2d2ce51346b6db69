package newton

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/kernels"
	"proxfit/mpi"
)

// minimise solves the model with a penalty on each weight. Coordinate descent finds the support
// quickly and the values slowly, so once it has cost as much as factorising would, its sweeps
// alternate with exact solves on the support.
func (e *explicit) minimise(w []float64, accuracy float64) {
	const mostSolves, changesPerSweep = 30, 10
	target, sweeps := accuracy*accuracy*e.sweep(w), 1.0
	for solves := 0; solves < mostSolves; sweeps++ {
		if sweeps*changesPerSweep > float64(e.factor.changes(w)) {
			e.solveOnSupport(w)
			solves++
		}
		// A sweep that moves little proves little, if the columns are correlated.
		if moved := e.sweep(w); moved <= target && (solves > 0 || moved <= target/(sweeps*sweeps)) {
			break
		}
	}
}

// threshold returns the penalty's slope on a weight that has no group.
func (e *explicit) threshold(j int) float64 {
	return e.penalty.L1 * e.penalty.Weight(e.penalty.UnitOf(j))
}

// sweep minimises over each weight in turn, and returns the squared length of the moves.
func (e *explicit) sweep(w []float64) float64 {
	moved := 0.0
	for j, v := range w {
		curvature, to := e.rows[j][j], 0.0
		pull := curvature*v - e.slope[j]
		if excess := math.Abs(pull) - e.threshold(j); excess > 0 {
			to = math.Copysign(excess, pull) / curvature
		}
		moved += (to - v) * (to - v) * curvature
		e.shift(w, j, to)
	}
	return moved
}

// solveOnSupport minimises over the non-zero weights with their signs fixed. A weight that
// reaches zero on the way leaves the support.
func (e *explicit) solveOnSupport(w []float64) {
	f := &e.factor
	e.factorise(w)
	to := e.spare[0]
	copy(to, w)
	pull := e.spare[1][:len(f.members)]
	for i, j := range f.members {
		pull[i] = -e.slope[j] - math.Copysign(e.threshold(j), w[j])
	}
	for {
		step := f.solve(append(e.spare[2][:0], pull...))
		length, blocking := 1.0, -1
		for i, j := range f.members {
			if reach := -to[j] / step[i]; step[i]*w[j] < 0 && reach < length && e.threshold(j) > 0 {
				length, blocking = max(reach, 0), i
			}
		}
		for i, j := range f.members {
			to[j] += length * step[i]
		}
		e.block.Comm.Charge(mpi.Work{Flops: 8 * len(step) * len(step)})
		if blocking < 0 {
			break
		}
		to[f.members[blocking]] = 0
		f.remove(blocking)
		pull = slices.Delete(pull, blocking, blocking+1)
		kernels.Scale(pull, 1-length)
	}
	for j, v := range to {
		e.shift(w, j, v)
	}
}

// factorise makes the factor's members the support of w.
func (e *explicit) factorise(w []float64) {
	f := &e.factor
	lacking := e.spare[0]
	copy(lacking, w)
	for i, j := range slices.Backward(f.members) {
		if w[j] == 0 {
			f.remove(i)
		} else {
			lacking[j] = 0
		}
	}
	var entering []int
	for j, v := range lacking {
		if v != 0 {
			entering = append(entering, j)
		}
	}
	// The weights that are likeliest to leave go last, where removing them is cheapest.
	slices.SortFunc(entering, func(i, j int) int { return cmp.Compare(w[j]*w[j]/e.step[j], w[i]*w[i]/e.step[i]) })
	for _, j := range entering {
		f.add(j, e.rows[j])
		e.block.Comm.Charge(mpi.Work{Flops: 2 * len(f.members) * len(f.members)})
	}
	inflation := 1.0
	for i, j := range f.members {
		inflation += e.rows[j][j] / (f.rows[i][i] * f.rows[i][i])
	}
	e.independence = max(float64(len(f.members)+1)/inflation, 0.05)
}

// minimiseGroups solves the model with a penalty on groups, by accelerated proximal gradient with restarts.
func (e *explicit) minimiseGroups(w []float64, accuracy float64) {
	const mostSteps = 20000
	last, next, steps := e.spare[0], e.spare[1], e.spare[2]
	copy(last, w)
	slopeBefore := make([]float64, len(w))
	length, momentum, target := 1.0, 0.0, -1.0
	for count := 1.0; count < mostSteps; count++ {
		// w runs ahead of the last proximal step.
		copy(slopeBefore, e.slope)
		floats.ScaleTo(steps, length, e.step)
		for j, v := range w {
			next[j] = v - steps[j]*e.slope[j]
		}
		e.penalty.Prox(next, next, steps)
		moved, bent, turned := 0.0, 0.0, 0.0
		for j, to := range next {
			move := to - w[j]
			moved, turned = moved+move*move/steps[j], turned+move*(to-last[j])/steps[j]
			steps[j] = move
			e.shift(w, j, to)
		}
		for j, move := range steps {
			bent += move * (e.slope[j] - slopeBefore[j])
		}
		if bent > moved*1.01 {
			length, momentum = length*0.8*moved/bent, 0
			e.shiftAll(w, last)
			continue
		}
		if target < 0 {
			target = accuracy * accuracy * moved / length
		}
		if moved/length <= target/count {
			return
		}
		if momentum++; turned < 0 {
			momentum = 0
		}
		interpolate(steps, last, next, 1+momentum/(momentum+3))
		copy(last, next)
		e.shiftAll(w, steps)
	}
	e.shiftAll(w, last)
}

func (e *explicit) shiftAll(w, to []float64) {
	for j, v := range to {
		e.shift(w, j, v)
	}
}
