package fit

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/fault"
	"proxfit/internal/problem"
	"proxfit/kernels"
	"proxfit/mpi"
)

// maxClasses is where labels stop being taken for classes.
const maxClasses = 10000

// readLabels settles the loss and the classes, and refuses labels that do not suit the loss.
// The labels of two classes become ±1.
func (r *run) readLabels() error {
	lowest, highest, between := r.data.labelRange()
	text := r.data.schema.Classes != nil
	name := r.cfg.Loss
	switch {
	case name != "":
	case lowest == highest:
		return fault.Inputf("every row has the label %s, so there is one class only; for a regression, add --loss squared", r.data.labelName(lowest))
	case text:
		name = r.defaultLoss("logistic", "the labels are text")
	case between:
		name = r.defaultLoss("squared", "there are more than two distinct labels; --loss logistic would take them for classes")
	default:
		name = r.defaultLoss("logistic", "there are two distinct labels")
	}
	r.loss, _ = lossNamed(name)
	switch classifies := r.loss.Targets == problem.Classes; {
	case classifies && lowest == highest:
		return fault.Inputf("every row has the label %s: the %s loss needs two classes, and there is one class only", r.data.labelName(lowest), name)
	case classifies && between:
		return r.findClasses()
	case classifies:
		r.classes = []float64{lowest, highest}
		setSigns(r.data.labels, r.data.labels, highest)
	case text:
		return fault.Inputf("the %s loss needs numbers for labels, but these are text, such as %s", name, r.data.labelName(lowest))
	case r.cfg.Balanced || r.cfg.ClassWeights != nil:
		return fault.Inputf("--class-weights needs a loss that classifies, such as --loss logistic, not %s", name)
	case r.loss.Targets == problem.Counts && lowest < 0:
		return fault.Inputf("the %s loss needs labels that are not negative, but one is %g", name, lowest)
	case r.loss.Targets == problem.Counts && highest == 0:
		return fault.Inputf("every label is 0, so the %s loss has no finite optimum", name)
	}
	return nil
}

func (r *run) defaultLoss(name, reason string) string {
	r.notef("loss %s, because %s", name, reason)
	return name
}

// labelRange returns the extreme labels, and whether there is any other.
func (s *share) labelRange() (lowest, highest float64, between bool) {
	lowest, highest = math.Inf(1), math.Inf(-1)
	for _, y := range s.labels {
		if y < lowest || y > highest { // rare, and much cheaper than min and max
			lowest, highest = min(lowest, y), max(highest, y)
		}
	}
	ends := []float64{-lowest, highest}
	s.reduceRows(mpi.Max, ends)
	lowest, highest = 0-ends[0], ends[1]+0 // never −0
	others := []float64{0}
	if slices.ContainsFunc(s.labels, func(y float64) bool { return min(y-lowest, highest-y) > 0 }) {
		others[0] = 1
	}
	s.sumRows(others)
	return lowest, highest, others[0] > 0
}

func (r *run) findClasses() error {
	r.classes = r.data.distinctLabels(maxClasses + 1)
	if len(r.classes) > maxClasses {
		return fault.Inputf("there are more than %d distinct labels, too many to be classes; for a regression use --loss squared", maxClasses)
	}
	if label, found := find(r.classes, func(y float64) bool { return y != math.Trunc(y) }); found {
		return fault.Inputf("the %d distinct labels, such as %g, look like measurements and not classes; for a regression use --loss squared", len(r.classes), label)
	}
	r.notef("%d classes: fitting each against the rest", len(r.classes))
	return nil
}

// distinctLabels returns the labels of all ranks, ascending. It stops looking once it has enough.
func (s *share) distinctLabels(enough int) []float64 {
	seen := map[float64]bool{}
	add := func(labels []float64) []float64 {
		for _, y := range labels {
			if len(seen) < enough {
				seen[y+0] = true
			}
		}
		return slices.Sorted(maps.Keys(seen))
	}
	labels := add(s.labels)
	if s.allRows {
		return labels
	}
	for _, part := range s.comm.Gather(0, packFloats(labels)) {
		labels = add(unpackFloats(part))
	}
	return unpackFloats(s.comm.Bcast(0, packFloats(labels)))
}

func packFloats(x []float64) []byte {
	var packed []byte
	for _, v := range x {
		packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(v))
	}
	return packed
}

func unpackFloats(packed []byte) []float64 {
	var x []float64
	for word := range slices.Chunk(packed, 8) {
		x = append(x, math.Float64frombits(binary.LittleEndian.Uint64(word)))
	}
	return x
}

// labelName returns a label as the data writes it.
func (s *share) labelName(label float64) string {
	if s.schema.Classes != nil {
		return s.schema.Classes[int(label)]
	}
	return strconv.FormatFloat(label, 'f', -1, 64)
}

// scores returns how many vectors the model has: one, unless each class is fitted against the rest.
func (r *run) scores() int {
	if len(r.classes) > 2 {
		return len(r.classes)
	}
	return 1
}

// className names the class that a score sets against the rest, or is "" where there is only one score.
func (r *run) className(score int) string {
	if r.scores() == 1 {
		return ""
	}
	return r.data.labelName(r.classes[score])
}

// targets returns what a score should fit on this rank's rows.
func (r *run) targets(score int) []float64 {
	if r.scores() == 1 {
		return r.data.labels
	}
	targets := kernels.Alloc[float64](len(r.data.labels))
	setSigns(targets, r.data.labels, r.classes[score])
	return targets
}

// setSigns sets dst to 1 where a label is the positive one, and to −1 elsewhere. dst may alias labels.
func setSigns(dst, labels []float64, positive float64) {
	for i, y := range labels {
		sign := -1
		if y == positive {
			sign = 1
		}
		dst[i] = float64(sign)
	}
}

// classOf returns the class of one of this rank's rows, which for a regression is 0.
func (r *run) classOf(row int) int {
	if len(r.classes) == 2 {
		return int(r.data.labels[row]+1) / 2
	}
	class, _ := slices.BinarySearch(r.classes, r.data.labels[row])
	return class
}

// classNamed finds a class by its label, written as text or as any form of its number.
func (r *run) classNamed(name string) (int, error) {
	number, err := strconv.ParseFloat(name, 64)
	names := make([]string, len(r.classes))
	for class, label := range r.classes {
		names[class] = r.data.labelName(label)
		if names[class] == name || err == nil && r.data.schema.Classes == nil && number == label {
			return class, nil
		}
	}
	const shown = 12
	if len(names) > shown {
		names = append(names[:shown], "…")
	}
	return 0, fmt.Errorf("no row has the label %q; the labels are %s", name, strings.Join(names, ", "))
}
