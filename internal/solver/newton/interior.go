package newton

import (
	"math"

	"proxfit/kernels"
)

// aimInside makes the steps aim at a dual point inside its domain, which then needs no scaling. Without l2, scaling costs
// the gap the gradient's largest error times ‖w‖₁, and that error is a common feature's. Lowering feature j's threshold
// by m_j costs only m_j·|w_j|. So each gets an m_j that grows with its curvature, as its error does, and all together cost
// a share of the tolerance. While the signs hold, that adds the term tilt·w to the objective, with tilt_j = −m_j·sign(w_j).
func (d *ownedDescent) aimInside() {
	p, w := &d.params.Owned, d.x[:d.size()]
	d.tilt = d.newVector()
	copy(d.tilt, d.initial.step)
	for i, j := range d.initial.members {
		d.tilt[j] = d.initial.memberStep[i]
	}
	d.tilt = d.tilt[:len(w)]
	for j, step := range d.tilt {
		d.tilt[j] = 0
		if w[j] != 0 {
			d.tilt[j] = math.Copysign(math.Pow(step, -p.InsidePower), w[j])
		}
	}
	factor, most := p.InsideShare*d.Monitor.Tol*d.objective/positive(d.Sum(kernels.Dot(d.tilt, w))), p.MaxInside*d.Penalty.L1
	for j, shape := range d.tilt {
		d.tilt[j] = -min(max(factor*shape, -most), most)
	}
	kernels.Axpy(d.gradient[:len(w)], 1, d.tilt)
}
