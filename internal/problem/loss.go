package problem

// Loss is a smooth convex function of a row's margin z and target y, whose infimum over z is 0.
// Its methods take many rows at once, and a slope always includes its row's weight.
type Loss interface {
	// Eval returns Σ weight·loss and sets slope = weight·∂loss/∂z. slope may alias z.
	Eval(slope, z, y, weight []float64) float64
	// Slopes is Eval where the value is not wanted.
	Slopes(slope, z, y, weight []float64)
	// Slope is ∂loss/∂z for one unweighted row.
	Slope(z, y float64) float64
	// Curvatures sets dst = weight·∂²loss/∂z² at the margins that gave these slopes.
	Curvatures(dst, slope, y, weight []float64)
	// Room sets dst ≥ 0 such that slope ± dst stays in the conjugate's domain.
	Room(dst, slope, y, weight []float64)
	// Conjugate returns Σ weight·loss*(scale·slope/weight), which is +Inf outside the domain.
	Conjugate(scale float64, slope, y, weight []float64) float64
	// Smoothness bounds ∂²loss/∂z². It is +Inf where no bound exists.
	Smoothness() float64
}

// Targets says which labels a loss accepts.
type Targets int

// The kinds of label.
const (
	Reals   Targets = iota
	Classes         // two classes, as ±1
	Counts          // not negative
)

// LossKind is a line of the table of losses.
type LossKind struct {
	Name    string
	Targets Targets
	// New makes the loss. Only huber reads delta.
	New func(delta float64) Loss
}

// Losses lists every loss.
var Losses = []LossKind{
	{"logistic", Classes, func(float64) Loss { return Logistic{} }},
	{"squared", Reals, func(float64) Loss { return Squared{} }},
	{"squared-hinge", Classes, func(float64) Loss { return SquaredHinge{} }},
	{"huber", Reals, func(delta float64) Loss { return Huber{Delta: delta} }},
	{"poisson", Counts, func(float64) Loss { return Poisson{} }},
}

// domainSlack is the relative rounding error by which a slope may overstep the conjugate's domain.
const domainSlack = 1e-12
