package newton

import (
	"cmp"
	"math"
	"slices"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
)

// subproblem is a dense quadratic model with an l1 term, and the state of its minimisation.
type subproblem struct {
	params     *SubproblemParams
	comm       *mpi.Comm
	team       *kernels.Team
	thresholds *objective.Penalty
	rows       [][]float64 // of the Hessian, symmetric
	factor     cholesky
	// independence is 1 if the support's columns were orthogonal when last factorised, and nears 0 if collinear.
	independence float64

	trialGradient []float64 // the model's gradient at the trial point
	spare         [3][]float64
}

// begin takes the model's gradient at the first trial point.
func (h *subproblem) begin(gradient []float64, thresholds *objective.Penalty) {
	h.trialGradient, h.thresholds = append(h.trialGradient[:0], gradient...), thresholds
	for i := range h.spare {
		h.spare[i] = resize(h.spare[i], len(gradient))
	}
}

// shift sets one weight of the trial point.
func (h *subproblem) shift(w []float64, j int, to float64) {
	if to != w[j] {
		kernels.Axpy(h.trialGradient, to-w[j], h.rows[j])
		w[j] = to
		h.comm.Charge(mpi.Work{Flops: 4 * len(w)})
	}
}

// minimise solves the model with a penalty on each weight. Coordinate descent finds the support
// quickly and the values slowly, so once it has cost as much as factorising would, its sweeps
// alternate with exact solves on the support.
func (h *subproblem) minimise(w []float64, accuracy float64) {
	target, sweeps := accuracy*accuracy*h.sweep(w), 1.0
	for solves := 0; solves < h.params.MaxSolves; sweeps++ {
		if sweeps*h.params.ChangesPerSweep > float64(h.factor.changes(h.interior(w))) {
			h.solveOnSupport(w)
			solves++
		}
		// A sweep that moves little proves little, if the columns are correlated.
		if moved := h.sweep(w); moved <= target && (solves > 0 || moved <= target/(sweeps*sweeps)) {
			break
		}
	}
}

// threshold returns the penalty's threshold for a weight that has no group.
func (h *subproblem) threshold(j int) float64 {
	return h.thresholds.Threshold(h.thresholds.BlockOf(j))
}

// sweep minimises over each weight in turn, and returns the squared length of the moves.
func (h *subproblem) sweep(w []float64) float64 {
	moved := 0.0
	for j, v := range w {
		curvature, to := h.rows[j][j], 0.0
		rhs := curvature*v - h.trialGradient[j]
		if excess := math.Abs(rhs) - h.threshold(j); excess > 0 {
			to = h.thresholds.Bounds.Clamp(j, math.Copysign(excess, rhs)/curvature)
		}
		moved += (to - v) * (to - v) * curvature
		h.shift(w, j, to)
	}
	return moved
}

// interior returns w with zeros for the weights at a bound, in a buffer if there are any bounds.
func (h *subproblem) interior(w []float64) []float64 {
	if h.thresholds.Bounds == nil {
		return w
	}
	inside := h.spare[1]
	for j, v := range w {
		inside[j] = v * optim.Indicator(!h.thresholds.Bounds.Reached(j, v))
	}
	return inside
}

// stop returns where a weight with the value v must end a move: at a kink at zero, or else at a bound.
func (h *subproblem) stop(j int, v, direction float64) float64 {
	if direction*v < 0 && h.threshold(j) > 0 {
		return 0
	}
	return h.thresholds.Bounds.Toward(j, direction)
}

// solveOnSupport minimises over the non-zero weights within their bounds, with their signs fixed.
// A weight that reaches its stop on the way stays there.
func (h *subproblem) solveOnSupport(w []float64) {
	f := &h.factor
	h.factorise(h.interior(w))
	to := h.spare[0]
	copy(to, w)
	rhs := h.spare[1][:len(f.members)]
	for i, j := range f.members {
		rhs[i] = -h.trialGradient[j] - math.Copysign(h.threshold(j), w[j])
	}
	for {
		step := f.solve(append(h.spare[2][:0], rhs...))
		length, blocking := 1.0, -1
		for i, j := range f.members {
			if room := (h.stop(j, w[j], step[i]) - to[j]) / step[i]; step[i] != 0 && room < length {
				length, blocking = max(room, 0), i
			}
		}
		for i, j := range f.members {
			to[j] += length * step[i]
		}
		h.comm.Charge(mpi.Work{Flops: 8 * len(step) * len(step)})
		if blocking < 0 {
			break
		}
		j := f.members[blocking]
		to[j] = h.stop(j, w[j], step[blocking])
		f.remove(blocking)
		rhs = slices.Delete(rhs, blocking, blocking+1)
		kernels.Scale(rhs, 1-length)
	}
	for j, v := range to {
		h.shift(w, j, h.thresholds.Bounds.Clamp(j, v))
	}
}

// factorise makes the factor's members the support of w.
func (h *subproblem) factorise(w []float64) {
	f := &h.factor
	lacking := h.spare[0]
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
	slices.SortFunc(entering, func(i, j int) int { return cmp.Compare(w[j]*w[j]*h.rows[j][j], w[i]*w[i]*h.rows[i][i]) })
	for added := range entering {
		h.comm.Charge(mpi.Work{Flops: 2 * (len(f.members) + added + 1) * (len(f.members) + added + 1)})
	}
	f.add(entering, h.rows, h.team)
	inflation := 1.0
	for i, j := range f.members {
		inflation += h.rows[j][j] / (f.rows[i][i] * f.rows[i][i])
	}
	h.independence = float64(len(f.members)+1) / inflation
}
