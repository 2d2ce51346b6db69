package paramserver

import (
	"math"
	"slices"

	"proxfit/internal/optim"
	"proxfit/mpi"
)

// fitted is the steps that suit the Hessian on the support of some point.
type fitted struct {
	gamma, stretch float64
	scale          []float64 // by feature
}

// measure is collective, and sends one number for each feature of the support.
func (g *guard) measure(check Check) fitted {
	support, h := check.Point.Index, make([]float64, g.LocalRows())
	g.measured, g.age = check.Certificate, 0
	g.Loss.Derivatives(h, check.Margins, 0)
	g.Loss.HessianWeights(h, h, 0)

	// The Hessian's diagonal on the support, in the preconditioner's own steps, and last the intercept's.
	whole, diagonal := g.Smooth.Diagonal(h), make([]float64, len(support)+1)
	for k, j := range support {
		diagonal[k] = g.Preconditioner().Step[j] * whole[j]
	}
	diagonal[len(support)] = whole[g.Features]
	g.Comm.Allreduce(mpi.Sum, diagonal)

	f, local := g.equilibrate(diagonal, support), 0.0
	if g.Pi > 0 {
		onSupport := &optim.Preconditioner{Step: make([]float64, g.Features), Centre: g.Scaling.Centre}
		for _, j := range support {
			onSupport.Step[j] = f.scale[j]
		}
		local = g.Centred(onSupport).LargestEigenvalue(h)
	}
	multiplier := g.Params.StepMultiplier
	if g.Comm.Size() == 2 && !g.Params.GradientsOnly { // no averaging damps a lone worker
		multiplier = min(multiplier, underTwo)
	}
	multiplier = math.Ldexp(multiplier, -g.Backoffs)
	f.gamma = max(g.SafeGamma()/f.stretch, min(multiplier/g.Sum(local), g.Params.MaxStepGrowth*g.Gamma))
	return f
}

// equilibrate lengthens the steps of the support's blocks of lower curvature. Rare features, and those
// whose rows are well classified, would otherwise be the last to converge by far.
func (g *guard) equilibrate(diagonal []float64, support []int32) fitted {
	largest, byBlock := slices.Max(diagonal), make([]float64, g.Penalty.Blocks(g.Features))
	for k, j := range support {
		b := g.Penalty.BlockOf(int(j))
		byBlock[b] = max(byBlock[b], diagonal[k])
	}
	f := fitted{stretch: 1, scale: slices.Clone(g.Preconditioner().Step)}
	for j := range f.scale {
		if curvature := byBlock[g.Penalty.BlockOf(j)]; curvature > 0 {
			stretch := min(largest/curvature, g.maxStretch())
			f.scale[j], f.stretch = stretch*f.scale[j], max(f.stretch, stretch)
		}
	}
	return f
}

// differs reports whether some present step is much too short, or most are too long.
func (g *guard) differs(f fitted, support []int32) bool {
	shorter := 0
	for _, j := range support {
		ratio := f.gamma * f.scale[j] / (g.Gamma * g.Scaling.Step[j])
		if ratio > g.Params.StepChange {
			return true
		}
		if ratio < 1/g.Params.StepChange {
			shorter++
		}
	}
	return 2*shorter > len(support)
}

func (g *guard) adopt(f fitted) {
	g.Gamma, g.stretch = f.gamma, f.stretch
	copy(g.Scaling.Step, f.scale)
}
