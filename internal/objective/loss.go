// Package objective defines the function that every algorithm minimises,
//
//	F(w, b) = f(A·w + b) + l1·P(w) + (l2/2)‖w‖²,   f(z) = Σ v_i·loss(y_i, z_i + o_i),
//
// and the conjugates of its terms. It knows nothing of ranks.
package objective

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Loss is a smooth convex function f ≥ 0 of the margins z, bound to one rank's labels, weights and offsets.
// The slices that its methods take begin at margin first. Only a [RowLoss] may be given less than all margins.
type Loss interface {
	// Eval returns f(z) and sets derivative = ∇f(z). derivative may alias z.
	Eval(derivative, z []float64, first int) float64
	// Derivatives is Eval where the value is not wanted.
	Derivatives(derivative, z []float64, first int)
	// HessianWeights sets dst to the diagonal of ∇²f, or a bound on it, at the margins that gave these derivatives.
	HessianWeights(dst, derivative []float64, first int)
	// DualSlack sets dst ≥ 0 such that derivative ± dst stays in the domain of f*.
	DualSlack(dst, derivative []float64, first int)
	// Conjugate returns f*(scale·derivative), which is +Inf outside that domain.
	Conjugate(scale float64, derivative []float64, first int) float64
	// Separates reports whether every row with weight is on its own class's side.
	Separates(z []float64) bool
	// Recession sets dst to the sign of the direction in which each margin's loss falls for ever, or to 0.
	Recession(dst []float64)
	// RowWeights returns v, with an entry for each margin. The caller must not change it.
	RowWeights() []float64
	Traits() Traits
}

// RowLoss is a Loss that is a sum over rows. Threads may share its rows, and a method may sample them.
type RowLoss interface {
	Loss
	// RowDerivative returns ∂loss/∂z for row i, without its weight.
	RowDerivative(i int, z float64) float64
	// RowMinimiser returns a margin at which that derivative is 0, to rounding.
	RowMinimiser(i int) float64
}

// Blocked is a Loss whose Hessian has a block for the margins of each row.
type Blocked interface {
	// Curve multiplies x by the Hessian that has these weights, and returns x·H·x.
	Curve(x, weights []float64) float64
}

// Traits are the properties of a loss that an algorithm may depend on.
type Traits struct {
	Smoothness float64 // bounds ∂²loss/∂z²; +Inf where no bound exists
	Curvature  float64 // Smoothness, or where that is +Inf a typical value of ∂²loss/∂z²
	Clipped    float64 // if not 0, |∂loss/∂z| stays below this however large a residual
	Quadratic  bool    // the Hessian does not depend on z
	Recedes    bool    // some row's loss may have no minimum
	NoMinimum  bool    // the loss only tends to 0, so separated classes have no finite optimum
}

// Response is what a loss is bound to, with an entry for each of a rank's rows.
type Response struct {
	Labels   []float64 // ±1 for a loss that classifies
	Weights  []float64 // they sum to 1 over all ranks; 0 leaves a row out
	Offsets  []float64 // nil is 0
	RiskSets *RiskSets // for Cox
	Classes  int       // for Multinomial
	// Centre, if not 0, is a label near all the others. Margins are then measured from LossKind.Margin of it, and keep their digits.
	Centre float64
}

// rows holds what all sums over rows share.
type rows struct{ y, v []float64 }

// span returns the labels and weights of as many rows as x has, from first.
func (r rows) span(x []float64, first int) (y, v []float64) {
	return r.y[first:][:len(x)], r.v[first:][:len(x)]
}

// less returns the rows with a number subtracted from each label.
func (r rows) less(centre float64) rows {
	if centre != 0 {
		r.y = slices.Clone(r.y)
		floats.AddConst(-centre, r.y)
	}
	return r
}

func (r rows) RowWeights() []float64 { return r.v }

func (r rows) RowMinimiser(i int) float64 { return r.y[i] }

func (r rows) Recession(dst []float64) { clear(dst) }

func (r rows) Separates(z []float64) bool {
	for i, margin := range z {
		if r.v[i] > 0 && !(r.y[i]*margin > 0) {
			return false
		}
	}
	return true
}

// Labels says which labels a loss accepts.
type Labels int

// The kinds of label.
const (
	Reals      Labels = iota
	Classes           // two classes, as ±1
	Counts            // not negative
	Sizes             // above 0
	Times             // not negative, and each with an event or censored
	Categories        // any number of classes, counted from 0
)

// LossKind is a line of the table of losses.
type LossKind struct {
	Name   string
	Labels Labels
	bind   func(r rows, centre, parameter float64) RowLoss
}

// These losses couple the margins.
var (
	Cox         = LossKind{Name: "cox", Labels: Times}
	Multinomial = LossKind{Name: "multinomial", Labels: Categories}
)

// Losses lists the others, which are sums over margins.
var Losses = []LossKind{
	{"logistic", Classes, func(r rows, _, _ float64) RowLoss { return logistic{r} }},
	{"squared", Reals, func(r rows, centre, _ float64) RowLoss { return squared{r.less(centre)} }},
	{"squared-hinge", Classes, func(r rows, _, _ float64) RowLoss { return squaredHinge{r} }},
	{"huber", Reals, func(r rows, centre, delta float64) RowLoss { return huber{r.less(centre), delta} }},
	{"poisson", Counts, newPoisson},
	{"gamma", Sizes, func(r rows, centre, _ float64) RowLoss { return newTweedie(r, centre, 2) }},
	{"tweedie", Counts, newTweedie},
}

// AllLosses lists every loss.
func AllLosses() []LossKind { return slices.Concat(Losses, []LossKind{Multinomial, Cox}) }

// Coupled reports whether the loss is not a sum over margins.
func (k LossKind) Coupled() bool { return k.Labels == Times || k.Labels == Categories }

// LossNamed returns a line of the table, or one without a name.
func LossNamed(name string) LossKind {
	return find(AllLosses(), func(k LossKind) bool { return k.Name == name })
}

func find[Kind LossKind | PenaltyKind](table []Kind, matches func(Kind) bool) (kind Kind) {
	if i := slices.IndexFunc(table, matches); i >= 0 {
		return table[i]
	}
	return kind
}

// LogLink reports whether a margin is the logarithm of the prediction.
func (k LossKind) LogLink() bool { return k.Labels == Counts || k.Labels == Sizes }

// Margin returns the margin that predicts a Response's Centre.
func (k LossKind) Margin(centre float64) float64 {
	if k.LogLink() && centre != 0 {
		return math.Log(centre)
	}
	return centre
}

// Bind returns the loss on some rows, whose slices it keeps. The parameter is huber's δ, or tweedie's power.
// For Cox it is collective.
func (k LossKind) Bind(r Response, parameter float64) Loss {
	switch k.Labels {
	case Times:
		return newCox(r)
	case Categories:
		return newMultinomial(r)
	}
	loss := k.bind(rows{r.Labels, r.Weights}, r.Centre, parameter)
	if r.Offsets != nil {
		return shifted{loss, r.Offsets}
	}
	return loss
}

const (
	// domainSlack is the relative rounding error by which a derivative may overstep the conjugate's domain.
	domainSlack = 1e-12
	// saturatedMargin is where exp(−|z|), about 1e-13, is lost in rounding.
	saturatedMargin = 30
)
