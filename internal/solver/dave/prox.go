package dave

import (
	"gonum.org/v1/gonum/floats"

	"proxfit/internal/problem"
	"proxfit/internal/solver/hub"
	"proxfit/mpi"
)

// prox is the proximal map on all variables.
type prox struct {
	comm    *mpi.Comm
	penalty problem.Penalty
	scale   []float64
	gamma   float64
	step    []float64 // gamma·scale
}

func newProx(c *mpi.Comm, steps *hub.Steps) *prox {
	scale := steps.Metric.Step
	return &prox{comm: c, penalty: steps.Penalty(), scale: scale, step: make([]float64, len(scale))}
}

// forget must follow a change in the scales.
func (p *prox) forget() { p.gamma = 0 }

// apply leaves the last variable, the intercept, as it is.
func (p *prox) apply(dst, x []float64, gamma float64) {
	if gamma != p.gamma {
		p.gamma = gamma
		floats.ScaleTo(p.step, gamma, p.scale)
	}
	d := len(p.step)
	p.penalty.Prox(dst[:d], x[:d], p.step)
	dst[d] = x[d]
	p.comm.Charge(mpi.Work{Dense: 3 * d})
}
