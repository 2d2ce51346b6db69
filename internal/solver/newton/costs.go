package newton

import "math"

// costs chooses between the explicit Hessian and the limited-memory one. The first ends in a few
// steps however correlated the columns are, but is dear to form, send and factorise. How many
// steps the second takes is not known ahead, so it runs until it has spent what the first would cost.
// Costs come from counts, never from a clock, and are in units of one step.
type costs struct {
	size           int
	hessian        float64 // forming, sending and factorising it once
	repeats        float64 // how many times a solve does that
	spent          float64 // on limited-memory steps
	sinceMeasuring float64
}

// Nanoseconds for each entry, on a current x86 core. Only their ratios matter.
const (
	denseEntry, sparseEntry = 0.35, 1.0 // in a gradient
	denseProduct            = 0.025     // in a Gram matrix
	sparseProduct           = 0.5
	factorProduct           = 0.2
	stepEntry, stepOverhead = 40, 5000 // on rank 0, and in latency
)

const (
	// largestExplicit keeps the Hessian and its factor within a few hundred megabytes.
	largestExplicit = 4000
	// typicalSteps is what the limited-memory model takes on independent columns.
	typicalSteps = 20
	// smallMessage is a number of values whose sending is not worth counting.
	smallMessage = 1 << 15
)

func (c *costs) estimate(b *block, quadratic bool) {
	c.size = len(b.features)
	k, rows, cores := float64(c.size), float64(b.Rows), float64(b.Comm.Size()*b.Team.Size())
	perRow := b.stored / rows
	step, gram := b.stored*denseEntry, b.stored*k/2*denseProduct
	if perRow < k {
		step, gram = b.stored*sparseEntry, b.stored*perRow/2*sparseProduct
	}
	c.hessian = (gram/cores + k*k*k/6*factorProduct) / (step/cores + k*stepEntry + stepOverhead)
	if b.Comm.Size() > 1 && triangle(c.size) > smallMessage {
		c.hessian = max(c.hessian, k/4) // its bytes, which are dearer than its time
	}
	if c.repeats = 3; quadratic {
		c.repeats = 1
	}
}

// explicitPays decides, given how many of the explicit Hessian's columns are at hand, and how independent they are.
func (c *costs) explicitPays(known int, independence float64) bool {
	lacking := 1 - math.Pow(float64(known)/float64(max(c.size, 1)), 2)
	return c.size <= largestExplicit && c.hessian*(lacking+c.repeats-1) <= typicalSteps/independence+c.spent
}

// begin starts a solve. Along a path, only a Hessian that never changes is repaid by all the solves together.
func (c *costs) begin() {
	if c.repeats > 1 {
		c.spent /= 2
	}
}

// count notes a step.
func (c *costs) count(explicit bool) {
	if c.sinceMeasuring++; !explicit {
		c.spent++
	}
}

// worthMeasuring reports whether new curvatures would repay their cost, given the steps still
// needed without them, and the share by which the objective has fallen since the last ones.
func (c *costs) worthMeasuring(explicit bool, stepsLeft, fallen float64) bool {
	if explicit {
		return stepsLeft > c.hessian+2 && c.sinceMeasuring > c.hessian/5
	}
	// The pairs make up for a diagonal that is a little off.
	return c.sinceMeasuring >= 8 && fallen > 0.03 || c.sinceMeasuring >= 40
}
