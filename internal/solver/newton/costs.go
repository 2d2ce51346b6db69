package newton

import (
	"math"

	"proxfit/internal/objective"
)

// costs chooses between the dense Hessian and L-BFGS. The first ends in a few steps however
// correlated the columns are, but is expensive to form, send and factorise. How many steps the
// second takes is not known ahead, so it runs until it has spent what the first would cost.
// Costs come from counts, never from a clock, and are in units of one step.
type costs struct {
	*CostParams
	size     int
	fits     bool    // in memory
	hessian  float64 // forming, sending and factorising it once
	hessians float64 // how many times a solve does that
	spent    float64 // on L-BFGS steps
	age      float64 // steps since the Hessian weights were set
}

func (c *costs) estimate(e *evaluator) {
	const valuesPerStep = 2 // sent for each feature: the weights down, and the gradient up
	c.size = len(e.features)
	k, rows, cores := float64(c.size), float64(e.Rows), float64(e.Comm.Size()*e.Team.Size())
	// The Hessian and the Gram matrix with room to grow, the factor, a message, and each thread's term.
	c.fits = c.size <= c.MaxDense && !math.IsInf(e.stored, 1) && e.Fits(8*k*k*(7+1.25*float64(e.Team.Size())))
	perRow := e.stored / rows
	step, gram := e.stored*c.DenseEntry, e.stored*k/2*c.DenseProduct
	if perRow < k {
		step, gram = e.stored*c.SparseEntry, e.stored*perRow/2*c.SparseProduct
	}
	if _, blocked := e.Loss.(objective.Blocked); blocked {
		step += rows * c.BlockedMargin * float64(e.Team.Size())
	}
	c.hessian = (gram/cores + k*k*k/6*c.FactorProduct) / (step/cores + k*c.StepEntry + c.StepOverhead)
	if e.Comm.Size() > 1 && triangle(c.size) > c.SmallMessage {
		c.hessian = max(c.hessian, k/2/valuesPerStep) // its bytes, which matter more than its time
	}
	c.hessians = c.Hessians
	if e.Loss.Traits().Quadratic {
		c.hessians = 1
	}
}

// densePays decides, given how many of the dense Hessian's columns are at hand, and how independent they are.
func (c *costs) densePays(known int, independence float64) bool {
	lacking := 1 - math.Pow(float64(known)/float64(max(c.size, 1)), 2)
	return c.fits && c.hessian*(lacking+c.hessians-1) <= c.TypicalSteps/max(independence, c.MinIndependence)+c.spent
}

// begin starts a solve. Along a path, only a Hessian that never changes is repaid by all the solves together.
func (c *costs) begin() {
	if c.hessians > 1 {
		c.spent /= 2
	}
}

// count notes a step.
func (c *costs) count(dense bool) {
	c.age++
	if !dense {
		c.spent++
	}
}

// worthMeasuring reports whether new Hessian weights would repay their cost, given the steps still
// needed without them, and the share by which the objective has fallen since the last ones.
func (c *costs) worthMeasuring(dense bool, stepsLeft, fallen float64) bool {
	const stepsAfter = 2 // that a new Hessian still takes
	if dense {
		return stepsLeft > c.hessian+stepsAfter && c.age > c.MinDenseAge*c.hessian
	}
	return c.age >= c.MinDiagonalAge && fallen > c.MinDecrease || c.age >= c.MaxDiagonalAge
}
