package glm

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
)

// Objective names the function to minimise. Its zero value is the lasso with an intercept, at L1Frac 0.01.
type Objective struct {
	// Loss is logistic, squared, squared-hinge, huber, poisson, gamma, tweedie, multinomial or cox. By default it is logistic for two
	// distinct labels or for ClassNames, and otherwise squared. Logistic and squared-hinge fit each of more classes against the rest.
	Loss         string
	HuberDelta   float64 // the residual at which the huber loss becomes linear; default 1
	TweediePower float64 // above 1 and below 2; default 1.5

	// Penalty is l1, group, none, l0, group-l0, mcp or scad. The default is l1, or group where groups are given.
	Penalty   string
	Concavity float64 // of mcp and scad; default 3 and 3.7
	// L1Frac gives l1 as a fraction of the smallest l1 that zeroes the model. With L2 alone, l1 is 0.
	// Path and CrossValidate take a Sequence in place of L1 and L1Frac.
	L1, L1Frac, L2 *float64
	// L1Ratio, in place of L2, sets l2 = l1·(1 − L1Ratio)/L1Ratio. Along a path it may be 0, for ridge.
	L1Ratio *float64

	GroupSize int          // groups of so many consecutive features; or else
	Groups    List[string] // a group's name for each feature
	// PenaltyWeights has a factor on l1 for each feature, or for each group in the order of first appearance.
	// The default is the square root of its size.
	PenaltyWeights List[float64]

	// NonNegative and Bounds confine the weights, but not the intercept. A weight keeps to all that apply to it.
	NonNegative bool
	Bounds      []Bound

	NoIntercept bool
	Standardize bool // penalise as if each column had standard deviation 1; coefficients stay in the data's units

	Balanced     bool               // give all classes the same total weight; or else
	ClassWeights map[string]float64 // a factor for each label named
}

// A List calls each with n entries, in order. It is called once, on rank 0, and no other rank need hold it.
type List[T string | float64] func(n int, each func(T)) error

// ListOf returns a List of the given entries.
func ListOf[T string | float64](entries ...T) List[T] {
	return func(_ int, each func(T)) error {
		for _, entry := range entries {
			each(entry)
		}
		return nil
	}
}

// read numbers the entries, and holds the list to its length and its numbers to their range.
func (l List[T]) read(field string, n int, valid func(T) bool, each func(int, T)) (err error) {
	count := 0
	failure := l(n, func(entry T) {
		if err == nil && valid != nil && !valid(entry) {
			err = fault.Inputf("entry %d of `%s` cannot be %v", count, field, entry)
		} else if count < n {
			each(count, entry)
		}
		count++
	})
	if count != n {
		err = fault.Inputf("`%s` has %d entries, but needs %d", field, count, n)
	}
	return cmp.Or(failure, err)
}

const (
	defaultL1Frac = 0.01
	defaultCount  = 100
	defaultPower  = 1.5
	maxCount      = 100_000
	// A sequence ends at these fractions, as glmnet's does. Below the second, a wide model only interpolates.
	tallMinFrac, wideMinFrac = 1e-4, 1e-2
)

// Resolve returns the objective with the defaults that do not depend on the data, or an ErrInput.
// Exactly one of L1 and L1Frac is then set.
func (o Objective) Resolve() (Objective, error) {
	hasGroups := o.GroupSize != 0 || o.Groups != nil
	if hasGroups {
		o.Penalty = cmp.Or(o.Penalty, "group")
	}
	o.Penalty = cmp.Or(o.Penalty, "l1")
	if o.multinomial() && o.penaltyKind().Grouped && !hasGroups { // a group holds its features' weights in every class
		o.GroupSize = 1
	}
	if o.Loss == "huber" {
		o.HuberDelta = cmp.Or(o.HuberDelta, 1)
	}
	if o.Loss == "tweedie" {
		o.TweediePower = cmp.Or(o.TweediePower, defaultPower)
	}
	if o.survival() { // the loss ignores the intercept, so the model has none, and the solver's only centres the columns
		o.NoIntercept = false
	}
	l1, fraction := valueOf(o.L1), valueOf(o.L1Frac)
	switch {
	case o.Loss != "" && o.lossKind().Name == "":
		return o, fault.Inputf("no loss is called %q", o.Loss)
	case o.penaltyKind().Name == "":
		return o, fault.Inputf("no penalty is called %q", o.Penalty)
	case !allNonNegative(l1, fraction, valueOf(o.L2), o.HuberDelta, o.Concavity, float64(o.GroupSize)):
		return o, fault.Inputf("`L1`, `L1Frac`, `L2`, `HuberDelta`, `Concavity` and `GroupSize` must be finite and not negative")
	case !allNonNegative(slices.Collect(maps.Values(o.ClassWeights))...) || o.Balanced && o.ClassWeights != nil:
		return o, fault.Inputf("`ClassWeights` must be finite and not negative, and cannot go with `Balanced`")
	case o.HuberDelta != 0 && o.Loss != "huber":
		return o, fault.Inputf("`HuberDelta` needs `Loss` huber")
	case o.TweediePower != 0 && o.Loss != "tweedie":
		return o, fault.Inputf("`TweediePower` needs `Loss` tweedie")
	case o.Loss == "tweedie" && !(o.TweediePower > 1 && o.TweediePower < 2):
		return o, fault.Inputf("`TweediePower` must be above 1 and below 2; those two are `Loss` poisson and gamma")
	case !(valueOf(o.L1Ratio) >= 0 && valueOf(o.L1Ratio) <= 1):
		return o, errRatio
	case o.L1Ratio != nil && (o.L2 != nil || o.Penalty == "none"):
		return o, fault.Inputf("`L1Ratio` sets l2 from l1, so it goes with neither `L2` nor `Penalty` none")
	case o.GroupSize != 0 && o.Groups != nil:
		return o, fault.Inputf("`GroupSize` and `Groups` both give the groups: give one of them")
	case hasGroups && !o.penaltyKind().Grouped:
		return o, fault.Inputf("`Penalty` %s has no groups: leave out `Groups`, or use `Penalty` group", o.Penalty)
	case o.bounded() && o.Penalty != "l1" && o.Penalty != "none":
		return o, fault.Inputf("`NonNegative` and `Bounds` need `Penalty` l1 or none, not %s", o.Penalty)
	case o.PenaltyWeights != nil && o.Penalty == "none":
		return o, fault.Inputf("`Penalty` none has nothing for `PenaltyWeights` to weigh")
	case o.Concavity != 0 && o.Penalty != "mcp" && o.Penalty != "scad":
		return o, fault.Inputf("`Concavity` needs `Penalty` mcp or scad")
	case o.Concavity != 0 && o.Penalty == "scad" && o.Concavity <= 2:
		return o, fault.Inputf("`Concavity` must be above 2 for scad")
	case o.L1 != nil && o.L1Frac != nil:
		return o, errTwoStrengths
	case o.Penalty == "none" && l1+fraction > 0:
		return o, fault.Inputf("`Penalty` none has no l1: leave out one or the other")
	case fraction > 0:
	case o.L1 != nil || o.L1Frac != nil || o.L2 != nil || o.Penalty == "none":
		o.L1, o.L1Frac = &l1, nil
	default:
		o.L1Frac = new(defaultL1Frac)
	}
	return o, nil
}

var (
	errTwoStrengths = fault.Inputf("`L1` and `L1Frac` both set l1: give one of them")
	errRatio        = fault.Inputf("`L1Ratio` must be from 0 to 1")
)

func (o *Objective) lossKind() objective.LossKind { return objective.LossNamed(o.Loss) }

func (o *Objective) penaltyKind() objective.PenaltyKind { return objective.PenaltyNamed(o.Penalty) }

// Sequence says which l1 values a path has: those given, or fractions of the smallest l1 that zeroes the
// model, or by default Count values that fall geometrically from that one to MinFrac of it.
type Sequence struct {
	L1, L1Frac []float64 // in any order
	L2         []float64 // in their place for ridge, where L1Ratio is 0
	Count      int       // default 100
	MinFrac    float64   // default 0.0001, or 0.01 with more features than rows
	// EarlyStop ends the sequence once the fit has saturated, or the held-out error has clearly turned up.
	EarlyStop bool
}

// Resolve returns the sequence with its values distinct and falling, or with its Count, or an ErrInput.
func (s Sequence) Resolve(o Objective) (Sequence, error) {
	s.L1, s.L1Frac, s.L2 = falling(s.L1), falling(s.L1Frac), falling(s.L2)
	switch listed := s.L1 != nil || s.L1Frac != nil || s.L2 != nil; {
	case o.Penalty == "none":
		return s, fault.Inputf("`Penalty` none has no l1 to vary; use `Fit`, or for ridge `L1Ratio` 0 in its place")
	case !allNonNegative(slices.Concat(s.L1, s.L1Frac, s.L2, []float64{s.MinFrac, float64(s.Count)})...):
		return s, fault.Inputf("a sequence's numbers must be finite and not negative")
	case s.L1 != nil && s.L1Frac != nil:
		return s, errTwoStrengths
	case s.L2 != nil && (s.L1 != nil || s.L1Frac != nil):
		return s, fault.Inputf("a sequence's `L2` takes the place of `L1` and `L1Frac`")
	case listed && (s.Count != 0 || s.MinFrac != 0):
		return s, fault.Inputf("`L1` and `L1Frac` list the values, so leave out `Count` and `MinFrac`")
	case s.MinFrac >= 1:
		return s, fault.Inputf("`MinFrac` must be below 1")
	case s.Count > maxCount:
		return s, fault.Inputf("`Count` must be at most %d", maxCount)
	case !listed:
		s.Count = cmp.Or(s.Count, defaultCount)
	}
	return s, nil
}

// fractions returns a resolved sequence's fractions, if it has no L1.
func (s *Sequence) fractions(wide bool) []float64 {
	last := cmp.Or(s.MinFrac, tallMinFrac)
	if wide {
		last = cmp.Or(s.MinFrac, wideMinFrac)
	}
	fractions := s.L1Frac
	for k := range s.Count {
		fractions = append(fractions, math.Pow(last, float64(k)/float64(max(1, s.Count-1))))
	}
	return fractions
}

func falling(values []float64) []float64 {
	sorted := slices.Compact(slices.Sorted(slices.Values(values)))
	slices.Reverse(sorted)
	return sorted
}

func allNonNegative(values ...float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return !nonNegative(x) })
}

func valueOf(x *float64) float64 { return *cmp.Or(x, new(0.0)) }
