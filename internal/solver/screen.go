package solver

import (
	"math"

	"proxfit/internal/problem"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

const (
	// slack bounds the error of a rounded gradient, as a share of each unit's penalty.
	slack = 0.25
	// saturated stands for a rounded value that is too large for two bytes, or not a number.
	saturated = 1<<13 - 1
)

// Screen is Certify for a fraction of the bytes. The gap does not depend on a unit whose gradient
// is within its penalty, and a gradient rounded to a byte proves that of most units. Only the other
// features, the suspects, are summed exactly; elsewhere Gradient is off by up to a quarter of the penalty.
func (c *Certifier) Screen(point problem.Point) Certificate {
	if c.knows(point) {
		return c.certificate()
	}
	c.setMargins(point)
	return c.ScreenAt(point, c.z)
}

// ScreenAt is Screen for a caller that has its rows' margins at the point.
func (c *Certifier) ScreenAt(point problem.Point, z []float64) Certificate {
	t := c.task
	if c.free == nil || t.Penalty.L1 == 0 || 2*len(point.Index) > t.Features {
		return c.CertifyAt(point, z)
	}
	copy(c.z, z)
	c.differentiateLocally(point)
	c.known = false // the proof would not hold for a smaller l1

	rounded := c.sumRounded()
	var suspects []int32
	if t.Root() {
		suspects = t.suspects(rounded)
	}
	suspects = t.ShareFeatures(suspects)
	exact := make([]float64, len(suspects))
	for k, j := range suspects {
		exact[k] = c.gradient[j]
	}
	if t.Comm.ReduceSparse(0, exact); t.Root() {
		copy(c.gradient, rounded)
		for k, j := range suspects {
			c.gradient[j] = exact[k]
		}
	}
	return c.certificate()
}

// sumRounded returns, on rank 0, the sum of the ranks' gradients, of which the others' are rounded.
func (c *Certifier) sumRounded() []float64 {
	t := c.task
	var message []byte
	if !t.Root() {
		message = t.round(c.gradient)
	}
	messages := t.Comm.Gather(0, message)
	if !t.Root() {
		return nil
	}
	sum, r := make([]float64, t.Features), t.Comm.Codec().NewReader()
	var index []int32
	for _, message := range messages[1:] {
		r.Reset(message)
		index = r.Indices(index, t.Features)
		for _, j := range index {
			if quanta := r.Int(); quanta == saturated {
				sum[j] = math.NaN()
			} else {
				sum[j] += float64(quanta)
			}
		}
		MustDecode(r)
		t.Comm.Charge(mpi.Work{Sparse: len(index)})
	}
	for j, own := range c.gradient {
		sum[j] = own + sum[j]*t.quantum(j)
	}
	return sum
}

// quantum is the multiple to which a feature's gradient is rounded. Half of it from each rank and
// each member of a unit adds up to the slack. It is 0 without a penalty, so those features saturate.
func (t *Task) quantum(feature int) float64 {
	unit := t.Penalty.UnitOf(feature)
	quantum := 2 * slack * t.Penalty.L1 * t.Penalty.Weight(unit) / float64(max(t.Comm.Size()-1, 1))
	if groups := t.Penalty.Groups; groups != nil {
		quantum /= math.Sqrt(float64(len(groups.Members(unit))))
	}
	return quantum
}

func (t *Task) round(gradient []float64) []byte {
	var quanta wire.Sparse
	for j, g := range gradient {
		if g == 0 {
			continue
		}
		q := math.RoundToEven(g / t.quantum(j))
		if !(math.Abs(q) < saturated) {
			q = saturated
		}
		if q != 0 {
			quanta.Index, quanta.Value = append(quanta.Index, int32(j)), append(quanta.Value, q)
		}
	}
	w := t.Comm.Codec().NewWriter()
	w.Indices(quanta.Index, t.Features)
	for _, q := range quanta.Value {
		w.Int(int(q))
	}
	t.Comm.Charge(mpi.Work{Dense: t.Features, Sparse: len(quanta.Index)})
	return w.Bytes()
}

// suspects returns the features of the units that a rounded gradient does not prove to be within their penalty.
func (t *Task) suspects(rounded []float64) []int32 {
	p := t.Penalty
	return t.FeaturesOf(func(unit int) bool { return !(p.Size(rounded, unit) < (1-slack)*p.L1*p.Weight(unit)) })
}

// FeaturesOf returns the ascending features of the chosen units.
func (t *Task) FeaturesOf(chosen func(unit int) bool) []int32 {
	verdicts := make([]bool, t.Penalty.Units(t.Features))
	for unit := range verdicts {
		verdicts[unit] = chosen(unit)
	}
	var features []int32
	for j := range t.Features {
		if verdicts[t.Penalty.UnitOf(j)] {
			features = append(features, int32(j))
		}
	}
	return features
}

// ShareFeatures returns rank 0's ascending features on every rank.
func (t *Task) ShareFeatures(features []int32) []int32 {
	w, r := t.Comm.Codec().NewWriter(), t.Comm.Codec().NewReader()
	w.Indices(features, t.Features)
	r.Reset(t.Comm.Bcast(0, w.Bytes()))
	features = r.Indices(nil, t.Features)
	MustDecode(r)
	return features
}
