package spy

import (
	"gonum.org/v1/gonum/floats"

	"proxfit/internal/solver"
	"proxfit/kernels"
	"proxfit/mpi"
)

// entriesPerThread is the least work that repays waking a thread.
const entriesPerThread = 1 << 15

// maskedGradient differentiates a worker's loss along some variables. It reads only their columns,
// and those of the model's support.
type maskedGradient struct {
	task    *solver.Task
	centre  []float64           // as in solver.Metric
	columns kernels.ColumnBlock // made at first use, as dense masks do without
	slope   []float64

	// The arguments of the threads' jobs, which are made once so that no step allocates.
	dst            []float64
	variables      []int32
	offset         float64
	slopeJob, dots func(thread int)
	threads        int
}

func newMaskedGradient(t *solver.Task, metric *solver.Metric) *maskedGradient {
	g := &maskedGradient{task: t, centre: metric.Centre, slope: make([]float64, len(t.Target))}
	g.columns, _ = t.Matrix.(kernels.ColumnBlock)
	g.slopeJob, g.dots = g.slopesPart, g.dotsPart
	return g
}

// compute sets dst, on the given variables, to the gradient at z.
func (g *maskedGradient) compute(dst []float64, z *vector, variables []int32) {
	t, d := g.task, g.task.Features
	if g.columns == nil {
		g.columns = t.Matrix.Columns(t.FeaturesOf(func(int) bool { return true }), t.Team)
		t.Charge(t.Matrix, 2)
	}
	g.dst, g.variables = dst, variables
	g.margins(z)
	const entriesPerRow = 8 // what a slope costs
	g.share(g.slopeJob, entriesPerRow*len(g.slope))
	t.CountGradients(len(g.slope))
	g.share(g.dots, g.charge(variables))
	if !t.Intercept {
		return
	}
	dst[d] = floats.Sum(g.slope)
	if g.centre != nil {
		for _, j := range variables {
			if int(j) < d {
				dst[j] -= g.centre[j] * dst[d]
			}
		}
	}
}

// margins puts A·w in slope, and the intercept in offset.
func (g *maskedGradient) margins(z *vector) {
	t, d := g.task, g.task.Features
	support := z.support
	if g.offset = z.at[d]; z.listed[d] {
		support = support[:len(support)-1]
	}
	if g.centre != nil {
		for _, j := range support {
			g.offset -= g.centre[j] * z.at[j]
		}
	}
	if g.charge(support) > d { // the threaded product looks at every weight, which then costs little
		g.columns.MulVec(g.slope, z.at[:d], t.Team)
		return
	}
	clear(g.slope)
	for _, j := range support {
		g.columns.ColumnAxpy(g.slope, z.at[j], int(j))
	}
}

func (g *maskedGradient) slopesPart(thread int) {
	t := g.task
	lo, hi := kernels.Span(len(g.slope), g.threads, thread)
	z := g.slope[lo:hi]
	if g.offset != 0 {
		floats.AddConst(g.offset, z)
	}
	t.Loss.Slopes(z, z, t.Target[lo:hi], t.Weight[lo:hi])
}

// dotsPart deals the columns out in turn, because the long ones tend to come together.
func (g *maskedGradient) dotsPart(thread int) {
	for k := thread; k < len(g.variables); k += g.threads {
		if j := int(g.variables[k]); j < g.task.Features {
			g.dst[j] = g.columns.ColumnDot(j, g.slope)
		}
	}
}

// share runs a job on all the rank's threads, if it has enough entries to read.
func (g *maskedGradient) share(job func(thread int), entries int) {
	if g.threads = g.task.Team.Size(); entries >= g.threads*entriesPerThread {
		g.task.Team.Run(job)
	} else {
		g.threads = 1
		job(0)
	}
}

// charge tells a simulated clock of a pass over some columns, and returns their number of entries.
func (g *maskedGradient) charge(variables []int32) int {
	entries := 0
	for _, j := range variables {
		if int(j) < g.task.Features {
			entries += g.columns.ColumnStored(int(j))
		}
	}
	if _, dense := g.columns.(*kernels.DenseColumns); dense {
		g.task.Comm.Charge(mpi.Work{Dense: entries})
	} else {
		g.task.Comm.Charge(mpi.Work{Sparse: entries})
	}
	return entries
}
