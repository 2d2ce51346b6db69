package glm

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/memory"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// A response is this rank's labels and row weights.
type response struct {
	*optim.Share
	labels           []float64
	given            []float64 // the caller's weights
	weighted         bool      // some rank has those
	offsets, groups  []float64 // the latter are the caller's folds
	shifted, grouped bool      // some rank has these
	events           []float64
	censored         bool     // some rank has those
	names            []string // of the classes, if the labels are indices

	classes  []float64 // ascending; nil for a regression
	together bool      // the classes are fitted in one solve
	riskSets *objective.RiskSets
	centre   float64   // see objective.Response
	weights  []float64 // with the classes' factors; they sum to 1 over all rows
}

// findSides is collective, and notes what the rows have besides labels.
func (r *response) findSides(rows *partition.Rows) {
	present := []float64{float64(len(rows.Weights)), float64(len(rows.Offsets)), float64(len(rows.Folds)), float64(len(rows.Events))}
	r.Comm.Allreduce(mpi.Max, present)
	r.weighted, r.shifted, r.grouped, r.censored = present[0] > 0, present[1] > 0, present[2] > 0, present[3] > 0
	r.offsets, r.groups, r.events = rows.Offsets, rows.Folds, rows.Events
}

// maxClasses is where labels stop being taken for classes.
const maxClasses = 10000

// read settles the objective's loss, the classes and the weights, and refuses labels that do not suit the loss.
func (r *response) read(o *Objective, note func(string)) error {
	lowest, highest, between := r.labelRange()
	text, reason := r.names != nil, ""
	switch {
	case r.censored != o.survival():
		return fault.Inputf("`Loss` cox needs `Events`, and no other loss takes them")
	case o.Loss != "":
	case lowest == highest:
		return fault.Inputf("every row has the label %s, so there is one class only; for a regression, add `Loss` squared", r.labelName(lowest))
	case text:
		o.Loss, reason = "logistic", "the labels are text"
	case between:
		o.Loss, reason = "squared", "there are more than two distinct labels; `Loss` logistic would take them for classes"
	default:
		o.Loss, reason = "logistic", "there are two distinct labels"
	}
	if reason != "" {
		note("loss " + o.Loss + ", because " + reason)
	}
	name, kind := o.Loss, o.lossKind().Labels
	r.together = o.multinomial()
	switch classifies := kind == objective.Classes || r.together; {
	case classifies && lowest == highest:
		return fault.Inputf("every row has the label %s: the %s loss needs two classes, and there is one class only", r.labelName(lowest), name)
	case classifies && (between || r.together) && r.shifted:
		return fault.Inputf("an offset is added to one score, but here each class has its own")
	case classifies && between:
		if err := r.findClasses(); err != nil {
			return err
		}
		if !r.together {
			note(fmt.Sprintf("%d classes: fitting each against the rest", len(r.classes)))
		}
	case classifies:
		r.classes = []float64{lowest, highest}
	case text:
		return fault.Inputf("the %s loss needs numbers for labels, but these are text, such as %s", name, r.labelName(lowest))
	case o.Balanced || o.ClassWeights != nil:
		return fault.Inputf("`ClassWeights` needs a loss that classifies, such as `Loss` logistic, not %s", name)
	case kind == objective.Counts && lowest < 0:
		return fault.Inputf("the %s loss needs labels that are not negative, but one is %g", name, lowest)
	case kind == objective.Times && lowest < 0:
		return fault.Inputf("the cox loss needs times that are not negative, but one is %g", lowest)
	case kind == objective.Times:
		if err := r.weigh(o); err != nil {
			return err
		}
		return r.findRiskSets()
	case kind == objective.Sizes && lowest <= 0:
		return fault.Inputf("the %s loss needs labels above 0, but one is %g; `Loss` tweedie takes zeros", name, lowest)
	case kind == objective.Counts && highest == 0:
		return fault.Inputf("every label is 0, so the %s loss has no finite optimum", name)
	}
	if r.shifted && kind == objective.Reals { // the loss is of their difference, which may have far more digits than a margin
		r.labels, r.offsets, r.shifted = floats.SubTo(make([]float64, len(r.labels)), r.labels, r.offsets), nil, false
		lowest, highest, _ = r.labelRange()
	}
	if r.classes == nil && !o.NoIntercept && !r.shifted {
		r.findCentre(lowest, highest)
	}
	return r.weigh(o)
}

// findCentre takes the extreme labels, and sets a centre if those with weight lie far from zero.
func (r *response) findCentre(lowest, highest float64) {
	if r.weighted {
		ends := []float64{math.Inf(-1), math.Inf(-1)}
		for i, y := range r.labels {
			if r.given[i] > 0 {
				ends[0], ends[1] = max(ends[0], -y), max(ends[1], y)
			}
		}
		r.ReduceRows(mpi.Max, ends)
		lowest, highest = -ends[0], ends[1]
	}
	if highest-lowest < narrow*math.Abs(lowest) {
		r.centre = lowest + (highest-lowest)/2
	}
}

// labelRange returns the extreme labels, and whether there is any other.
func (r *response) labelRange() (lowest, highest float64, between bool) {
	lowest, highest = math.Inf(1), math.Inf(-1)
	for _, y := range r.labels {
		if y < lowest || y > highest { // rare, and much cheaper than min and max
			lowest, highest = min(lowest, y), max(highest, y)
		}
	}
	ends := []float64{-lowest, highest}
	r.ReduceRows(mpi.Max, ends)
	lowest, highest = 0-ends[0], ends[1]+0 // never −0
	between = slices.ContainsFunc(r.labels, func(y float64) bool { return min(y-lowest, highest-y) > 0 })
	return lowest, highest, r.SumRows(optim.Indicator(between)) > 0
}

func (r *response) findClasses() error {
	r.classes = r.distinct(r.labels, maxClasses+1)
	if len(r.classes) > maxClasses {
		return fault.Inputf("there are more than %d distinct labels, too many to be classes; for a regression use `Loss` squared", maxClasses)
	}
	if k := slices.IndexFunc(r.classes, func(y float64) bool { return y != math.Trunc(y) }); k >= 0 {
		return fault.Inputf("the %d distinct labels, such as %g, look like measurements and not classes; for a regression use `Loss` squared", len(r.classes), r.classes[k])
	}
	return nil
}

// distinct returns the values that all ranks' rows have, ascending. It stops looking once it has enough.
func (r *response) distinct(values []float64, enough int) []float64 {
	seen := map[float64]bool{}
	add := func(labels []float64) []float64 {
		for _, y := range labels {
			if len(seen) < enough {
				seen[y+0] = true
			}
		}
		return slices.Sorted(maps.Keys(seen))
	}
	labels := add(values)
	if r.ByColumns {
		return labels
	}
	for _, part := range r.Comm.Gather(0, memory.Bytes(labels)) {
		labels = add(memory.Recast[float64](part))
	}
	return memory.Recast[float64](r.Comm.Bcast(0, memory.Bytes(labels)))
}

// labelName returns a label as the data writes it.
func (r *response) labelName(label float64) string {
	if r.names != nil {
		return r.names[int(label)]
	}
	return strconv.FormatFloat(label, 'f', -1, 64)
}

// vectors returns how many are fitted: one, unless each class is fitted against the rest.
func (r *response) vectors() int {
	if len(r.classes) > 2 && !r.together {
		return len(r.classes)
	}
	return 1
}

// className names the class that a vector sets against the rest, or is "" where there is only one vector.
func (r *response) className(vector int) string {
	if r.vectors() == 1 {
		return ""
	}
	return r.labelName(r.classes[vector])
}

// targets returns what a vector should fit: the labels, the classes' numbers, or 1 for its class and −1 for the rest.
func (r *response) targets(vector int) []float64 {
	if r.classes == nil {
		return r.labels
	}
	if r.together {
		numbers := make([]float64, len(r.labels))
		for i := range numbers {
			numbers[i] = float64(r.classOf(i))
		}
		return numbers
	}
	targets, positive := kernels.Alloc[float64](len(r.labels)), r.classes[len(r.classes)-r.vectors()+vector]
	for i, y := range r.labels {
		sign := -1 // an integer compiles without a branch
		if y == positive {
			sign = 1
		}
		targets[i] = float64(sign)
	}
	return targets
}

// classOf returns the class of one of this rank's rows, which for a regression is 0.
func (r *response) classOf(row int) int {
	class, _ := slices.BinarySearch(r.classes, r.labels[row])
	return class
}

// classNamed finds a class by its label, written as text or as any form of its number.
func (r *response) classNamed(name string) (int, error) {
	number, err := strconv.ParseFloat(name, 64)
	names := make([]string, len(r.classes))
	for class, label := range r.classes {
		names[class] = r.labelName(label)
		if names[class] == name || err == nil && r.names == nil && number == label {
			return class, nil
		}
	}
	const shown = 12
	if len(names) > shown {
		names = append(names[:shown], "…")
	}
	return 0, fmt.Errorf("no row has the label %q; the labels are %s", name, strings.Join(names, ", "))
}
