package kernels

import (
	"math"
	"slices"
)

// Kronecker is the matrix [1 A] ⊗ I, or some of its columns, which gives each row of A a score for each of K classes in
// one pass. Row i·K + c is row i's score for class c, and column j·K + c is the weight of column j of [1 A] in that class.
//
// Its second moments are those of the softmax: the K weights u of a row stand for the matrix diag(u) − u·uᵀ/Σu.
// One goroutine uses it at a time.
type Kronecker struct {
	base    RowBlock
	classes int
	stride  int     // of the lines that the products work on: classes, or in a selection whole registers
	ones    int     // 1 if the column of ones is there
	picked  []int32 // where a selection's columns lie in the lines; nil is everywhere

	all, sums []float64 // scratch, by column before picking
	identity  []int32   // the indices of a dense row
}

// lanes is the number of classes in the widest register.
const lanes = 8

// NewKronecker takes a matrix of this package, which it never changes. Without intercepts, the ones are left out.
func NewKronecker(a RowBlock, classes int, intercepts bool) *Kronecker {
	k := &Kronecker{base: a, classes: classes, stride: classes}
	if intercepts {
		k.ones = 1
	}
	switch a.(type) {
	case *Dense, copiedRows:
		_, cols := a.Dims()
		for j := range cols {
			k.identity = append(k.identity, int32(j))
		}
	}
	return k
}

// width is the length of all lines.
func (a *Kronecker) width() int {
	_, cols := a.base.Dims()
	return (cols + a.ones) * a.stride
}

// Dims implements [Products].
func (a *Kronecker) Dims() (rows, cols int) {
	rows, _ = a.base.Dims()
	if a.picked != nil {
		return rows * a.classes, len(a.picked)
	}
	return rows * a.classes, a.width()
}

// Stored implements [Products]. It counts an entry once for each register of classes, which is what a product costs.
func (a *Kronecker) Stored() int {
	rows, _ := a.base.Dims()
	return (a.base.Stored() + a.ones*rows) * ((a.classes + lanes - 1) / lanes)
}

func (a *Kronecker) row(i int, buffer *[]float64) ([]int32, []float64) {
	switch base := a.base.(type) {
	case *Dense:
		return a.identity, base.row(i)
	case copiedRows:
		return a.identity, base.row(i, buffer)
	case *PackedCSR:
		return base.Index[base.Start[i]:base.Start[i+1]], base.Value.view(base.Start[i], base.Start[i+1], buffer)
	}
	return a.base.(*CSR).row(i)
}

// MulVec implements [Products].
func (a *Kronecker) MulVec(dst, x []float64, t *Team) {
	checkShape(a, dst, x)
	if a.picked != nil {
		all := resize(&a.all, a.width())
		clear(all)
		for k, j := range a.picked {
			all[j] = x[k]
		}
		x = all
	}
	t.do(operation{kernel: kroneckerDotsPart, threads: t.threadsFor(a.Stored()), kronecker: a, dst: dst, x: x})
}

func kroneckerDotsPart(op *operation, thread int) {
	a := op.kronecker
	intercepts, weights, z := op.x[:a.ones*a.stride], op.x[a.ones*a.stride:], op.work(thread, a.stride)
	lo, hi := Span(len(op.dst)/a.classes, op.threads, thread)
	for i := lo; i < hi; i++ {
		clear(z[copy(z, intercepts):])
		index, value := a.row(i, &op.team.members[thread].scratch.wide)
		combineLines(z, index, value, weights)
		copy(op.dst[i*a.classes:][:a.classes], z)
	}
}

// MulTransVec implements [Products].
func (a *Kronecker) MulTransVec(dst, r []float64, t *Team) { a.sumPowers(dst, r, 1, t) }

// sumPowers is MulTransVec with each non-zero entry raised to the power 0, 1 or 2.
func (a *Kronecker) sumPowers(dst, r []float64, power int, t *Team) {
	checkShape(a, r, dst)
	sums := dst
	if a.picked != nil {
		sums = resize(&a.sums, a.width())
	}
	t.sum(operation{kernel: kroneckerSumsPart, threads: t.threadsFor(a.Stored()), kronecker: a, dst: sums, x: r, power: power})
	for k, j := range a.picked {
		dst[k] = sums[j]
	}
}

func kroneckerSumsPart(op *operation, thread int) {
	a, dst := op.kronecker, op.partial(thread)
	intercepts, weights, r := dst[:a.ones*a.stride], dst[a.ones*a.stride:], op.work(thread, a.stride)
	clear(r)
	var powers []float64
	lo, hi := Span(len(op.x)/a.classes, op.threads, thread)
	for i := lo; i < hi; i++ {
		copy(r, op.x[i*a.classes:][:a.classes])
		index, value := a.row(i, &op.team.members[thread].scratch.wide)
		if op.power != 1 {
			powers = append(powers[:0], value...)
			mul(powers, powers, value)
			for k := 0; k < len(value) && op.power == 0; k++ {
				powers[k] = indicator(value[k])
			}
			value = powers
		}
		axpy(intercepts, 1, r)
		addToLines(r, index, value, weights)
	}
}

// Gradient implements [Products].
func (a *Kronecker) Gradient(dst, w []float64, link Link, t *Team) {
	twoPassGradient(a, dst, w, link, t)
}

// Moments implements [Products].
func (a *Kronecker) Moments(count, sum, squares, weight []float64, t *Team) {
	weight = a.orOnes(weight)
	for power, dst := range [...][]float64{count, sum} {
		if dst != nil {
			a.sumPowers(dst, weight, power, t)
		}
	}
	if squares != nil {
		diagonal, _ := a.softmaxTerms(weight)
		a.sumPowers(squares, diagonal, 2, t)
	}
}

func (a *Kronecker) orOnes(weight []float64) []float64 {
	if rows, _ := a.Dims(); weight == nil {
		return slices.Repeat([]float64{1}, rows)
	}
	return weight
}

// softmaxTerms returns each row's diagonal u·(1 − u/Σu), and its u/√Σu.
func (a *Kronecker) softmaxTerms(weight []float64) (diagonal, factor []float64) {
	diagonal, factor = make([]float64, len(weight)), make([]float64, len(weight))
	for i := 0; i < len(weight); i += a.classes {
		u, total := weight[i:][:a.classes], 0.0
		for c, v := range u { // the others are summed, since Σu − u would cancel
			diagonal[i+c], total = total, total+v
		}
		root, after := math.Sqrt(total), 0.0
		for c := len(u) - 1; c >= 0 && total > 0; c-- {
			diagonal[i+c], factor[i+c], after = (diagonal[i+c]+after)*(u[c]/total), u[c]/root, after+u[c]
		}
	}
	return diagonal, factor
}

// Select implements [Selector]. It copies the non-zeros of each column of A that some class wants.
func (a *Kronecker) Select(cols []int32, _ *Arena, t *Team) Selection {
	rows, features := a.base.Dims()
	lead, slot := int32(a.ones*a.stride), slices.Repeat([]int32{-1}, features)
	part, copied := &Kronecker{classes: a.classes, stride: (a.classes + lanes - 1) / lanes * lanes, ones: a.ones, picked: make([]int32, len(cols))}, &CSR{Rows: rows, Start: make([]int, rows+1)}
	for k, j := range cols {
		part.picked[k] = j
		if a.picked != nil {
			part.picked[k] = a.picked[j]
		}
		if part.picked[k] >= lead {
			slot[(part.picked[k]-lead)/int32(a.stride)] = 0
		}
	}
	for j := range slot {
		if slot[j] == 0 {
			slot[j] = int32(copied.Cols)
			copied.Cols++
		}
	}
	for k, j := range part.picked {
		if feature, class := (j-lead)/int32(a.stride), j%int32(a.stride); j >= lead {
			part.picked[k] = (int32(a.ones)+slot[feature])*int32(part.stride) + class
		}
	}
	if copied.Cols > 0 {
		a.copyColumns(copied, slot, t)
	}
	part.base = copied
	return part
}

// copyColumns counts each row's entries in one pass, and copies them in a second.
func (a *Kronecker) copyColumns(dst *CSR, slot []int32, t *Team) {
	threads := t.threadsFor(a.base.Stored())
	pass := func(keep func(i int, index []int32, value []float64)) {
		t.RunOn(threads, func(thread int) {
			var buffer []float64
			slots, values := make([]int32, dst.Cols+1), make([]float64, dst.Cols+1)
			lo, hi := Span(dst.Rows, threads, thread)
			for i := lo; i < hi; i++ {
				index, value := a.row(i, &buffer)
				kept := 0
				for k, j := range index {
					slots[kept], values[kept] = slot[j], value[k]
					bits := math.Float64bits(value[k]) << 1
					kept += int((bits|-bits)>>63) &^ int(slot[j]>>31) // a branch would be mispredicted
				}
				keep(i, slots[:kept], values[:kept])
			}
		})
	}
	pass(func(i int, index []int32, _ []float64) { dst.Start[i+1] = len(index) })
	for i := range dst.Rows {
		dst.Start[i+1] += dst.Start[i]
	}
	dst.Index, dst.Value = Alloc[int32](dst.Start[dst.Rows]), Alloc[float64](dst.Start[dst.Rows])
	pass(func(i int, index []int32, value []float64) {
		copy(dst.Index[dst.Start[i]:], index)
		copy(dst.Value[dst.Start[i]:], value)
	})
}
