package newton

import (
	"math"

	"proxfit/internal/halo"
	"proxfit/internal/optim"
	"proxfit/mpi"
)

// nested improves a diagonal Hessian for columns that lie within others. A parent less its children is nearly zero, so
// along that direction only l2 is left. With β = H_pc/H_cc it takes parent − Σ β·child for the parent's column, which
// makes each family orthogonal. This is a sparse approximate inverse, as in Kolotilina and Yeremin, "Factorized sparse
// approximate inverse preconditionings I". All methods are collective.
type nested struct {
	*halo.Nesting
	comm *mpi.Comm
	beta []float64 // by child; 0 where it or its parent is in the dense block

	sums   [2][]float64 // scratch, by parent
	values []float64
}

// findNested looks among some columns, unless memory is too short for the copy of them that this takes.
func (it *ownedIterate) findNested(among []int32, limits halo.NestingLimits) *nested {
	const bytesPerEntry = 4
	if it.Max(optim.Indicator(!it.Fits(bytesPerEntry*float64(it.Matrix.Stored())))) > 0 {
		among = nil
	}
	return &nested{Nesting: it.Matrix.(*halo.Matrix).FindNesting(among, limits, it.Team), comm: it.Comm}
}

// overChildren returns for each owned parent a sum over its children, in a buffer.
func (n *nested) overChildren(sums *[]float64, term func(k int, column int32) float64) []float64 {
	*sums = resize(*sums, len(n.Parents))
	n.Sum(*sums, func(local []float64) {
		clear(local)
		for k, child := range n.Children {
			local[child.Parent] += term(k, child.Column)
		}
	})
	n.comm.Charge(mpi.Work{Sparse: 4 * len(n.Children)})
	return *sums
}

// toChildren visits each owned child with a value of its parent's.
func (n *nested) toChildren(of func(k int, column int32) float64, visit func(k int, column int32, value float64)) {
	n.values = resize(n.values, len(n.Parents))
	for k, j := range n.Parents {
		n.values[k] = of(k, j)
	}
	values := n.Scatter(n.values)
	for k, child := range n.Children {
		visit(k, child.Column, values[child.Parent])
	}
	n.comm.Charge(mpi.Work{Sparse: 8 * (len(n.Children) + len(n.Parents))})
}

// measure takes the loss's diagonal, which is negative for the dense block's members, and replaces each parent's entry by its Schur complement.
func (n *nested) measure(diagonal []float64, l2 float64) {
	n.beta = resize(n.beta, len(n.Children))
	cross := make([]float64, len(n.Children)) // H_pc
	n.toChildren(func(_ int, j int32) float64 { return diagonal[j] }, func(k int, j int32, parent float64) {
		if parent > 0 && diagonal[j] > 0 {
			cross[k] = n.Children[k].Share * diagonal[j]
			n.beta[k] = cross[k] / (diagonal[j] + l2)
		}
	})
	covered := n.overChildren(&n.sums[0], func(k int, _ int32) float64 { return cross[k] })
	left := n.overChildren(&n.sums[1], func(k int, _ int32) float64 { return cross[k] * (1 - n.beta[k]) })
	for k, j := range n.Parents {
		if diagonal[j] > 0 { // Share counts rows without their weights, so too much may seem covered
			diagonal[j] = math.Abs(diagonal[j]-covered[k]) + left[k]
		}
	}
}

// correct takes v = step·q, and calls add with what makes it M⁻¹q. It returns this rank's term of y·M⁻¹y − y·step·y.
func (n *nested) correct(v, step, y []float64, add func(j int32, by float64)) (excess float64) {
	qs := n.overChildren(&n.sums[0], func(k int, j int32) float64 { return n.beta[k] * v[j] / positive(step[j]) })
	ys := n.overChildren(&n.sums[1], func(k int, j int32) float64 { return n.beta[k] * y[j] })
	n.toChildren(func(k int, j int32) float64 {
		add(j, -step[j]*qs[k])
		excess += step[j] * ys[k] * (ys[k] - 2*y[j])
		return v[j]
	}, func(k int, j int32, parent float64) { add(j, -n.beta[k]*parent) })
	return excess
}
