package spy

import (
	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
)

// entriesPerThread is the least work that repays waking a thread.
const entriesPerThread = 1 << 15

// maskedGradient differentiates a worker's loss along some variables. It reads only their columns,
// and those of the model's support.
type maskedGradient struct {
	*optim.Problem
	centre     []float64           // as in optim.Centred
	columns    kernels.ColumnBlock // made at first use, as dense masks do without
	derivative []float64

	// The arguments of the threads' jobs, which are made once so that no step allocates.
	dst                     []float64
	variables               []int32
	offset                  float64
	derivativesJob, dotsJob func(thread int)
	threads                 int
}

func newMaskedGradient(p *optim.Problem, centre []float64) *maskedGradient {
	g := &maskedGradient{Problem: p, centre: centre, derivative: make([]float64, p.LocalRows())}
	g.columns, _ = p.Matrix.(kernels.ColumnBlock)
	g.derivativesJob, g.dotsJob = g.derivativesPart, g.dotsPart
	return g
}

// compute sets dst, on the given variables, to the gradient at z.
func (g *maskedGradient) compute(dst []float64, z *vector, variables []int32) {
	d := g.Features
	if g.columns == nil {
		g.columns = g.Columns(g.Penalty.FeaturesOf(d, func(int) bool { return true }))
		g.Charge(g.Matrix, 2)
	}
	g.dst, g.variables = dst, variables
	g.margins(z)
	entriesPerRow := 0 // only a sum over rows may be shared between threads
	if _, byRow := g.Loss.(objective.RowLoss); byRow {
		entriesPerRow = 8 // what a derivative costs
	}
	g.onThreads(g.derivativesJob, entriesPerRow*len(g.derivative))
	g.CountGradients(len(g.derivative))
	g.onThreads(g.dotsJob, g.charge(variables))
	if !g.Intercept {
		return
	}
	dst[d] = floats.Sum(g.derivative)
	if g.centre != nil {
		for _, j := range variables {
			if int(j) < d {
				dst[j] -= g.centre[j] * dst[d]
			}
		}
	}
}

// margins puts A·w in derivative, and the intercept in offset.
func (g *maskedGradient) margins(z *vector) {
	d := g.Features
	support := z.support
	g.offset = z.at[d]
	if z.listed[d] {
		support = support[:len(support)-1]
	}
	if g.centre != nil {
		for _, j := range support {
			g.offset -= g.centre[j] * z.at[j]
		}
	}
	if g.charge(support) > d { // the threaded product looks at every weight, which then costs little
		g.columns.MulVec(g.derivative, z.at[:d], g.Team)
		return
	}
	clear(g.derivative)
	for _, j := range support {
		g.columns.ColumnAxpy(g.derivative, z.at[j], int(j))
	}
}

func (g *maskedGradient) derivativesPart(thread int) {
	lo, hi := kernels.Span(len(g.derivative), g.threads, thread)
	z := g.derivative[lo:hi]
	if g.offset != 0 {
		floats.AddConst(g.offset, z)
	}
	g.Loss.Derivatives(z, z, lo)
}

// dotsPart takes every so many columns, because the long ones tend to come together.
func (g *maskedGradient) dotsPart(thread int) {
	for k := thread; k < len(g.variables); k += g.threads {
		if j := int(g.variables[k]); j < g.Features {
			g.dst[j] = g.columns.ColumnDot(j, g.derivative)
		}
	}
}

// onThreads runs a job on all the rank's threads, if it has enough entries to read.
func (g *maskedGradient) onThreads(job func(thread int), entries int) {
	g.threads = g.Team.Size()
	if entries >= g.threads*entriesPerThread {
		g.Team.Run(job)
	} else {
		g.threads = 1
		job(0)
	}
}

// charge tells a simulated clock of a pass over some columns, and returns their number of entries.
func (g *maskedGradient) charge(variables []int32) int {
	entries := 0
	for _, j := range variables {
		if int(j) < g.Features {
			entries += g.columns.ColumnStored(int(j))
		}
	}
	if _, dense := g.columns.(*kernels.DenseColumns); dense {
		g.Comm.Charge(mpi.Work{Dense: entries})
	} else {
		g.Comm.Charge(mpi.Work{Sparse: entries})
	}
	return entries
}
